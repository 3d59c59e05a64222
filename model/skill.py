"""What is learned about one skill. States are the flat coordinates of the skill's chart."""

import math
from typing import ClassVar, Literal

import numpy as np

from ..cython_ext import Regressor
from ..cython_ext.rigid import Chart
from .channels import MODALITIES, N_STATES, SIGNALS, VELOCITY
from .dynamics import Dynamics
from .frame import Frame
from .frozen import Array, Frozen, NotNegative, Positive, Shapes
from .gripper import GripperAction
from .hsmm import HsmmMotion
from .pose import Pose
from .world import Effect
from .written import OwnMotion, WrittenMotion

PATH_STEP_S = 0.04
"""The time between the points of a path."""
FUNNEL_SHARE = 0.7
"""An offset at the start is gone after this share of the way, or where demonstrations meet."""
_WIDTH = N_STATES + len(SIGNALS)


def length(vector: Array) -> float:
    """The Euclidean norm, several times faster than NumPy's on a short vector."""
    return math.hypot(*vector.tolist())


def shortened(vector: Array, longest: float) -> Array:
    size = length(vector)
    return vector if size <= longest else vector * (longest / size)


def way_gone(states: Array) -> Array:
    """(M,) the share of the way, in which standing still counts as a slow crawl."""
    steps = np.linalg.norm(np.diff(states, axis=0), axis=1) + 0.01 * PATH_STEP_S
    way: Array = np.concatenate([[0.0], steps.cumsum()]) / steps.sum()
    return way


def fading(states: Array) -> Array:
    """(M,) the share of an offset at the start that is left, falling smoothly from 1 to 0."""
    left = 1 - np.minimum(way_gone(states) / FUNNEL_SHARE, 1.0)
    return np.asarray(left * left * (3 - 2 * left))


class Span(Frozen, frozen=True):
    """A stretch of one of the task's recordings."""

    recording: int
    start_s: float
    end_s: float
    role: Literal["shown", "supervised", "stopped", "excused"] = "shown"
    """Guided by a person; run with a person's help; run up to where a new branch begins; or an
    alarm that was fine, which only the monitor learns from."""


class Path(Frozen, frozen=True):
    """The typical way through a skill, and the tube that the recordings fill around it."""

    states: Array
    """(M, 6), `PATH_STEP_S` apart."""
    radii_m: Array
    """(M,) how far the recordings lie from each state."""
    funnel: Array
    """(M,) the share of an offset at the start that may be left, falling from 1 to 0."""
    reach_m: NotNegative
    """How far from the first state the skill may begin."""
    loops: bool
    """Whether it comes back on itself."""

    shapes: ClassVar[Shapes] = {"states": ("M", N_STATES), "radii_m": ("M",), "funnel": ("M",)}

    @property
    def duration_s(self) -> float:
        return (len(self.states) - 1) * PATH_STEP_S

    @property
    def way(self) -> Array:
        return way_gone(self.states)

    def index_at(self, progress_s: float) -> int:
        return min(round(progress_s / PATH_STEP_S), len(self.states) - 1)

    def slopes(self, rows: Array) -> Array:
        """The rate of change of anything that has a row per state."""
        return np.asarray(np.gradient(rows, PATH_STEP_S, axis=0))

    def nearest(self, state: Array) -> int:
        return int(np.square(self.states - state).sum(axis=1).argmin())


class Mixture(Frozen, frozen=True):
    """A Gaussian mixture over a state and the signals measured there."""

    weights: Array
    means: Array
    covariances: Array

    shapes: ClassVar[Shapes] = {
        "weights": ("K",),
        "means": ("K", _WIDTH),
        "covariances": ("K", _WIDTH, _WIDTH),
    }

    def regressor(self) -> Regressor:
        groups = [len(modality.channels) for modality in MODALITIES]
        return Regressor(self.weights, self.means, self.covariances, N_STATES, groups)


class GmrMotion(Frozen, frozen=True, tag="gmr"):
    """Velocity and wrench as functions of the state."""

    mixture: Mixture


class DmpMotion(Frozen, frozen=True, tag="dmp"):
    """A dynamic movement primitive: forcing term and wrench as functions of a phase."""

    goal: Array
    weights: Array
    """(basis functions, 12): the forcing term, then the measured wrench."""

    shapes: ClassVar[Shapes] = {"goal": (N_STATES,), "weights": ("B", 12)}


class PathMotion(Frozen, frozen=True, tag="path"):
    """Follows the path as it is."""

    wrenches: Array
    """The measured wrench at each of its states."""

    shapes: ClassVar[Shapes] = {"wrenches": ("M", 6)}


class TouchMotion(PathMotion, frozen=True, tag="touch"):
    """A guarded move: the path ends in a straight search, which a contact cuts short."""

    direction: tuple[float, float, float]
    """Of the search, in the skill's frame."""
    from_s: NotNegative
    usual_s: NotNegative
    """When the search begins, and when the demonstrations met something."""
    force_n: Positive


Motion = GmrMotion | DmpMotion | PathMotion | TouchMotion | HsmmMotion | WrittenMotion | OwnMotion


class GmrMonitor(Frozen, frozen=True, tag="gmr"):
    """Judges signals by their Mahalanobis distance from what the state predicts."""

    mixture: Mixture
    limits: dict[str, Positive]
    """The largest nominal distance of each modality that was recorded."""
    worst_nominal: dict[str, float]
    """The largest lasting distance of each in the recordings. No limit may fall below it."""
    log_density_floor: float
    """States of lower density are outside the recordings."""
    margin_m: NotNegative
    """How far outside the tube a state still counts as familiar."""
    drift_n: NotNegative
    """How far the force sensor's zero may wander."""


class HmmMonitor(Frozen, frozen=True, tag="hmm"):
    """Judges signals by how likely they are, given their own past."""

    channels: tuple[str, ...]
    centres: Array
    scales: Array
    """The dynamics are of each channel's distance from its centre, in units of its noise floor."""
    paced: bool
    """Whether they also predict the share of the way that is done, which ties modes to places."""
    steered: bool
    """Whether the tool's velocity helps to predict the signals."""
    dynamics: Dynamics
    typical: float
    """The median forward gradient. A distance is the root of twice the shortfall from it."""
    limit: Positive
    window_s: Positive
    """How long the limit must be exceeded."""

    STEP_S: ClassVar[float] = 0.05
    LAG_S: ClassVar[float] = 0.35
    """Predicted from just before, a steady push would be news for one sample only."""
    WAY_FLOOR: ClassVar[float] = 0.15
    shapes: ClassVar[Shapes] = {"channels": ("C",), "centres": ("C",), "scales": ("C",)}

    def row(self, before: Array, rate: Array, now: Array, way: float) -> Array:
        velocity = rate / VELOCITY.floor if self.steered else ()
        return np.concatenate(
            [before, velocity, [1.0], now, [(way - 0.5) / self.WAY_FLOOR] * self.paced]
        )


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
