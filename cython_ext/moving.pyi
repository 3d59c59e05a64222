from collections.abc import Iterable, Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from .gmr import Regressor

_Array = NDArray[np.float64]
DMP_FREQUENCY_RAD_S: Final[float]

class PathFlow:
    @property
    def state(self) -> _Array: ...
    @property
    def wrench(self) -> _Array: ...
    @property
    def progress_s(self) -> float: ...
    def __init__(self, states: _Array, rows: _Array, step_s: float, progress_s: float) -> None: ...
    def step(self, dt_s: float) -> None: ...

class GmrFlow(PathFlow):
    def __init__(
        self,
        states: _Array,
        rows: _Array,
        step_s: float,
        progress_s: float,
        radii_m: _Array,
        regressor: Regressor,
    ) -> None: ...

class DmpFlow(PathFlow):
    def __init__(
        self,
        states: _Array,
        rows: _Array,
        step_s: float,
        progress_s: float,
        goal: _Array,
        weights: _Array,
    ) -> None: ...

def activations(phase: float, count: int) -> _Array: ...
def bend(target: _Array, state: _Array, bends: _Array, position: float) -> None: ...
def gap(first: _Array, second: _Array) -> float: ...
def opposing(wrench: _Array, most_n: float) -> tuple[float, ...]: ...
def ramped(
    before: Sequence[float], wanted: Sequence[float], most_n: float, most_nm: float, step_n: float
) -> tuple[float, ...]: ...
def are_finite(*groups: Iterable[float]) -> bool: ...
def share(step: Sequence[float], linear: float, angular: float) -> float: ...
