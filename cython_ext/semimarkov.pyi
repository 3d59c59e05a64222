import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def search(
    start: _Array,
    edges: NDArray[np.intp],
    weights: _Array,
    durations: _Array,
    goal: _Array,
    shortest: int,
    longest: int,
) -> tuple[list[int], list[int], float] | None: ...
