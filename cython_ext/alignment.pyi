import numpy as np
from numpy.typing import NDArray

class Aligner:
    """Open-ended dynamic time warping of a stream onto `points` (M, D), from index `start`."""

    def __init__(self, points: NDArray[np.float64], start: int) -> None: ...
    def advance(self, state: NDArray[np.float64]) -> int:
        """Takes the next (D,) state, and returns the index of the point that it matches best."""

def warp(
    template: NDArray[np.float64],
    stream: NDArray[np.float64],
    *,
    band: int = 0,
    open_end: bool = False,
) -> tuple[NDArray[np.intp], float]:
    """Pairs the rows of `template` (n, C) with those of `stream` (m, C), in order and most alike.

    Args:
        band: If not 0, paired rows are fewer than this many apart, beyond what n and m differ by.
        open_end: Whether to use only the beginning of `stream` that fits best, row for row.

    Returns:
        The (steps, 2) pairs of rows, and the sum of their squared distances.
    """
