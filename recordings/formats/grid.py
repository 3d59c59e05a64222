"""Finds the header and the data among rows of cells, as in a text file or a worksheet."""

import re
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...model import RecordingError
from ...model.frozen import Array
from ...model.limits import MOST_CHANNELS
from ..columns.escaping import unguarded
from ..tables.table import Column, Table, is_blank, is_number
from ..tables.units import is_unit, split_unit
from .cellarrays import Cells, expand_declared_arrays, numbers_in, split_array_cells

HEAD_ROWS = 500
"""The header is looked for within this many rows from the top."""

_SHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])\s*")
_COMMENT = re.compile(r"\s*(#+|%+|//|```)\s*")
_WITH_UNIT = re.compile(r"\s*([-+−]?[\d.,]*\d)\s*([a-zA-Zµμ°]{1,5})\s*")
_NAMELESS = re.compile(r"(column_)?\d+")
_DECIMAL_COMMA = re.compile(r"\s*[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))\s*")
_DECIMAL_POINT = re.compile(r"\s*[-+]?(0\.\d+|\d+\.(\d{1,2}|\d{4,}))\s*")
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*")
_RULE = re.compile(r"[\s:+=-]*")


class Header(NamedTuple):
    names: list[str]
    end: int
    """The index of the first row below the header."""


def find_header(rows: Sequence[Sequence[str]], source: str, stated: str | None) -> Header:
    """Finds the header: the last row of words above the numbers.

    The header may be a comment, or have a row of units below it. Without one, the columns are
    `column_0`, `column_1` and so on.

    Args:
        stated: The user's column names, separated by commas, which replace the file's.
    """
    if not any(has_content(row) for row in rows):
        raise RecordingError(f"{source} is empty. Give a table with a header row.")

    def is_data(i: int) -> bool:
        return i < len(rows) and has_content(rows[i]) and count_numbers(rows[i]) >= 2

    numbered_header = len(rows) > 1 and _counts_from_0(rows[0]) and rows[0] != rows[1]
    lasting = (
        i
        for i in range(numbered_header, len(rows))
        if is_data(i) and (is_data(i + 1) or is_data(i + 2))
    )
    start = next(lasting, len(rows))
    width = len(_trimmed(rows[start])) if start < len(rows) else 0
    if width > MOST_CHANNELS:
        raise RecordingError(
            f"{source} has {width} columns, and the limit is {MOST_CHANNELS}. "
            "Samples go in rows, and channels in columns."
        )
    above = [i for i in range(start) if _could_be_header(rows[i], width)] or [0] * numbered_header
    above = [i for i in above if has_content(rows[i])] or above
    if stated is not None:
        return Header(
            [name.strip() for name in stated.split(",")], above[-1] + 1 if above else start
        )
    if not above and start == len(rows):
        raise RecordingError(f"{source} has no rows of numbers. Give a table of samples.")
    if not above:
        short = (
            expand_declared_arrays(_trimmed(_uncommented(rows[start - 1] or [""], width)), width)
            if start
            else []
        )
        is_header = len(short) == width and not any(map(is_number, short))
        return Header(short if is_header else [f"column_{i}" for i in range(width)], start)
    end, units = above[-1] + 1, list[str]()
    if len(above) > 1 and all(is_unit(cell) for cell in rows[above[-1]]):
        units = [cell.strip("[]() ") for cell in rows[above.pop()]]
    elif end < start and len(rows[end]) >= width and all(map(is_unit, rows[end])):
        units, end = [cell.strip("[]() ") for cell in rows[end]], end + 1
    names = _uncommented(rows[above[-1]], width)
    groups = list(accumulate(rows[above[-1] - 1], _group_heading)) if above[-1] else []
    if len(set(filter(None, names))) < len(list(filter(None, names))) and len(groups) == len(names):
        names = [
            f"{g}.{name}" if g and name else g or name
            for g, name in zip(groups, names, strict=False)
        ]
    for index, unit in enumerate(units[: len(names)]):
        names[index] += f" [{unit}]" if unit.strip("-") and not split_unit(names[index])[1] else ""
    names = expand_declared_arrays(_trimmed(names), width)
    # R, and pandas if told to, begin each row with its name, and give that column none.
    if len(names) == width - 1 and _are_row_names([row[0] for row in rows[start:] if row][:20]):
        names.insert(0, "row")
    return Header(names, end)


def count_numbers(row: Sequence[str]) -> int:
    """How many numbers a row holds.

    Numbers in one cell with only spaces between them count once, so that a space wins as the
    separator.
    """
    return sum(
        is_number(cell) or len(numbers_in(cell, bracketed=True)) or bool(numbers_in(cell))
        for cell in row
    )


def from_rows(
    source: str,
    names: list[str],
    numbered: Sequence[tuple[int, Sequence[str]]],
    word: str,
    above: Sequence[Sequence[str]] = (),
) -> Table:
    """Builds a table from rows of text.

    Args:
        numbered: The rows below the header, each with the number that the user sees.
        word: What messages call a row: "line" or "row".
        above: The rows above the data. They recur where files were joined, and are skipped.
    """
    repeated = {tuple(row) for row in above if count_numbers(row) < 2}
    body = [
        (line, row) for line, row in numbered if has_content(row) and tuple(row) not in repeated
    ]
    warnings = []
    if len(body) > 1 and len(body[-1][1]) < len(names):
        warnings.append(f"{word} {body.pop()[0]}, the last, is cut short and left out.")
    for line, row in body:
        if len(row) < len(names) or any(cell.strip() for cell in row[len(names) :]):
            raise RecordingError(
                f"{source}, {word} {line}: {len(row)} cells under a header of {len(names)}. "
                f"Mend or delete that {word}."
            )
    lines = [line for line, _ in body]
    texts = [[row[i] for _, row in body] for i in range(len(names))]
    warnings += _drop_dots_between_thousands(names, texts)
    _drop_commas_between_thousands(texts)
    columns = list(map(_numbers_if_plain, texts))
    table = from_columns(source, names, columns, lambda row: f"{word} {lines[row]}")
    table.warnings += warnings
    return table


def from_columns(
    source: str,
    names: Sequence[str],
    columns: Sequence[Array | Sequence[str]],
    place: Callable[[int], str],
) -> Table:
    """Builds a table from columns of (n,) numbers or n texts. `place` names a row in messages.

    A column whose cells hold arrays is split, and a unit in the cells moves into the name.
    """
    rows = np.arange(len(columns[0]) if columns else 0)
    named: dict[str, Column] = {}
    spelled: dict[str, str] = {}
    single = [
        each for pair in zip(names, columns, strict=True) for each in split_array_cells(*pair)
    ]
    single = [_with_unit_in_name(*each) for each in single]
    if len(single) > MOST_CHANNELS:
        raise RecordingError(
            f"{source} has over {MOST_CHANNELS} columns. Keep those that you need."
        )
    for number, (name, cells) in enumerate(single, 1):
        name = name or f"column {number}"
        twin = named.get(spelled.setdefault(name.lower(), name))
        if twin is None:
            named[name] = Column(rows, cells)
        elif list(map(str, twin.cells)) != list(map(str, cells)):
            raise RecordingError(f"{source} has two columns {name!r}. Rename or delete one.")
    given = {*names, *(name for name, _ in single if name.endswith("]"))}
    nameless = {name for name in named if name not in given or _NAMELESS.fullmatch(name)}
    return Table(source, named, len(rows), place, nameless=nameless)


def has_content(row: Sequence[str]) -> bool:
    """Whether a row is more than a comment, a blank line or a ruled line."""
    # A spreadsheet's #N/A in the first column is an error in the data, not a comment.
    comment = bool(row) and _COMMENT.match(row[0]) and not _SHEET_ERROR.fullmatch(row[0])
    return not comment and not all(map(_RULE.fullmatch, row))


def _group_heading(before: str, group: str) -> str:
    """A column's group heading. One that spans several columns is written only in the first."""
    return group.strip() or before


def _with_unit_in_name(name: str, cells: Cells) -> tuple[str, Cells]:
    """`x` over cells such as `12 mm` becomes `x [mm]` over `12`."""
    if isinstance(cells, np.ndarray) or not cells or not _WITH_UNIT.fullmatch(cells[0][:40]):
        return name, cells
    found = [_WITH_UNIT.fullmatch(cell[:40]) for cell in cells if not is_blank(cell)]
    units = {each[2] if each else None for each in found}
    if len(units) > 1 or not is_unit(unit := str(units.pop())):
        return name, cells
    return f"{split_unit(name)[0]} [{unit}]", [cell.strip().removesuffix(unit) for cell in cells]


def _are_row_names(cells: list[str]) -> bool:
    """Whether the cells could name rows: whole numbers that rise, or texts that all differ."""
    if all(cell.strip().isdecimal() and len(cell) < 10 for cell in cells):
        return all(int(a.strip()) < int(b.strip()) for a, b in pairwise(cells))
    return len(set(cells)) == len(cells) and not any(map(is_number, cells))


def _drop_dots_between_thousands(names: list[str], columns: list[list[str]]) -> list[str]:
    """Rewrites `1.200` as `1200` in place if the file has decimal commas. Returns warnings."""
    if not any(_DECIMAL_COMMA.fullmatch(cell) for cells in columns for cell in cells[:HEAD_ROWS]):
        return []
    warnings = []
    for name, cells in zip(names, columns, strict=True):
        dotted = [cell for cell in cells if "." in cell]
        if dotted and all(map(_THOUSANDS.fullmatch, dotted)):
            cells[:] = [cell.replace(".", "") for cell in cells]
            warnings.append(
                f"The file has decimal commas, so in {name} the dot of {dotted[0]} is taken to "
                "group thousands. If it is a decimal point, save the file with one decimal mark."
            )
    return warnings


def _drop_commas_between_thousands(columns: list[list[str]]) -> None:
    """Rewrites `1,200` as `1200` in place, among whole numbers in a file with decimal points."""
    if not any(_DECIMAL_POINT.fullmatch(cell) for cells in columns for cell in cells[:HEAD_ROWS]):
        return
    for cells in columns:
        grouped = [cell.replace(",", ".") for cell in cells if "," in cell]
        if 0 < len(grouped) < len(cells) and all(map(_THOUSANDS.fullmatch, grouped)):
            cells[:] = [cell.replace(",", "") for cell in cells]


def _numbers_if_plain(cells: list[str]) -> Array | list[str]:
    """The cells as (n,) numbers, NaN where empty. Unchanged if NumPy cannot parse them."""
    try:
        return np.array([cell or "nan" for cell in cells], dtype=np.float64)
    except ValueError:
        return cells


def _could_be_header(row: Sequence[str], width: int) -> bool:
    words = [cell for cell in row if not is_blank(cell) and not _RULE.fullmatch(cell)]
    return len(words) >= max(2, width / 2) and not any(map(is_number, row))


def _counts_from_0(row: Sequence[str]) -> bool:
    """Whether the row is 0, 1, 2 and so on, which is the header that pandas gives to an array."""
    cells = [cell for cell in row if cell]
    return len(cells) > 2 and cells == [str(number) for number in range(len(cells))]


def _uncommented(row: Sequence[str], width: int) -> list[str]:
    first, *rest = (unguarded(" ".join(cell.split())) for cell in row)
    marked = _COMMENT.match(first)
    first = first[marked.end() :] if marked else first
    return rest if marked and not first and len(rest) >= width else [first, *rest]


def _trimmed(row: Sequence[str]) -> list[str]:
    return list(row[: max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)])
