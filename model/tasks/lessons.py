"""What a task is learned from: its recordings, and one lesson for each teaching sequence."""

from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np

from ...cython_ext.watching import TARE_S
from ..channels import WRENCH
from ..frozen import Frozen, NotNegative, Shapes
from ..limits import MOST_SKILLS
from ..measurements.pose import Pose
from ..measurements.recording import Recording
from ..measurements.scale import Scale
from ..measurements.tool import DOWN, Direction, ToolWeight
from ..objects.condition import Tolerance
from ..objects.frame import Frame
from ..objects.goal import Goal
from ..objects.roles import Roles
from ..objects.world import Effect, World
from ..skills.skill import Role, Span
from ..skills.written import BehaviourStep, WrittenStep

FALSE_ALARM_RATE = 0.05
"""The share of good runs that may raise an alarm, unless the user chooses another."""

Rate = Annotated[float, msgspec.Meta(gt=0, le=0.5)]
Count = Annotated[int, msgspec.Meta(ge=1, le=MOST_SKILLS)]


def first_reading(recording: Recording, channel: str) -> float:
    """A channel's mean at the start of a recording, over the time that a run takes to zero."""
    return float(recording.column(channel)[recording.t < recording.t[0] + TARE_S].mean())


class Take(Frozen, frozen=True, dict=True):
    """A recording as a task stores it, with its sensors' zeros and its scale."""

    recording: Recording
    wrench_bias: tuple[float, ...]
    """(6,) the force sensor's reading without contact or the tool's weight, in N and Nm."""
    held: tuple[str, Pose] | None = None
    """The object in the gripper as the take begins, and where that was picked up."""
    placed: dict[str, Pose] = {}  # noqa: RUF012 (msgspec copies it)
    """The poses of the take's contact points, and of the places of the task's world in it."""
    scale: Scale = Scale()
    tool: ToolWeight | None = None
    hand_n: NotNegative = 0.0
    """The usual force of the guiding hand, if that is in the wrench."""
    extras_bias: dict[str, float] = {}  # noqa: RUF012
    """How much more than usual each extra channel read as the task began."""

    shapes: ClassVar[Shapes] = {"wrench_bias": (6,)}

    @property
    def down(self) -> Direction:
        """Gravity's direction in the base frame."""
        return self.tool.down if self.tool else DOWN

    @property
    def usual_extras(self) -> dict[str, float]:
        """What each extra channel usually reads as the task begins."""
        return {n: first_reading(self.recording, n) - bias for n, bias in self.extras_bias.items()}

    @property
    def zeroed(self) -> Recording:
        """The recording without the sensors' biases and the tool's weight."""
        wrenches = self.recording.wrenches - self.wrench_bias
        if self.tool is not None:
            wrenches -= self.tool.wrenches(self.recording.poses()[:, 3:])
        extras = self.recording.columns([*self.extras_bias]) - [*self.extras_bias.values()]
        return self.recording.with_columns(
            [*WRENCH, *self.extras_bias], np.hstack([wrenches, extras])
        )


class Shown(Frozen, frozen=True, tag="shown", omit_defaults=True):
    """A demonstrated step of a task file: its spans, and the motion and monitor to fit to them."""

    spans: tuple[Span, ...]
    motion: str = "auto"
    monitor: str = "auto"
    search: tuple[Pose, Pose] | None = None
    """The poses at which a touch's search begins and ends, if the search is not learned."""


class Step(Frozen, frozen=True, omit_defaults=True):
    """One step of a task file: demonstrated, written, or a behaviour of the user's."""

    name: str
    frame: Frame
    source: Shown | WrittenStep | BehaviourStep
    effect: Effect | None = None
    tolerance: Tolerance | None = None
    roles: Roles | None = None


class Outline(Frozen, frozen=True, omit_defaults=True):
    """A skill that is yet to be learned. An empty name is filled in."""

    name: str
    spans: tuple[Span, ...]
    touch: bool = False
    """Whether the skill is a guarded move: its spans end at a contact to be searched for."""
    step: Step | None = None
    """The step that defines the skill, if it comes from a task file."""


class Drawing(Frozen, frozen=True):
    """How a lesson's recordings were split into skills, and how those are linked.

    Later lessons build on the split, so it is stored: a rebuild gives the same graph even with
    another segmenter, or other floating-point arithmetic.
    """

    outlines: dict[int, Outline]
    """The outlines of the skills that the lesson made or changed, by id."""
    links: tuple[tuple[int, int, str], ...] = msgspec.field(default=(), name="ways")
    """The source, target and name of every edge of the flow, its start and end included."""


class Suspect(Frozen, frozen=True):
    """A demonstration that seems to have gone wrong."""

    recording: int
    reason: str
    left_out: bool
    """Whether the task learned nothing from the demonstration. It is stored either way."""


class Fumble(Frozen, frozen=True):
    """An interval of a demonstration that is no part of the task."""

    recording: int
    original: int
    """The index of the take that keeps the demonstration whole. The times are of that one."""
    start_s: float
    end_s: float
    nudged: str = ""
    """The object that was displaced in it. If there is none, a grasp was tried again."""


class Initial(Frozen, frozen=True, tag="initial", omit_defaults=True):
    """The lesson that begins a task from demonstrations, with the options it was learned with."""

    recordings: tuple[int, ...]
    segmenter: str
    motion: str
    monitor: str
    skills: Count | None = None
    solutions: Count | None = None
    labels: tuple[tuple[tuple[str, float], ...], ...] = ()
    """The user's own split: for each recording, each stretch's label and end in seconds."""
    classifier: Literal["svm", "hmm"] = "svm"
    drawn: Drawing | None = None
    false_alarm_rate: Rate = FALSE_ALARM_RATE
    suspects: tuple[Suspect, ...] = ()
    fumbles: tuple[Fumble, ...] = ()


class Composition(Frozen, frozen=True, tag="composition", omit_defaults=True):
    """The lesson that begins a task from a task file. Its steps become skills 1, 2 and so on."""

    steps: tuple[Step, ...]
    world: World = World()
    goals: tuple[Goal, ...] = ()
    unordered: bool = False
    """Whether the steps are a repertoire, from which a sequence is planned."""
    rounds: Annotated[int, msgspec.Meta(ge=0)] = 1
    """How often a run goes through the steps. Zero is for ever."""
    classifier: Literal["svm", "hmm"] = "svm"


class Marks(Frozen, frozen=True, eq=True):
    """How one good pass did against what its skill knew then. It outlasts the pass's recording."""

    skill: int
    worst: dict[str, NotNegative]
    """The worst lasting distance of each modality, in standard deviations, and the "time" in s."""


class Refinement(Frozen, frozen=True, tag="refinement", omit_defaults=True):
    """The lesson that adds runs or demonstrations to the skills that they passed through."""

    passes: tuple[tuple[int, Span], ...]
    """Pairs of a skill's id and the span of a run that belongs to it."""
    marks: tuple[Marks, ...] = ()

    @property
    def role(self) -> Role:
        """What the lesson's recordings are. Of a confirmed run it may keep only the marks."""
        return self.passes[0][1].role if self.passes else "confirmed"

    @property
    def skills(self) -> list[int]:
        """The ids of the skills that learn from it."""
        return [*dict.fromkeys([*(n for n, _ in self.passes), *(m.skill for m in self.marks)])]


class Recovery(Frozen, frozen=True, tag="recovery", omit_defaults=True):
    """The lesson that names an anomaly's kind, with any recovery or retry taught along with it."""

    skill: int
    kind: str
    evidence: int
    """The index of the take that holds the moments before the alarm."""
    flagged: bool = False
    demonstration: int | None = None
    """The index of the take that demonstrates the recovery."""
    back_to: int | None = None
    """The id of the skill to retry from."""
    drawn: Drawing | None = None


class Branching(Frozen, frozen=True, tag="branching", omit_defaults=True):
    """The lesson that adds a branch, as a named case or a correction.

    The robot was stopped, and the rest of the task was demonstrated.
    """

    skill: int
    recording: int
    """The index of the take that holds the run up to the stop, and then the demonstration."""
    start_s: float
    """When the interrupted skill began in that take."""
    stop_s: float
    """When the new branch begins in that take."""
    name: str = ""
    channels: tuple[str, ...] = ()
    """The channels that raised the alarm."""
    drawn: Drawing | None = None


class Edit(Frozen, frozen=True, tag="edit", omit_defaults=True):
    """The user's own change to how the demonstrations are split, or to a name, a monitor or a
    tolerance."""

    action: Literal["rename", "move", "split", "merge", "monitor", "tolerance"]
    """"move" shifts the skill's end, "merge" joins the skill with the next, and "monitor" gives it
    the monitor called `name`."""
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0
    tolerance: Tolerance | None = None

    @property
    def redraws(self) -> bool:
        """Whether the edit changes where skills begin and end."""
        return self.action in ("move", "split", "merge")


Lesson = Initial | Composition | Refinement | Recovery | Branching | Edit
