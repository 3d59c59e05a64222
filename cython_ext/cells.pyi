from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def scan(
    text: bytes, start: int, end: int, separator: bytes, decimal_mark: bytes, wordy: Sequence[bool]
) -> tuple[NDArray[np.float64], NDArray[np.intp]] | None: ...
