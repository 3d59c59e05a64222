"""Opens a file as one table for each demonstration, recognising its format by its content.

The libraries of most formats are slow to import, so each is imported when it is needed.
"""

import codecs
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...model import RecordingError
from ...model.limits import MOST_FILE_BYTES
from ..columns.clocks import is_time
from ..tables.mapping import Mapping
from ..tables.names import says
from ..tables.table import Rows, Table
from .bags.splits import parts_of
from .containers.contents import Contents
from .containers.episodes import episodes, is_episode_index
from .containers.layouts import apply_layout
from .containers.tabulating import tabulated
from .delimited import read_delimited
from .files import is_lerobot, npy_signals, storage_files
from .picks import picked
from .signatures import STORAGES, WORKBOOKS, ZSTD

_HDF5 = b"\x89HDF\r\n\x1a\n"
_PICKLES = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
PAUSE_STEPS = 10
"""A step of time that is this many times the usual one is a pause between demonstrations."""

Tables = dict[str, Callable[[], Table]]
"""A function that loads each demonstration's table, by label. The label is empty if the file holds
only one."""


def open_tables(path: Path, pick: str, mapping: Mapping) -> list[Table]:
    """The tables of the demonstrations that `pick` names, or of all if it is empty."""
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(520)
    if is_lerobot(path):
        from .containers.lerobot import read_lerobot

        tables = read_lerobot(path, mapping)
    elif (path.is_dir() and not npy_signals(path)) or start.startswith((*STORAGES, ZSTD)):
        return [_open_bag(path, pick, mapping)]
    elif (load := _loader_of_arrays(path, start)) is not None:
        found = episodes(load(path))
        tables = {
            n: partial(_table_of_arrays, each, _source_name(path, n), mapping)
            for n, each in found.items()
        }
    else:
        tables = _by_episode(_transposed_if_wide(_read_grid(path, start, mapping), mapping))
    return [tables[label]() for label in picked(tables, pick, path)]


def _open_bag(path: Path, pick: str, mapping: Mapping) -> Table:
    """Reads a bag, or the picked parts of a split one. Warns if later parts are left unread."""
    from .bags.reading import read_bag

    if path.is_dir():
        picked([""], pick, path)
        return read_bag(storage_files(path), str(path), mapping)
    parts = parts_of(path)
    files = [parts[number] for number in picked(parts, pick, path)] if pick else [path]
    table = read_bag(files, _source_name(path, pick), mapping)
    if len(parts) > 1 and not pick:
        first, *_, last = parts
        table.warnings.append(
            f"It goes on in {parts[last].name}. To read the parts as one recording, give their "
            f"folder, all of them, or {path.name}#{first}-{last}."
        )
    return table


def _loader_of_arrays(path: Path, start: bytes) -> Callable[[Path], Contents] | None:
    """The loader for a folder of arrays, or for a file by its first bytes. None for a table.

    MATLAB's v7.3 files are HDF5, after a header of 512 bytes.
    """
    if path.is_dir():
        from .containers.npy import load_npy_folder

        return load_npy_folder
    if _HDF5 in (start[:8], start[512:]):
        from .containers.hdf5 import load_hdf5

        return load_hdf5
    if start.startswith(b"PAR1") and b"\0" in start:
        from .containers.parquet import load_parquet

        return load_parquet
    if start.startswith(b"\x93NUMPY") or (start.startswith(WORKBOOKS[0]) and _is_npz(path)):
        from .containers.npy import load_npy, load_npz

        return load_npz if start.startswith(WORKBOOKS[0]) else load_npy
    if path.stat().st_size > MOST_FILE_BYTES:
        raise RecordingError(f"{path} is larger than {MOST_FILE_BYTES >> 30} GiB. Split it.")
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        from .containers.matlab import load_matlab

        return load_matlab
    if _is_json(path, start):
        from .containers.jsonfile import load_json

        return load_json
    return None


def _is_json(path: Path, start: bytes) -> bool:
    """Whether a file is JSON. One line of it may be the title of a table, but two are not."""
    if path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
        return start.removeprefix(codecs.BOM_UTF8).lstrip().startswith((b"{", b"["))
    if not start.startswith(b'{"'):
        return False
    with path.open("rb") as file:
        return all(file.readline(2**20).startswith(b'{"') for _ in range(2))


def _is_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return path.suffix == ".npz"


def _table_of_arrays(contents: Contents, source: str, mapping: Mapping) -> Table:
    layout = apply_layout(contents)
    table = tabulated(layout.contents, source, mapping)
    table.hints |= layout.hints
    table.assumed[:0] = [layout.note] * bool(layout.note)
    return table


def _read_grid(path: Path, start: bytes, mapping: Mapping) -> Table:
    """Reads a workbook or delimited text. Pickles are refused."""
    if start.startswith(_PICKLES) or path.suffix in (".pt", ".pth"):
        raise RecordingError(
            f"{path} is a pickle, which could run code and is never opened. If you trust it, load "
            "it yourself and save plain arrays with numpy.savez."
        )
    if start.startswith(WORKBOOKS):
        from .workbook import read_workbook

        return read_workbook(path, mapping)
    return read_delimited(path, mapping)


def _transposed_if_wide(table: Table, mapping: Mapping) -> Table:
    """Transposes a few long rows of numbers without a header, whose columns are the samples."""
    is_wide = 0 < table.length <= 32 and len(table.columns) > max(2 * table.length, 50)
    is_bare = table.nameless == table.columns.keys() and "column" not in "".join(mapping.values())
    if not (is_wide and is_bare and all(map(table.is_numeric, table.columns))):
        return table
    return tabulated({"data": table.block(list(table.columns)).values}, table.source, mapping)


def _by_episode(table: Table) -> Tables:
    """Splits a table by a column that numbers the demonstrations."""
    if index := next(filter(is_episode_index, table.columns), None):
        labels = np.array(table.texts(index))
        starts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        edges = [0, *starts.tolist(), table.length]
        are_runs = 0 < len(starts) < len(set(labels) - {""})
        if are_runs and _begin_anew(table, index, starts):
            del table.columns[index]
            return {
                labels[first]: partial(
                    table.part, first, stop, _source_name(table.source, labels[first])
                )
                for first, stop in pairwise(edges)
            }
    return {"": lambda: table}


def _begin_anew(table: Table, index: str, starts: Rows) -> bool:
    """Whether demonstrations begin in the rows `starts`, where the column `index` changes.

    Time must restart or pause there. Without times, the column's name must leave no doubt.
    """
    time = next((name for name in table.columns if is_time(name)), None)
    if time is None:
        return says(index, frozenset({"episode", "demo", "demonstration"}))
    if not table.is_numeric(time):
        return False
    rows, times = table.block([time])
    steps = np.diff(times[:, 0])
    usual = np.median(np.abs(steps)) if len(steps) else 0.0
    breaks = rows[1:][(steps < 0) | ((steps > PAUSE_STEPS * usual) & (usual > 0))]
    return bool(np.isin(starts, breaks).all())


def _source_name(path: object, label: str) -> str:
    return f"{path}#{label}" if label else str(path)
