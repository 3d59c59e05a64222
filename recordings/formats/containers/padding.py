"""Removes the rows of zeros or NaN with which a demonstration was padded to a fixed length."""

import numpy as np

from ...tables.table import LARGEST
from .contents import Contents


def unpadded(series: Contents, length: int) -> Contents:
    """The arrays without their last samples, if all that have several columns are zero or NaN
    there.

    Args:
        length: The number of samples. Arrays without an axis of that length stay as they are.
    """
    by_sample = {
        name: np.moveaxis(array, array.shape.index(length), 0)
        for name, array in series.items()
        if length in array.shape
    }
    wide = [
        np.nan_to_num(array.reshape(length, -1).astype(float)).clip(-LARGEST, LARGEST)
        for array in by_sample.values()
        if array.size > length and array.dtype.kind == "f"
    ]
    filled = np.flatnonzero(np.any([array.any(axis=1) for array in wide], axis=0))
    if len(filled) < 2 or (stop := filled[-1] + 1) == length:
        return series
    # A motion that ends at the origin comes there gradually.
    before, last = (np.hstack([array[row] for array in wide]) for row in (stop - 2, stop - 1))
    if np.abs(last).max() < 5 * np.abs(last - before).max():
        return series
    return series | {name: array[:stop] for name, array in by_sample.items()}
