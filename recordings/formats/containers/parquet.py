"""Loads Parquet files as arrays, after checking how large they unpack."""

from collections.abc import Collection
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
from pyarrow import compute, parquet, types

from ....model.limits import MOST_ARRAYS
from ...columns.clocks import is_time
from .contents import (
    LONGEST_CHANNEL_AXIS,
    WIDEST_SAMPLE,
    Budget,
    Contents,
    flattened,
    refusing_damage,
)

LONGEST_TEXT = 200


def load_parquet(path: Path, only: Collection[str] | None = None) -> Contents:
    """A Parquet file's columns of numbers, times, text and equally long lists, or `only` some."""
    with refusing_damage(path, "Parquet"), path.open("rb") as raw:
        # Extension types are left alone, since one of them holds a pickle in older libraries.
        file = parquet.ParquetFile(raw, arrow_extensions_enabled=False)
        wanted = [
            field.name
            for field in file.schema_arrow
            if not _is_binary(field.type) and (only is None or field.name in only)
        ]
        _check_size(file, wanted, Budget(path))
        table = file.read(wanted, use_threads=False)
        table.validate(full=True)
        columns = {name: table[name].combine_chunks() for name in wanted}
        by_row = _rows_as_demonstrations(columns)
        return flattened(by_row or {name: _nested(each) for name, each in columns.items()})


def _rows_as_demonstrations(columns: dict[str, Any]) -> dict[str, Any]:
    """Each row's arrays under `episode_N`, if a row is a whole demonstration, and else nothing.

    Then all lists are long, and differ in length between rows or are longer than the table. A table
    of samples has times, or more columns of single numbers.
    """
    lengths = {name: _lengths(each) for name, each in columns.items() if _is_list(each.type)}
    single = [name for name, each in columns.items() if types.is_floating(each.type)]
    if not lengths or len(single) > len(lengths) or any(map(is_time, columns.keys() - lengths)):
        return {}
    every = np.array(list(lengths.values()))
    if not 0 < every.shape[1] <= MOST_ARRAYS // len(every) or every.min() <= LONGEST_CHANNEL_AXIS:
        return {}
    if not np.ptp(every, axis=1).all() and every.min() <= every.shape[1]:
        return {}
    return {
        f"episode_{row}": {name: _nested(columns[name][row].values) for name in lengths}
        for row in range(every.shape[1])
    }


def _is_list(kind: Any) -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _lengths(column: Any) -> Any:
    """The (n,) lengths of a column of n lists, with 0 for those that are missing."""
    return compute.list_value_length(column).fill_null(0).to_numpy()


def _check_size(file: Any, wanted: list[str], budget: Budget) -> None:
    metadata, named = file.metadata, set(wanted)
    paths = [file.schema.column(index).path.split(".") for index in range(metadata.num_columns)]
    own = [i for i, path in enumerate(paths) if named & {*accumulate(path, "{}.{}".format)}]
    for number in range(metadata.num_row_groups):
        # Damaged metadata aborts the process if it is asked for, but raises if a row is read first.
        if next(file.iter_batches(1, [number], wanted, use_threads=False), None) is not None:
            group = metadata.row_group(number)
            sizes = [(c.num_values, c.total_uncompressed_size // 8) for c in map(group.column, own)]
            budget.spend(sum(max(group.num_rows, *each) for each in sizes))


def _is_binary(kind: Any) -> bool:
    """Whether an Arrow type holds bytes at any depth, as a column of pictures does."""
    children = (kind.field(index).type for index in range(kind.num_fields))
    return types.is_binary(kind) or types.is_large_binary(kind) or any(map(_is_binary, children))


def _nested(column: Any) -> Any:
    """An Arrow column of n rows as an (n, ...) array, or as a dict of such arrays for a struct."""
    kind = column.type
    if isinstance(column, pyarrow.ExtensionArray):
        return _nested(column.storage)
    if types.is_dictionary(kind):
        return _nested(column.dictionary_decode())
    if types.is_struct(kind):
        return {
            field.name: _nested(each) for field, each in zip(kind, column.flatten(), strict=True)
        }
    if _is_list(kind):
        return _lists(column)
    if types.is_string(kind) or types.is_large_string(kind):
        short = compute.utf8_slice_codeunits(column.fill_null(""), 0, LONGEST_TEXT)
        return np.array(short.to_pylist(), dtype=str)
    if types.is_decimal(kind) or types.is_boolean(kind):
        column = column.cast(pyarrow.float64())
    return column.to_numpy(zero_copy_only=False)


def _lists(column: Any) -> Any:
    """A column of n lists as an (n, width, ...) array, with NaN for those that are missing.

    Returns an empty dict if the lists differ in length, are too long or too rare, or hold no
    numbers.
    """
    lengths = _lengths(column)
    width, values = lengths.max(initial=0), _nested(column.flatten())
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
        return {}
    if not 0 < width <= WIDEST_SAMPLE or (lengths % width).any() or np.mean(lengths > 0) < 0.1:
        return {}
    rows = np.full((len(lengths), width, *values.shape[1:]), np.nan)
    rows[lengths > 0] = values.reshape(-1, *rows.shape[1:])
    return rows
