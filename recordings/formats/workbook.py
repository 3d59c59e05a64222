"""Reads spreadsheets: xlsx, xls and ods."""

import datetime
import zipfile
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from ...model import RecordingError
from ...model.limits import MOST_FILE_BYTES
from ..tables.mapping import Mapping
from ..tables.table import Table
from .grid import HEAD_ROWS, find_header, from_rows

FEWEST_ROWS = 10
"""A sheet with no more rows than this holds notes, not a recording."""


def read_workbook(path: Path, mapping: Mapping) -> Table:
    """Reads the sheet that the mapping names, or else the only one that holds a recording."""
    sheets = _sheets(path)
    filled = [name for name, rows in sheets.items() if len(rows) > FEWEST_ROWS] or [*sheets][:1]
    name = mapping.get("sheet", filled[0] if len(filled) == 1 else "")
    if name not in sheets:
        raise RecordingError(
            f"{path} has the sheets {', '.join(sheets)}. Pick one with --map sheet=NAME."
        )
    rows = [[_cell_text(cell) for cell in row] for row in sheets[name]]
    names, end = find_header(rows[:HEAD_ROWS], str(path), mapping.get("columns"))
    table = from_rows(str(path), names, list(enumerate(rows, 1))[end:], "row", rows[:end])
    if len(sheets) > 1:
        table.assumed.append(f"The recording is on the sheet {name}.")
    return table


def _sheets(path: Path) -> dict[str, list[list[object]]]:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
                    raise RecordingError(
                        f"{path} unpacks to more than {MOST_FILE_BYTES >> 30} GiB. Split it."
                    )
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = (book.get_sheet_by_name(name) for name in book.sheet_names)
            return {
                sheet.name: [list(row) for row in sheet.to_python(skip_empty_area=False)]
                for sheet in sheets
            }
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise RecordingError(
            f"{path} is not a workbook that can be read ({error}). "
            "If it is an archive, unpack it; if not, export it as CSV."
        ) from None


def _cell_text(cell: object) -> str:
    # Midnight comes back as a date alone.
    if isinstance(cell, datetime.date) and not isinstance(cell, datetime.datetime):
        return f"{cell} 00:00:00"
    return str(cell).removesuffix(".0")
