"""What is learned about one skill. States are the flat coordinates of the skill's chart."""

from typing import ClassVar, Literal

import numpy as np
from msgspec import field

from ...cython_ext.rigid import Chart
from ..channels import N_STATES, SIGNALS
from ..frozen import Array, Frozen, NotNegative, Positive, Shapes
from ..measurements.pose import Pose
from ..measurements.scale import Scale
from ..objects.frame import Frame
from ..objects.handling import Load, ObjectEffect
from ..objects.world import Effect
from .envelope import Envelope
from .gripper import GripperAction
from .kinds import Monitor, Motion
from .lead import Lead
from .path import Path, length

Role = Literal["shown", "supervised", "stopped", "confirmed", "excused", "failed"]
"""A span is of a demonstration ("shown"), a run with a person's help ("supervised"), a run up to
where a new branch begins ("stopped"), a run that the task itself found good ("confirmed"), a false
alarm ("excused"), or a run that was wrongly reported as a success ("failed")."""
OWN_ROLES = "supervised", "confirmed"
"""The roles of good passes that the robot made itself."""
PRACTISED, MOST_OWN_RUNS, MOST_EXCUSES = 5, 6, 7
"""From `PRACTISED` of its own runs on, a skill's checks go by those and not by demonstrations. It
learns from its latest runs, failures and excused alarms only, so that no lesson costs more."""
MOST_MARKS = 54
"""Of how many further passes it keeps the marks, to set its limits by."""


class Span(Frozen, frozen=True):
    """The time interval of one of the task's takes that belongs to a skill."""

    recording: int
    """The index of the take in `Task.takes`."""
    start_s: float
    end_s: float
    role: Role = "shown"

    @property
    def teaches(self) -> bool:
        """Whether the skill's motion learns from the span, and not just its checks."""
        return self.role in ("shown", "supervised", "stopped")


class Subgoal(Frozen, frozen=True):
    """The region in which a skill ends."""

    state: Array
    """(6,) the region's centre, in m."""
    whitener: Array
    """(6, 6) in 1/m: maps the region, centred, onto the unit ball."""
    at_rest: bool
    """Whether the tool stops here, or moves on through."""
    opening: tuple[float, float] | None = None
    """The gripper's least and greatest opening."""
    grasp: bool | None = None

    shapes: ClassVar[Shapes] = {"state": (N_STATES,), "whitener": (N_STATES, N_STATES)}

    def distance(self, state: Array) -> float:
        """The whitened distance of a (6,) state in m from the centre: at most 1 in the region."""
        return length(self.whitener @ (state - self.state))


class Skill(Frozen, frozen=True):
    """One step of a task: a path with its envelope and subgoal, a motion and a monitor.

    If the motion lays out a new path for each pass, `path` is that of a typical pass.
    """

    id: int
    """The skill's number, which stays the same when the task grows or the skill is renamed."""
    name: str
    spans: tuple[Span, ...]
    frame: Frame
    centre_wxyz: tuple[float, float, float, float]
    """The orientation, in the frame, that states measure rotation from."""
    lever_m: NotNegative
    """Scales rotation in a state. Zero if orientation was not recorded, and is left alone."""
    widest_opening: Positive
    """Scales the gripper in a vector of signals."""
    path: Path
    motion: Motion
    gripper: tuple[GripperAction, ...]
    """The gripper's actions in order. The first is the state that the gripper starts in."""
    envelope: Envelope
    monitor: Monitor
    subgoal: Subgoal
    escaping: bool = False
    """Whether the skill gets clear of a fault. The fault's force may die away; none is added."""
    warnings: tuple[str, ...] = field(default=(), name="doubts")
    effect: Effect | None = None
    """What the skill does to a storage."""
    object_effects: tuple[ObjectEffect, ...] = ()
    load: Load | None = None
    lead: Lead | None = None
    follows_s: NotNegative = 0.0
    """Until this time on its path the skill only approaches, and its frame follows the object."""
    scale: Scale = Scale()
    surfaces: Array | None = None
    """(M, 4) at each state of the path, the surface that the tool slides on or is near to: its
    normal towards the tool, and the tool's height along that as it touches. Zero for none."""
    guided: bool = False
    """Whether the skill moves a gripped object along its hinge or rail, and gives way to that."""

    shapes: ClassVar[Shapes] = {"surfaces": ("M", 4)}

    @property
    def works_gripper(self) -> bool:
        """Whether the skill opens or closes the gripper."""
        return len(self.gripper) > 1

    @property
    def own_runs(self) -> int:
        """How many recordings of the robot's own good passes the skill learns from."""
        return sum(span.role in OWN_ROLES for span in self.spans)

    @property
    def has_all_its_runs(self) -> bool:
        """Whether one more would displace the oldest of those."""
        return self.own_runs >= MOST_OWN_RUNS

    @property
    def objects(self) -> set[str]:
        """The objects that the skill's frames follow, or that its motion is planned with."""
        followed = {frame.object for frame in self.motion.frames_of(self) if frame.object}
        return followed | self.motion.goal_objects

    @property
    def variants(self) -> list[str]:
        """The names of the skill's variants, or an empty list if it has only one."""
        return self.motion.variant_names

    @property
    def ways(self) -> list[str]:
        """The first release's name for `variants`."""
        return self.variants

    @property
    def doubts(self) -> tuple[str, ...]:
        """The first release's name for `warnings`."""
        return self.warnings

    @property
    def motion_name(self) -> str:
        return self.motion.name

    @property
    def frame_name(self) -> str:
        return " + ".join(dict.fromkeys(map(str, self.motion.frames_of(self))))

    @property
    def monitor_name(self) -> str:
        return self.monitor.name

    @property
    def noticed_n(self) -> float | None:
        """About the weakest push that the skill's monitor notices, if that watches the force."""
        return self.monitor.noticed_n(self)

    @property
    def variances(self) -> Array:
        """(M, signals) the envelope's variances along the path, in the signals' units squared."""
        states, regressor = self.path.states, self.envelope.mixture.regressor()
        covariances = regressor.query_batch(states, np.zeros((len(states), len(SIGNALS))))[1]
        return np.diagonal(covariances, axis1=1, axis2=2)

    def chart(self, origin: Pose) -> Chart:
        """The mapping between tool poses and states, with the skill's frame at `origin`."""
        return Chart(origin, self.centre_wxyz, self.lever_m)
