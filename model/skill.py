"""What is learned about one skill. States are the flat coordinates of the skill's chart."""

import numpy as np

from ..cython_ext import Regressor
from ..cython_ext.rigid import Chart
from .channels import MODALITIES, N_STATES
from .frame import Frame
from .frozen import Array, Frozen
from .pose import Pose

PATH_STEP_S = 0.04
"""The time between the points of a path."""


class Span(Frozen):
    """A stretch of one of the task's recordings."""

    recording: int
    start_s: float
    end_s: float


class Path(Frozen):
    """The typical way through a skill, and the tube that the recordings fill around it."""

    states: Array
    """(M, 6), `PATH_STEP_S` apart."""
    radii_m: Array
    """(M,) how far the recordings lie from each state."""
    funnel: Array
    """(M,) the share of an offset at the start that may be left, falling from 1 to 0."""
    reach_m: float
    """How far from the first state the skill may begin."""

    @property
    def duration_s(self) -> float:
        return (len(self.states) - 1) * PATH_STEP_S

    def index_at(self, progress_s: float) -> int:
        return min(round(progress_s / PATH_STEP_S), len(self.states) - 1)

    def nearest(self, state: Array) -> int:
        return int(np.square(self.states - state).sum(axis=1).argmin())


class Mixture(Frozen):
    """A Gaussian mixture over a state and the signals measured there."""

    weights: Array
    means: Array
    covariances: Array

    def regressor(self) -> Regressor:
        groups = [len(modality.channels) for modality in MODALITIES]
        return Regressor(self.weights, self.means, self.covariances, N_STATES, groups)


class GmrMotion(Frozen, tag="gmr"):
    """Velocity and wrench as functions of the state."""

    mixture: Mixture


class DmpMotion(Frozen, tag="dmp"):
    """A dynamic movement primitive: forcing term and wrench as functions of a phase."""

    duration_s: float
    start: Array
    goal: Array
    weights: Array
    """(basis functions, 12): the forcing term, then the measured wrench."""


class GmrMonitor(Frozen, tag="gmr"):
    """Judges signals by their Mahalanobis distance from what the state predicts."""

    mixture: Mixture
    limits: dict[str, float]
    """The largest nominal distance of each modality that was recorded."""
    log_density_floor: float
    """States of lower density are outside the recordings."""
    margin_m: float
    """How far outside the tube a state still counts as familiar."""


class GripperAction(Frozen):
    """Opening or closing, between two points of the path."""

    start_s: float
    end_s: float
    opening: float
    grasp: bool


class Subgoal(Frozen):
    """The region in which a skill ends."""

    state: Array
    whitener: Array
    """(6, 6) maps the region, centred, onto the unit ball."""
    at_rest: bool
    """Whether the tool stops here, or moves on through."""
    opening: tuple[float, float] | None = None
    """The gripper's least and greatest opening."""
    grasp: bool | None = None

    def distance(self, state: Array) -> float:
        """At most 1 inside the region."""
        return float(np.linalg.norm(self.whitener @ (state - self.state)))


class Skill(Frozen):
    id: int
    """Stays the same when the task grows or the skill is renamed."""
    name: str
    spans: tuple[Span, ...]
    frame: Frame
    centre_wxyz: tuple[float, float, float, float]
    """The orientation, in the frame, that states measure rotation from."""
    lever_m: float
    """Scales rotation in a state. Zero if orientation was not recorded, and is left alone."""
    widest_opening: float
    """Scales the gripper in a vector of signals."""
    path: Path
    motion: GmrMotion | DmpMotion
    gripper: tuple[GripperAction, ...]
    """The first is the state that the gripper starts in."""
    monitor: GmrMonitor
    subgoal: Subgoal
    doubts: tuple[str, ...] = ()

    def chart(self, origin: Pose) -> Chart:
        return Chart(origin, self.centre_wxyz, self.lever_m)
