from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class Servo:
    hidden_contact_n: float
    @property
    def working(self) -> bool: ...
    @property
    def blocked(self) -> bool: ...
    @property
    def error_m(self) -> float: ...
    def __init__(self, most_m: float) -> None: ...
    def reset(self) -> None: ...
    def wanted(self, target: Iterable[float]) -> tuple[float, ...]: ...
    def target(
        self,
        wanted: Iterable[float],
        tool: Iterable[float],
        twist: Sequence[float],
        felt: _Array | None,
        expected: _Array,
        lead: _Array | None,
        lag_s: float,
        dt_s: float,
    ) -> tuple[float, ...]: ...
