"""Reads arrays in memory as a table: a dict of arrays, a data frame or a structured array."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...model import RecordingError
from ...model.frozen import Array
from ..tables.table import Table
from ..tables.units import split_unit
from .grid import from_columns


def read_arrays(arrays: Any, source: str) -> Table:
    """Builds a table from named arrays. An (n, k) array becomes the columns NAME_0, NAME_1, ..."""
    columns = [
        column for name, values in _named(arrays, source) for column in split_array(name, values)
    ]
    if len(lengths := {len(cells): name for name, cells in columns}) > 1:
        sizes = ", ".join(f"{name} has {length}" for length, name in lengths.items())
        raise RecordingError(
            f"{source}: the arrays differ in length ({sizes}). Give a row per sample."
        )
    names, cells = [name for name, _ in columns], [cells for _, cells in columns]
    return from_columns(source, names, cells, lambda row: f"index {row}")


def _named(arrays: Any, source: str) -> list[tuple[str, Any]]:
    if isinstance(arrays, np.ndarray) and arrays.dtype.names:
        return [(name, arrays[name]) for name in arrays.dtype.names]
    if not hasattr(arrays, "items"):
        raise RecordingError(
            f"{source}: the arrays have no names. Give a data frame, or a dict such as "
            "{'t': t, 'position': xyz, 'quat_wxyz': quaternions}."
        )
    named = [
        (".".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name), values)
        for name, values in arrays.items()
    ]
    index = getattr(arrays, "index", None)
    if index is not None and (index.name or index.dtype.kind in "Mm"):
        named.append((str(index.name or "time"), index))
    return named


def split_array(name: str, values: Any) -> Iterator[tuple[str, Array | Sequence[str]]]:
    """Yields the name and the (n,) cells of each column of an (n, ...) array.

    Dates and durations become s since the first sample.
    """
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError:
        raise RecordingError(f"The rows of {name} differ in length. Make them alike.") from None
    if array.dtype.kind in "Mm":
        yield f"{name} [s]", (array - array[:1]) / np.timedelta64(1, "s")
    elif array.dtype.kind not in "biuf":
        yield name, [str(cell) for cell in array.tolist()]
    elif (width := int(np.prod(array.shape[1:]))) == 1:
        yield name, array.astype(np.float64).ravel()
    else:
        stem, unit = split_unit(name)
        for index, column in enumerate(array.reshape(len(array), width).T):
            yield f"{stem}_{index}" + (f" [{unit}]" if unit else ""), column.astype(np.float64)
