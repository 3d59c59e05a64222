"""The table that every file is first read into: named columns, which may lack some rows."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import RecordingError
from ...model.frozen import Array
from .mapping import OVERRULES
from .names import abbreviated, listed
from .units import UNITS, normalise_unit, split_unit

Rows = NDArray[np.intp]

DROPOUT_SHARE = 0.1
"""A column that lacks less than this share of its values has dropouts. One that lacks more was
sampled at a lower rate."""
JUNK_SHARE = 0.05
"""A column in which more than this share of the cells are not numbers holds something else."""
LARGEST = 1e24
"""No measurement is this large. Loggers write such values for "no reading"."""

_BLANK = {"", "nan", "-nan", "na", "n/a", "null", "none", "<na>", "nat"}
_WORDS = {"true": 1.0, "false": 0.0}
_DECIMAL = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '\xa0\u202f]\d{3})+(\.\d+)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '\xa0\u202f]\d{3})+(,\d+)?"),
}


class Column(NamedTuple):
    """The (n,) cells of a column, as numbers or as texts, and the table's rows that they are in."""

    rows: Rows
    """(n,) row indices in ascending order."""
    cells: Array | Sequence[str]


class Block(NamedTuple):
    """The (n,) rows in which k columns all have a number, and their (n, k) values."""

    rows: Rows
    values: Array


@dataclass
class Table:
    """A file's named columns, with the notes and warnings that gather as they are read.

    In a bag, each message is a row and each of a topic's fields is a column.
    """

    source: str
    columns: dict[str, Column]
    length: int
    place: Callable[[int], str]
    """Says where a row is in the file, such as "line 12", for messages."""
    arrival_s: Array | None = None
    """(length,) the time at which each message was recorded. None unless the file is a bag."""
    contents: str = ""
    """A sentence on what the file holds, for messages, where column names would not say it well."""
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hints: dict[str, str] = field(default_factory=dict)
    """Entries of a mapping that follow from the format or the numbers. The user's overrule them."""
    offers: dict[str, dict[str, str]] = field(default_factory=dict)
    """For warnings of a missing channel, the entries of a mapping that would likely read it."""
    nameless: set[str] = field(default_factory=set)
    """The columns that have a number in place of a name, as those of an array do."""
    used: set[str] = field(default_factory=set)
    """The columns that have gone into channels or times."""
    origins: dict[str, str] = field(default_factory=dict)
    """The file's own name for each column that a mapping has renamed."""
    overruled: set[str] = field(default_factory=set)
    """The settings that have overruled what a header says."""
    urdf: str = ""
    """The robot's description, if the file or its task has one."""
    prefers_joints: bool = False
    """Whether the file's task computed poses from joints, so that this file's should be too."""

    def overrules(self, mapping: dict[str, str], key: str, header: str) -> bool:
        """Whether the setting `key` holds against a `header` that says otherwise. It then warns."""
        if key not in mapping.get(OVERRULES, "").split(","):
            return False
        if key not in self.overruled:
            self.warnings.append(f"{key}={mapping[key]} overrules what {header} says.")
        self.overruled.add(key)
        return True

    def si_factor(self, header: str, quantity: str, mapping: dict[str, str]) -> float | None:
        """A column's factor to SI, by the mapping's unit or its header's. None without either."""
        own, units, key = split_unit(header)[1], UNITS[quantity], f"{quantity}_unit"
        stated = normalise_unit(mapping.get(key, ""))
        if stated and (own == stated or own not in units or self.overrules(mapping, key, header)):
            return units[stated]
        if own and own not in units:
            raise RecordingError(
                f"{self.source}: {header} has no known unit of {quantity}. "
                f"Give one of {', '.join(units)} with --map {key}=UNIT."
            )
        return units.get(own)

    @property
    def described(self) -> str:
        """A sentence on what the file holds, for messages."""
        columns = abbreviated(list(self.columns)).split(",")
        return self.contents or f"Its columns are {listed(columns)}."

    def copy(self) -> "Table":
        """A copy whose columns, notes and hints can be changed separately. The cells are shared."""
        changing = (
            name for name, each in vars(self).items() if isinstance(each, list | dict | set)
        )
        return replace(self, **{name: getattr(self, name).copy() for name in changing})

    def part(self, first: int, stop: int, source: str) -> "Table":
        """The rows from `first` to before `stop`, of a table whose columns all have every row."""
        rows = np.arange(stop - first)
        columns = {
            name: Column(rows, each.cells[first:stop]) for name, each in self.columns.items()
        }
        part = replace(self.copy(), source=source, columns=columns, length=len(rows))
        return replace(part, place=lambda row: self.place(first + row))

    def error(self, row: int, cause: str) -> RecordingError:
        """An error that names the file and the row's place in it."""
        return RecordingError(f"{self.source}, {self.place(int(row))}: {cause}")

    def is_numeric(self, name: str) -> bool:
        """Whether a column has numbers, and little else but blanks."""
        numbers, junk = _parse(self.columns[name].cells)
        return bool(junk.sum() < DROPOUT_SHARE * np.isfinite(numbers).sum())

    def texts(self, name: str) -> list[str]:
        """A column's cells as text. NaN becomes an empty text."""
        cells = self.columns[name].cells
        if not isinstance(cells, np.ndarray):
            return [unicodedata.normalize("NFC", cell.strip()) for cell in cells]
        distinct, which = np.unique(cells, return_inverse=True)
        spelled = ["" if math.isnan(number) else f"{number:.15g}" for number in distinct.tolist()]
        return list(np.array(spelled, dtype=object)[which])

    def block(self, names: Sequence[str]) -> Block:
        """The (n, k) numbers of k columns, in the rows that have all of them.

        Rows with only some are skipped with a warning if they are few, or in a bag, which nobody
        can mend. Otherwise they are an error.
        """
        columns = [self._numbers(name) for name in names]
        rows = columns[0].rows
        if all(each.rows is rows or np.array_equal(each.rows, rows) for each in columns):
            return Block(rows, np.array([each.values for each in columns]).T)
        counts = np.bincount(np.concatenate([each.rows for each in columns]))
        partial, rows = np.flatnonzero(counts % len(names)), np.flatnonzero(counts == len(names))
        name = next(n for n, c in zip(names, columns, strict=True) if partial[0] not in c.rows)
        more = f" ({len(partial) - 1} more are like it)" if len(partial) > 1 else ""
        if self.arrival_s is None and len(partial) > DROPOUT_SHARE * len(rows):
            raise self.error(
                partial[0], f"{name} has no number{more}. Fill in the value, or delete the line."
            )
        self.warnings.append(f"{self.place(partial[0])} has no {name}, so it is left out{more}.")
        return Block(rows, np.array([c.values[c.rows.searchsorted(rows)] for c in columns]).T)

    def _numbers(self, name: str) -> Block:
        """The rows in which one column has a number, and its (n,) values there."""
        rows, cells = self.columns[name]
        if (
            isinstance(cells, np.ndarray)
            and -LARGEST < cells.min(initial=0) <= cells.max(initial=0) < LARGEST
        ):
            return Block(rows, cells)
        numbers, junk = _parse(cells)
        if self.arrival_s is None and junk.any():
            first = int(junk.argmax())
            cause = f"{name} is {str(cells[first]).strip()[:40]!r}, not a finite number"
            if junk.mean() > JUNK_SHARE:
                raise self.error(rows[first], f"{cause}. Fill in the value, or delete the line.")
            self.warnings.append(
                f"In {self.place(int(rows[first]))}, {cause}. {junk.sum()} such are left out."
            )
        present = np.abs(numbers) < LARGEST
        return Block(rows, numbers) if present.all() else Block(rows[present], numbers[present])


def is_number(cell: str) -> bool:
    return _DECIMAL.fullmatch(cell := cell.strip()) is not None or (
        (plain := _plain(cell)) != cell and _DECIMAL.fullmatch(plain) is not None
    )


def _plain(cell: str) -> str:
    """The cell with ordinary digits, and a minus sign where ledgers write `(1.5)` or `1.5-`."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    negative = _NEGATIVE.fullmatch(cell) if cell[-1:] in (")", "-") else None
    return f"-{negative[1] or negative[2]}" if negative else cell


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _BLANK


def _parse(cells: Array | Sequence[str]) -> tuple[Array, NDArray[np.bool_]]:
    """The cells as (n,) numbers, and an (n,) mask of those that are neither a number nor blank.

    Blank cells become NaN, and other text becomes infinity.
    """
    if isinstance(cells, np.ndarray):
        return cells, np.abs(cells) >= LARGEST
    # The column's decimal mark is whichever of dot and comma cannot be grouping thousands.
    dots = any("." in cell and not _GROUPED[","].fullmatch(cell.strip()) for cell in cells)
    commas = [cell.strip() for cell in cells if "," in cell]
    dots |= any(cell.count(",") > 1 for cell in commas)
    mark = "," if commas and not (dots and all(map(_GROUPED["."].fullmatch, commas))) else "."
    if not commas and any(cell.count(".") > 1 for cell in cells) and not dots:
        mark = ","
    grouping = mark == "." or not dots
    numbers = np.array([_number(cell.strip(), mark, grouping) for cell in cells], dtype=np.float64)
    return numbers, np.abs(numbers) >= LARGEST


def _number(cell: str, mark: str, grouping: bool) -> float:
    """A cell's value with the decimal `mark`: NaN if blank, and infinity if it is no number."""
    if grouping and _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-\d{mark}]", "", cell)
    if is_number(cell):
        return float(_plain(cell).replace(",", ".").replace("−", "-"))
    return math.nan if is_blank(cell) else _WORDS.get(cell.lower(), math.inf)
