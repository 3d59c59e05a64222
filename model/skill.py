"""What is learned about one skill. States are the flat coordinates of the skill's chart."""

from typing import ClassVar, Literal

from ..cython_ext.rigid import Chart
from .channels import N_STATES
from .frame import Frame
from .frozen import Array, Frozen, NotNegative, Positive, Shapes
from .gripper import GripperAction
from .hsmm import HsmmMotion
from .monitors import GmrMonitor, HmmMonitor
from .motions import Motion, TouchMotion
from .path import Path, length
from .pose import Pose
from .world import Effect
from .written import OwnMotion, WrittenMotion


class Span(Frozen, frozen=True):
    """A stretch of one of the task's recordings."""

    recording: int
    start_s: float
    end_s: float
    role: Literal["shown", "supervised", "stopped", "excused"] = "shown"
    """Guided by a person; run with a person's help; run up to where a new branch begins; or an
    alarm that was fine, which only the monitor learns from."""


class Subgoal(Frozen, frozen=True):
    """The region in which a skill ends."""

    state: Array
    whitener: Array
    """(6, 6) maps the region, centred, onto the unit ball."""
    at_rest: bool
    """Whether the tool stops here, or moves on through."""
    opening: tuple[float, float] | None = None
    """The gripper's least and greatest opening."""
    grasp: bool | None = None

    shapes: ClassVar[Shapes] = {"state": (N_STATES,), "whitener": (N_STATES, N_STATES)}

    def distance(self, state: Array) -> float:
        """At most 1 inside the region."""
        return length(self.whitener @ (state - self.state))


class Skill(Frozen, frozen=True):
    id: int
    """Stays the same when the task grows or the skill is renamed."""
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
    """The first is the state that the gripper starts in."""
    monitor: GmrMonitor
    subgoal: Subgoal
    escaping: bool = False
    """It gets clear of a fault. Whatever force that left may die away, and none is added."""
    doubts: tuple[str, ...] = ()
    hmm: HmmMonitor | None = None
    """If there is one, it judges the signals, and `monitor` only whether the pose is familiar."""

    effect: Effect | None = None

    @property
    def planned(self) -> bool:
        return isinstance(self.motion, HsmmMotion)

    @property
    def written(self) -> bool:
        return isinstance(self.motion, WrittenMotion | OwnMotion)

    @property
    def laid_out(self) -> bool:
        """Whether its path is worked out each time that it begins."""
        return self.planned or self.written

    @property
    def touches(self) -> bool:
        """Whether it is a guarded move."""
        written = isinstance(self.motion, WrittenMotion) and self.motion.touch_n > 0
        return written or isinstance(self.motion, TouchMotion)

    @property
    def works_gripper(self) -> bool:
        written = isinstance(self.motion, WrittenMotion) and self.motion.opening is not None
        return written or len(self.gripper) > 1

    @property
    def objects(self) -> set[str]:
        """Those that it follows."""
        return (
            self.motion.objects
            if isinstance(self.motion, HsmmMotion)
            else {self.frame.object or ""} - {""}
        )

    @property
    def ways(self) -> list[str]:
        """The names of the ways of doing it, if there are several."""
        ways = self.motion.ways if isinstance(self.motion, HsmmMotion) else ()
        return [way.name for way in ways] if len(ways) > 1 else []

    @property
    def motion_name(self) -> str:
        return str(self.motion.__struct_config__.tag)

    @property
    def frame_name(self) -> str:
        frames = self.motion.frames if isinstance(self.motion, HsmmMotion) else [self.frame]
        return " + ".join(dict.fromkeys(map(str, frames)))

    @property
    def monitor_name(self) -> str:
        return "gmr" if self.hmm is None else "hmm"

    def chart(self, origin: Pose) -> Chart:
        return Chart(origin, self.centre_wxyz, self.lever_m)
