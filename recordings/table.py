"""Delimited text as a header and rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model import RecordingError
from ..model.frozen import Array

_SEPARATORS = ",;\t|"
_SHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])\s*")


class Table(NamedTuple):
    source: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    """The line of the file that each row stands on."""
    decimal_comma: bool

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}"

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def numbers(self, column: int) -> Array:
        """NaN stands for a cell that holds no number."""
        cells = self.texts(column)
        if self.decimal_comma:
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            return np.array([_number(cell) for cell in cells])


def read_table(path: Path) -> Table:
    text = _decode(path)
    separator = max(_SEPARATORS, key=lambda candidate: _columns_under(candidate, text))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
    try:
        numbered = [(reader.line_num, row) for row in reader if _has_content(row)]
    except csv.Error as error:
        raise RecordingError(
            f"{path}, line {reader.line_num}: {error}. Give a CSV file with a header row."
        ) from None
    if not numbered:
        raise RecordingError(f"{path} is empty. Give a CSV file with a header row.")

    # A title may stand above the header, which is the last row before the numbers that names x.
    first_data = next((i for i, (_, row) in enumerate(numbered) if _is_data(row)), 1)
    above = range(max(first_data, 1) - 1, -1, -1)
    at = next(
        (i for i in above if "x" in (cell.strip().lower() for cell in numbered[i][1])), above[0]
    )
    (_, header), body = numbered[at], numbered[at + 1 :]
    while not header[-1].strip():
        header.pop()
    for line, row in body:
        if len(row) < len(header) or _has_content(row[len(header) :]):
            raise RecordingError(
                f"{path}, line {line}: {len(row)} cells under a header of {len(header)}. "
                "Mend or delete that line."
            )
    rows, lines = [row for _, row in body], [line for line, _ in body]
    return Table(str(path), [name.strip() for name in header], rows, lines, separator != ",")


def _decode(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}. Give the path of a recording.") from None
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:4096]:
        raise RecordingError(f"{path} is not text. Export it as CSV.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Numbers read the same in every legacy code page.
        return content.decode("cp1252", errors="replace")


def _columns_under(separator: str, text: str) -> int:
    """How often the separator stands in the line without numbers that holds it most."""
    lines = [line for line in text[:65536].splitlines()[:50] if not line.startswith("#")]
    headers = [line for line in lines if not _is_data(line.translate(_TO_COMMAS).split(","))]
    return max((line.count(separator) for line in headers), default=0)


_TO_COMMAS = str.maketrans(_SEPARATORS, "," * len(_SEPARATORS))


def _has_content(row: Sequence[str]) -> bool:
    # A spreadsheet's #N/A in the first column is an error in the data, not a comment.
    comment = bool(row) and row[0].lstrip().startswith("#") and not _SHEET_ERROR.fullmatch(row[0])
    return any(cell.strip() for cell in row) and not comment


def _is_data(row: Sequence[str]) -> bool:
    return sum(np.isfinite(_number(cell.replace(",", ".").strip('"'))) for cell in row) >= 2


def _number(cell: str) -> float:
    try:
        return float(cell.replace("−", "-"))
    except ValueError:
        return np.nan
