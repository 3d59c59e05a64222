"""Text tables with several numbers under one name: `[0.1, 0.2, 0.3]` in a cell, or `force[6]` above
six cells."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.frozen import Array
from ..tables.table import is_blank, is_number

Cells = Array | Sequence[str]

MOST_VALUES = 256
_BRACKETED = re.compile(r"(?:array\()?[\[(].*[\])]", re.DOTALL)
_NOT_NUMBERS = re.compile(r"array\(|np\.float\d\d|dtype=\w+|[\[\](),;]")
_DECLARED = re.compile(r"(.+)\[(\d{1,3})\]")


def numbers_in(cell: str, *, bracketed: bool = False) -> list[str]:
    """The numbers of a cell that holds an array, or an empty list.

    An array without brackets needs three numbers, since spaces also group thousands. With
    `bracketed`, only arrays in brackets count.
    """
    has_brackets = _BRACKETED.fullmatch(cell := cell.strip()) is not None
    if not has_brackets and (bracketed or "," in cell):
        return []
    parts = _NOT_NUMBERS.sub(" ", cell).split()
    is_array = 2 - has_brackets < len(parts) <= MOST_VALUES and (has_brackets or "." in cell)
    return parts if is_array and all(is_number(p) or is_blank(p) for p in parts) else []


def expand_declared_arrays(names: list[str], width: int) -> list[str]:
    """The names with each like `force[6]` expanded to six, if that makes `width` names in all."""
    found = [(_DECLARED.fullmatch(name), name) for name in names]
    if len(names) >= width or sum(int(each[2]) if each else 1 for each, _ in found) != width:
        return names
    return [
        own
        for each, name in found
        for own in ([f"{each[1]}_{i}" for i in range(int(each[2]))] if each else [name])
    ]


def split_array_cells(name: str, cells: Cells) -> Iterator[tuple[str, Cells]]:
    """Splits a column whose cells hold arrays of one length into NAME_0, NAME_1 and so on.

    Any other column is yielded as it is.
    """
    first = "" if isinstance(cells, np.ndarray) else next(iter(cells), "")
    if is_number(first) or not (width := len(numbers_in(first))):
        yield name, cells
        return
    rows = [[""] * width if is_blank(cell) else numbers_in(cell) for cell in cells]
    if any(len(row) != width for row in rows):
        yield name, cells
        return
    stem = each[1] if (each := _DECLARED.fullmatch(name)) else name
    yield from ((f"{stem}_{i}", column) for i, column in enumerate(zip(*rows, strict=True)))
