from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from .gmr import Regressor

_Array = NDArray[np.float64]
SMOOTHING_S: Final[float]
TARE_S: Final[float]
TAKING_UP_M: Final[float]
BESIDE_M: Final[float]

def drift_weight(expected_force_n: float, contact_n: float) -> float:
    """The share, from 0 to 1, of an unexplained force that may count as the sensor's drift.

    In firm contact, such a force is more likely the contact's than the sensor's.
    """

class Tare:
    """Removes a force sensor's bias and drift from its wrench.

    `bias` is (6,) in N and Nm. By default it is what is read beyond the expected wrench as a run
    begins.
    """

    @property
    def wrench(self) -> _Array:
        """(6,) the smoothed and zeroed wrench in N and Nm, updated in place."""
    @property
    def sharp(self) -> _Array:
        """(6,) the zeroed wrench without the smoothing's delay, updated in place."""
    @property
    def drift(self) -> _Array:
        """(6,) the drift on top of the bias, in N and Nm, updated in place."""
    def __init__(self, bias: Sequence[float] | None = None) -> None: ...
    def measure(self, wrench: Sequence[float] | None, dt_s: float) -> None:
        """Updates `wrench` from a (6,) reading in N and Nm. None is ignored."""
    def revert_recent_drift(self) -> None:
        """Resets the drift to its long-term mean after an alarm: its recent rise was the fault."""

class Swing:
    """Detects a knock behind the force sensor, as a velocity error that quickly reverses."""

    @property
    def speed_m_s(self) -> float:
        """The latest swing's speed: the geometric mean of two opposed velocity errors."""

class EnvelopeCheck:
    """Willibald and Lee's two steps: is the pose familiar, and are the signals as expected?

    `check` overwrites the properties.

    Args:
        states: (M, 6) the path in m.
        planned: (M, 6) the rates in m/s along the path, as it is bent to this pass's start.
        radii_m: (M,) the tube's radius at each state.
        leeway_m: (M,) how much further off a pose may be, after an offset start.
        funnel: (M,) the share of the start offset that may be left.
        thresholds: (6,) one for each modality, in standard deviations.
        log_density_floor: The least log density of a state that is among the recordings.
        drift_n: The most drift of the force sensor that is followed at once.
        shedding: (6,) the start offset's direction, along which any velocity is accepted.
        escaping: Whether the skill gets clear of a fault, so that velocities are not judged.
        tolerated_n: The force below which the wrench is not judged.
        grace_s: How long gripper and grasp may take to become as expected.
        grasped_at: (6,) the state near which a load may still rest partly on its support.
        aloft: (6,) a state at which the load is fully lifted, or None.
        tube: (M, 6, 3) from `fit_tube`, or None to judge familiarity by `margin_m`.
        length: The task's length scale.
        pressing: Whether a force expected at the start is a contact, rather than a load.
        swing_threshold: The swing speed in m/s that counts as a knock.
    """

    tolerated_n: float
    @property
    def swing(self) -> Swing: ...
    @property
    def knocked(self) -> bool: ...
    @property
    def signals(self) -> _Array:
        """(14,) the signals that were judged, in the order of `channels.SIGNALS`."""
    @property
    def distances(self) -> _Array:
        """(6,) each modality's Mahalanobis distance, or 0 where it cannot be judged."""
    @property
    def scores(self) -> _Array:
        """(6,) each modality's distance over its threshold, times the sensitivity."""
    @property
    def familiar(self) -> bool: ...
    @property
    def grace_s(self) -> float: ...
    def __init__(
        self,
        regressor: Regressor,
        tare: Tare,
        *,
        states: _Array,
        planned: _Array,
        radii_m: _Array,
        leeway_m: _Array,
        funnel: _Array,
        thresholds: _Array,
        log_density_floor: float,
        drift_n: float,
        shedding: _Array,
        escaping: bool,
        tolerated_n: float,
        grace_s: float,
        grasped_at: _Array,
        aloft: _Array | None,
        tube: _Array | None,
        margin_m: float,
        length: float,
        contact_n: float,
        pressing: bool,
        swing_threshold: float,
    ) -> None: ...
    def check(
        self,
        state: _Array,
        index: int,
        rate: _Array,
        has_wrench: bool,
        opening: float | None,
        grasp: float | None,
        dt_s: float,
        sensitivity: float,
    ) -> float:
        """The worst modality's score: above 1 is anomalous, and an unfamiliar pose gives 0.

        Args:
            state: (6,) the tool's state in m.
            index: The index of the path's state that the tool has reached.
            rate: (6,) the state's rate in m/s.
            has_wrench: Whether a wrench was measured.
        """
