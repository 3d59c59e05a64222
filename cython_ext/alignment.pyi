import numpy as np
from numpy.typing import NDArray

class Aligner:
    """Open-ended dynamic time warping of a stream onto `points` (M, D), from index `start`."""

    def __init__(self, points: NDArray[np.float64], start: int) -> None: ...
    def advance(self, state: NDArray[np.float64]) -> int:
        """Takes the next (D,) state, and returns the index of the point that it matches best."""

def warp_onto_prefix(
    template: NDArray[np.float64], stream: NDArray[np.float64]
) -> tuple[NDArray[np.intp], float]:
    """Warps all of `template` (n, C) onto the beginning of `stream` (m, C) that fits it best.

    Returns:
        The (steps, 2) pairs of rows in order; and the sum of their squared distances, divided by
        the number of rows of both that they cover, less one.
    """
