"""Reads CSV and other delimited text, detecting its encoding, separator and header."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ...cython_ext import cells
from ...model import RecordingError
from ...model.frozen import Array
from ...model.limits import MOST_FILE_BYTES
from ...model.text.encoding import decoded, marked_encoding
from ..tables.mapping import Mapping
from ..tables.table import Table, is_number
from .cellarrays import numbers_in
from .grid import HEAD_ROWS, count_numbers, find_header, from_columns, from_rows, has_content

_SEPARATORS = ",;\t| "
_SAMPLE_ROWS = 20

Numbered = list[tuple[int, list[str]]]
"""Rows of cells, each with its line number."""


def read_delimited(path: Path, mapping: Mapping) -> Table:
    source = str(path)
    text, guessed = _as_utf8(_content(path), source, mapping.get("encoding"))
    last_first = list(islice(_lines(text), HEAD_ROWS))[::-1]
    sample = list(islice((line for line in last_first if has_content([line])), _SAMPLE_ROWS))
    separator = max(_SEPARATORS, key=lambda candidate: _separator_score(candidate, sample))
    head, names, end = _head(text, separator, source, mapping)
    if separator == " " and _has_arrays_between_tabs(sample):
        by_tabs = _head(text, "\t", source, mapping)
        if not _header_fits(head, names, end) and _header_fits(*by_tabs):
            separator, (head, names, end) = "\t", by_tabs

    def body() -> Iterator[tuple[int, list[str]]]:
        return islice(_rows(_lines(text), separator, source), end, None)

    def place(row: int) -> str:
        lines = (number for number, each in body() if has_content(each))
        return f"line {next(islice(lines, row, None), 'at the end')}"

    start = sum(map(len, islice(io.BytesIO(text), head[end - 1][0] if end else 0)))
    first_rows = [row[: len(names)] for _, row in head[end:] if len(row) >= len(names)]
    columns = _columns_at_once(text, start, separator, first_rows[:_SAMPLE_ROWS])
    table = (
        from_rows(source, names, list(body()), "line", [row for _, row in head[:end]])
        if columns is None
        else from_columns(source, names, columns, place)
    )
    table.warnings += guessed
    return table


def _head(
    text: bytes, separator: str, source: str, mapping: Mapping
) -> tuple[Numbered, list[str], int]:
    """The first rows of the file, the column names, and the index of the row below the header."""
    head = list(islice(_rows(_lines(text), separator, source), HEAD_ROWS))
    return head, *find_header([row for _, row in head], source, mapping.get("columns"))


def _has_arrays_between_tabs(lines: list[str]) -> bool:
    return any("\t" in line and any(map(numbers_in, line.split("\t"))) for line in lines)


def _header_fits(head: Numbered, names: list[str], end: int) -> bool:
    """Whether there is a header, with one name for each cell of the first row of data."""
    widths = [len(row) for _, row in head[end:] if has_content(row)]
    return names[:1] != ["column_0"] and widths[:1] == [len(names)]


def _columns_at_once(
    text: bytes, start: int, separator: str, first_rows: list[list[str]]
) -> list[Array | Sequence[str]] | None:
    """Parses the text from byte `start` into columns: (n,) numbers, or n texts.

    This is twenty times faster than going row by row. It returns None unless every row is like the
    first ones.
    """
    if not (columns := list(zip(*first_rows, strict=True))):
        return None
    wordy = [
        not all(is_number(cell) or cell.lower() in ("", "nan") for cell in each) for each in columns
    ]
    mark = (
        b"," if any("," in cell and is_number(cell) for row in first_rows for cell in row) else b"."
    )
    middle = text.find(b"\n", (start + len(text)) // 2) + 1 or len(text)
    with ThreadPoolExecutor(2) as pool:
        scan = partial(
            cells.scan, text, separator=separator.encode(), decimal_mark=mark, wordy=wordy
        )
        first, second = pool.map(scan, (start, middle), (middle, len(text)))
    if first is None or second is None:
        return None
    numbers, bounds = (np.concatenate(halves, axis=1) for halves in zip(first, second, strict=True))
    words = ([text[a:b].decode() for a, b in column.tolist()] for column in bounds)
    return [
        next(words) if is_wordy else column for is_wordy, column in zip(wordy, numbers, strict=True)
    ]


def _lines(text: bytes) -> Iterator[str]:
    return (line.decode().rstrip("\r\n") for line in io.BytesIO(text))


def _rows(lines: Iterable[str], separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yields the number of the line on which each row ends, and the row's cells."""
    tidy = (" ".join(line.split()) for line in lines) if separator == " " else lines
    # A quotation mark in a comment must not swallow the lines below.
    unquoted = (line.replace('"', "") if line[:1] == "#" else line for line in tidy)
    reader = csv.reader(unquoted, delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise RecordingError(
            f"{source}, line {reader.line_num}: {error}. Look for a quotation mark left open."
        ) from None


def _separator_score(separator: str, lines: Sequence[str]) -> tuple[bool, int]:
    """Scores a separator: whether it gives equally wide rows of numbers, and how many numbers.

    The first of `lines` may be cut short, so its width does not count.
    """
    try:
        rows = [row for _, row in _rows(lines, separator, "")]
    except RecordingError:
        return False, 0
    numbers = list(map(count_numbers, rows))
    widths = {len(row) for row, count in zip(rows[1:], numbers[1:], strict=True) if count}
    return len(widths) == 1 and max(numbers) > 2, sum(numbers)


def _content(path: Path) -> bytes:
    """The bytes of the file, unpacked if it is gzipped."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                content = b"".join(
                    islice(iter(lambda: file.read(2**20), b""), MOST_FILE_BYTES >> 20)
                )
                if file.read(1):
                    raise RecordingError(
                        f"{path} unpacks to more than {MOST_FILE_BYTES >> 30} GiB. Split it."
                    )
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise RecordingError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    return content


def _as_utf8(content: bytes, source: str, stated: str | None) -> tuple[bytes, list[str]]:
    """The text in UTF-8 with line feeds between lines, and a warning if the encoding is a guess."""
    marked = marked_encoding(content)
    start = content[:4096].rstrip(b"\0")
    if marked is None and stated is None and start.count(0) > len(start) / 200:
        raise RecordingError(
            f"{source} is not text, a workbook, a bag, a run log, HDF5, MATLAB, NumPy or Parquet. "
            "Export it as one of those."
        )
    guessed = []
    content = content if marked or stated else content.replace(b"\0", b"")
    if marked or stated or not content.isascii():
        text, guess = decoded(content, stated)
        note = f"Names and labels are read as {guess}; --map encoding=NAME gives another."
        content, guessed = text.encode(errors="replace"), [note] * bool(guess)
    if re.search(rb"\r+[^\r\n]", content[:65536]):
        content = re.sub(rb"\r\n?", b"\n", content)
    return content.rstrip(b"\x1a\0"), guessed
