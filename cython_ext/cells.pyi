from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def scan(
    text: bytes, start: int, end: int, separator: bytes, decimal_mark: bytes, wordy: Sequence[bool]
) -> tuple[NDArray[np.float64], NDArray[np.intp]] | None:
    """Parses the lines of `text[start:end]`, which end in a line feed or with the text.

    Args:
        separator: One byte. A space stands for any run of white space.
        wordy: For each column, whether it holds text rather than numbers.

    Returns:
        (columns, rows) numbers, NaN where blank, and (text columns, rows, 2) the start and end of
        each text cell in `text`. None if a row is not like the others.
    """
