import numpy as np
from numpy.typing import NDArray

class Aligner:
    """Open-ended dynamic time warping of a stream onto `points` (M, D), from index `start`."""

    def __init__(self, points: NDArray[np.float64], start: int) -> None: ...
    def advance(self, state: NDArray[np.float64]) -> int:
        """Takes the next (D,) state, and returns the index of the point that it matches best."""
