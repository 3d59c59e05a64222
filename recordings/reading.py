"""Any recording that a user has, as a `Recording`."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ..model import Recording, RecordingError, Task
from ..model.files import StrPath
from ..model.limits import MOST_FILE_BYTES
from .arrays import read_arrays
from .assembling import assemble
from .delimited import read_delimited
from .files import STORAGES, WORKBOOKS, ZSTD
from .mapping import NOT_KEPT, checked
from .runlog import is_log, read_log
from .table import Table


def read_recording(
    path: StrPath,
    *,
    rate_hz: float | None = None,
    mapping: Mapping[str, object] | None = None,
    task: Task | None = None,
) -> Recording:
    """Reads a table, a bag or a run log. Its `provenance` says how, and what is wrong with it.

    `rate_hz` gives the times of a file that has none, and `mapping` whatever else the file does not
    say. The mapping that a `task` keeps is used too, if the file fits it.
    """
    if is_log(path):
        return read_log(path).recording
    given = _with_rate(mapping, rate_hz)
    kept = {} if task is None else task.mapping
    kept = {key: value for key, value in kept.items() if key not in (*given, *NOT_KEPT)}
    if not kept:
        return _read(Path(path), given)
    entries = " ".join(f"{key}={value}" for key, value in kept.items())
    try:
        return _warned(
            _read(Path(path), checked(kept) | given),
            kept,
            f"It is read as the task's recordings were: {entries}.",
        )
    except RecordingError:
        with contextlib.suppress(RecordingError):
            recording = _read(Path(path), given)
            return _warned(
                recording,
                None,
                f"It does not fit the task's mapping ({entries}), so it is read without.",
            )
        raise


def from_arrays(
    arrays: Any,
    name: str = "arrays",
    *,
    rate_hz: float | None = None,
    mapping: Mapping[str, object] | None = None,
) -> Recording:
    """Reads a dict of arrays, a data frame or a structured array like a table with those columns.

    An array may hold a whole group: `position` (N, 3), `quat_wxyz` or `quat_xyzw` (N, 4),
    `rotvec` (N, 3), `pose` (N, 4, 4), `wrench` (N, 6), and for an object, `cup.position`.
    """
    return assemble(read_arrays(arrays, name), _with_rate(mapping, rate_hz))


def _read(path: Path, mapping: dict[str, str]) -> Recording:
    try:
        table = _reader_for(path)(path, mapping)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}. Give the path of a recording.") from None
    return assemble(table, mapping)


def _reader_for(path: Path) -> Callable[[Path, dict[str, str]], Table]:
    """By content, not by name. The libraries of bags and workbooks are slow to import."""
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(16)
    if path.is_dir() or start.startswith((*STORAGES, ZSTD)):
        from .bags import read_bag

        return read_bag
    if path.stat().st_size > MOST_FILE_BYTES:
        raise RecordingError(f"{path} is larger than {MOST_FILE_BYTES >> 30} GiB. Split it.")
    if start.startswith(WORKBOOKS):
        from .workbook import read_workbook

        return read_workbook
    return read_delimited


def _with_rate(mapping: Mapping[str, object] | None, rate_hz: float | None) -> dict[str, str]:
    return checked({**(mapping or {}), **({} if rate_hz is None else {"rate": rate_hz})})


def _warned(recording: Recording, kept: dict[str, str] | None, note: str) -> Recording:
    """A convention that the file cannot contradict is worth a warning, and the rest a note."""
    how = recording.provenance
    if kept is None or any(
        key.startswith(("wrench_", "gripper_", "force_", "torque_")) for key in kept
    ):
        return replace(recording, provenance=replace(how, warnings=(note, *how.warnings)))
    return replace(recording, provenance=replace(how, assumed=(note, *how.assumed)))
