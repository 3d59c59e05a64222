"""What a task is learned from: its recordings, and one lesson for each teaching sequence."""

from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np

from ..cython_ext.watching import TARE_S
from .channels import WRENCH
from .frame import Frame
from .frozen import Frozen, NotNegative, Shapes
from .goal import Goal
from .limits import MOST_SKILLS
from .pose import Pose
from .recording import Recording
from .scale import Scale
from .skill import Span
from .tool import ToolWeight
from .world import Effect, World
from .written import BehaviourStep, WrittenStep

FALSE_ALARM_RATE = 0.05
"""The share of good runs that may raise an alarm, unless the user chooses another."""

Rate = Annotated[float, msgspec.Meta(gt=0, le=0.5)]
Count = Annotated[int, msgspec.Meta(ge=1, le=MOST_SKILLS)]


def first_reading(recording: Recording, channel: str) -> float:
    """Its mean for as long as a run takes to zero its sensors."""
    return float(recording.column(channel)[recording.t < recording.t[0] + TARE_S].mean())


class Take(Frozen, frozen=True):
    """A recording as the task keeps it."""

    recording: Recording
    wrench_bias: tuple[float, ...]
    """What its force sensor read with nothing touching the tool, besides the tool's weight."""
    held: tuple[str, Pose] | None = None
    """The object in the gripper as it begins, and where that was picked up."""
    placed: dict[str, Pose] = {}  # noqa: RUF012 (msgspec copies it)
    """Its contact points, and where it has the places of the task's world."""
    scale: Scale = Scale()
    tool: ToolWeight | None = None
    hand_n: NotNegative = 0.0
    """The usual force of the guiding hand, if that is in the wrench."""
    extras_bias: dict[str, float] = {}  # noqa: RUF012
    """By how much its extra channels read more than usual as the task began."""

    shapes: ClassVar[Shapes] = {"wrench_bias": (6,)}

    @property
    def usual_extras(self) -> dict[str, float]:
        """What those channels usually read then."""
        return {n: first_reading(self.recording, n) - bias for n, bias in self.extras_bias.items()}

    @property
    def zeroed(self) -> Recording:
        """Its recording without the sensors' biases and the tool's weight."""
        wrenches = self.recording.wrenches - self.wrench_bias
        if self.tool is not None:
            wrenches -= self.tool.wrenches(self.recording.poses()[:, 3:])
        extras = self.recording.columns([*self.extras_bias]) - [*self.extras_bias.values()]
        return self.recording.with_columns(
            [*WRENCH, *self.extras_bias], np.hstack([wrenches, extras])
        )


class Shown(Frozen, frozen=True, tag="shown", omit_defaults=True):
    """How a step of a composition is learned from its spans."""

    spans: tuple[Span, ...]
    motion: str = "auto"
    monitor: str = "auto"
    search: tuple[Pose, Pose] | None = None
    """For a touch whose search is not learned: where it begins and ends."""


class Step(Frozen, frozen=True, omit_defaults=True):
    name: str
    frame: Frame
    source: Shown | WrittenStep | BehaviourStep
    effect: Effect | None = None


class Outline(Frozen, frozen=True, omit_defaults=True):
    """A skill that is yet to be learned. An empty name is filled in."""

    name: str
    spans: tuple[Span, ...]
    touch: bool = False
    """Its spans end as the tool meets something that is to be searched for."""
    step: Step | None = None
    """How it is made, if it comes from a task file."""


class Drawing(Frozen, frozen=True):
    """How a lesson's recordings were split. Later lessons build on that, so it is kept: a rebuild
    gives the same graph even where the segmenter, or the arithmetic, is another."""

    outlines: dict[int, Outline]
    """Of the skills that it made or changed."""
    links: tuple[tuple[int, int, str], ...] = msgspec.field(default=(), name="ways")
    """The source, target and name of every edge of the flow, its start and end included."""


class Suspect(Frozen, frozen=True):
    """A demonstration that seems to have gone wrong."""

    recording: int
    reason: str
    left_out: bool
    """The task keeps it, but has learned nothing from it."""


class Initial(Frozen, frozen=True, tag="initial", omit_defaults=True):
    """The teaching sequence that begins a task."""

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


class Composition(Frozen, frozen=True, tag="composition", omit_defaults=True):
    """The other way to begin a task: a task file. Its steps become the skills 1, 2 and so on."""

    steps: tuple[Step, ...]
    world: World = World()
    goals: tuple[Goal, ...] = ()
    unordered: bool = False
    """The steps are a repertoire, from which a sequence is planned."""
    rounds: Annotated[int, msgspec.Meta(ge=0)] = 1
    """How often a run goes through the steps. Zero is for ever."""
    classifier: Literal["svm", "hmm"] = "svm"


class Refinement(Frozen, frozen=True, tag="refinement"):
    """Runs that are added to the skills they passed through."""

    passes: tuple[tuple[int, Span], ...]
    """Each is a skill's id and a stretch of a run."""


class Recovery(Frozen, frozen=True, tag="recovery", omit_defaults=True):
    """One anomaly and its kind, with the way out if that was taught along with it."""

    skill: int
    kind: str
    evidence: int
    """The recording that holds the moments before the alarm."""
    flagged: bool = False
    demonstration: int | None = None
    back_to: int | None = None
    drawn: Drawing | None = None


class Branching(Frozen, frozen=True, tag="branching", omit_defaults=True):
    """The robot was stopped, and shown the rest of the task: a named case, or a correction."""

    skill: int
    recording: int
    """The run up to the stop, and then the demonstration."""
    start_s: float
    stop_s: float
    """When the skill began in it, and when the new way begins."""
    name: str = ""
    channels: tuple[str, ...] = ()
    """Those that raised the alarm."""
    drawn: Drawing | None = None


class Edit(Frozen, frozen=True, tag="edit", omit_defaults=True):
    """The user's own change to how the demonstrations are split, or to a name or monitor."""

    action: Literal["rename", "move", "split", "merge", "monitor"]
    """move shifts the skill's end, and merge joins it with the next. monitor gives it the one
    `name`d."""
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0


Lesson = Initial | Composition | Refinement | Recovery | Branching | Edit
