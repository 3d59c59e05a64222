from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def transport(
    start: Iterable[float], end: Iterable[float], vector: Iterable[float]
) -> tuple[float, ...]: ...
def product(
    means: _Array, precisions: _Array, frames: _Array, lever: float
) -> tuple[_Array, _Array]: ...
def track(
    start: Sequence[float],
    velocity: _Array,
    means: _Array,
    precisions: _Array,
    lever: float,
    effort: float,
    dt: float,
) -> _Array: ...
