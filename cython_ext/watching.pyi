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

def drift_weight(expected_force_n: float, contact_n: float) -> float: ...

class Tare:
    @property
    def wrench(self) -> _Array: ...
    @property
    def drift(self) -> _Array: ...
    def __init__(self, bias: Sequence[float] | None = None) -> None: ...
    def measure(self, wrench: Sequence[float] | None, dt_s: float) -> None: ...
    def distrust_recent_drift(self) -> None: ...

class Swing:
    @property
    def speed_m_s(self) -> float: ...

class EnvelopeCheck:
    tolerated_n: float
    @property
    def swing(self) -> Swing: ...
    @property
    def knocked(self) -> bool: ...
    @property
    def signals(self) -> _Array: ...
    @property
    def distances(self) -> _Array: ...
    @property
    def scores(self) -> _Array: ...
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
        felt: bool,
        opening: float | None,
        grasp: float | None,
        dt_s: float,
        sensitivity: float,
    ) -> float: ...
