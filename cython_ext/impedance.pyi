from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]

class Impedance:
    torques: _Array
    def __init__(
        self,
        stiffness: Sequence[float],
        lower: ArrayLike,
        upper: ArrayLike,
        strongest_nm: ArrayLike,
        speed_m_s: float,
        spin_rad_s: float,
        workspace_m: Sequence[Sequence[float]] | None,
    ) -> None: ...
    def stop(self) -> None: ...
    def step(
        self,
        target: Iterable[float] | None,
        overlay: Sequence[float],
        tool: Iterable[float],
        jacobian: _Array,
        positions: _Array,
        velocities: _Array,
        dt_s: float,
    ) -> None: ...
