"""The entry points that read a `Recording` from any supported file, or from arrays."""

import contextlib
from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from ..model import Recording, RecordingError, Task
from ..model.files import StrPath
from .assembly.assembling import assemble
from .formats.arrays import read_arrays
from .formats.openers import open_tables
from .formats.picks import split_pick
from .logs.runlog import is_log, read_log
from .tables.mapping import NOT_KEPT, OVERRULES, checked
from .tables.names import listed
from .tables.questions import read_all


def read_recordings(
    path: StrPath,
    *,
    rate_hz: float | None = None,
    mapping: Mapping[str, object] | None = None,
    urdf: StrPath | None = None,
    task: Task | None = None,
) -> list[Recording]:
    """Reads every demonstration in a file, a bag or a data set, or those picked as in `FILE#0,2`.

    Each one's `provenance` says how it was read, and what is wrong with it.

    Args:
        rate_hz: The samples per second of a file that has no times.
        mapping: Whatever else the file does not say.
        urdf: The robot's URDF, with which the tool's pose is computed from the joints.
        task: The mapping and URDF that this task keeps are used too, if the file fits them.
    """
    if is_log(path):
        return [read_log(path).recording]
    given = _user_mapping(mapping, rate_hz, urdf)
    kept = {} if task is None else task.mapping
    if OVERRULES in kept and given:
        given[OVERRULES] += f",{kept[OVERRULES]}"
    kept = {key: value for key, value in kept.items() if key not in (*given, *NOT_KEPT)}
    kept_urdf = "" if task is None else task.urdf
    if not kept:
        return _read(path, given, kept_urdf)
    entries = " ".join(f"{key}={value}" for key, value in kept.items())
    try:
        note = f"It is read as the task's recordings were: {entries}."
        return [
            _with_mapping_note(each, kept, note)
            for each in _read(path, checked(kept) | given, kept_urdf)
        ]
    except RecordingError:
        with contextlib.suppress(RecordingError):
            note = f"It does not fit the task's mapping ({entries}), so it is read without."
            return [_with_mapping_note(each, None, note) for each in _read(path, given, kept_urdf)]
        raise


def read_recording(
    path: StrPath,
    *,
    rate_hz: float | None = None,
    mapping: Mapping[str, object] | None = None,
    urdf: StrPath | None = None,
    task: Task | None = None,
) -> Recording:
    """Like `read_recordings`, for a file that holds one demonstration or a path that picks one."""
    return only_one(read_recordings(path, rate_hz=rate_hz, mapping=mapping, urdf=urdf, task=task))


def only_one(recordings: list[Recording]) -> Recording:
    """The only recording in the list. Several raise an error that says how to pick one."""
    if len(recordings) > 1:
        file, _, _ = recordings[0].name.rpartition("#")
        labels = [each.name.removeprefix(f"{file}#") for each in recordings]
        raise RecordingError(
            f"{file} holds the demonstrations {listed(labels)}, and one is needed here. Pick it, "
            f"as in {recordings[0].name}"
        )
    return recordings[0]


def from_arrays(
    arrays: Any,
    name: str = "arrays",
    *,
    rate_hz: float | None = None,
    mapping: Mapping[str, object] | None = None,
    urdf: StrPath | None = None,
) -> Recording:
    """Reads a dict of arrays, a data frame or a structured array like a table with those columns.

    An array may hold a whole group: `position` (n, 3), `quat_wxyz` or `quat_xyzw` (n, 4),
    `rotvec` (n, 3), `pose` (n, 4, 4), `wrench` (n, 6), and for an object, `cup.position`.
    """
    return read_all(assemble, [read_arrays(arrays, name)], _user_mapping(mapping, rate_hz, urdf))[0]


def _read(path: StrPath, mapping: dict[str, str], kept_urdf: str) -> list[Recording]:
    try:
        tables = open_tables(*split_pick(path), mapping)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}. Give the path of a recording.") from None
    for table in tables:
        table.urdf = table.urdf or kept_urdf
        table.prefers_joints = bool(kept_urdf)
    return read_all(assemble, tables, mapping)


def _user_mapping(
    mapping: Mapping[str, object] | None, rate_hz: float | None, urdf: StrPath | None
) -> dict[str, str]:
    """The user's mapping, checked, with the rate and the URDF added as entries."""
    flags = {"rate": rate_hz, "urdf": urdf}
    given = checked({**(mapping or {}), **{k: v for k, v in flags.items() if v is not None}})
    return given | {OVERRULES: ",".join(given)} if given else given


def _with_mapping_note(recording: Recording, kept: dict[str, str] | None, note: str) -> Recording:
    """Adds `note`, which says whether the task's mapping `kept` was used, to the provenance.

    The note is a warning if that mapping did not fit (`kept` is None), or if it sets a convention
    that the file cannot contradict.
    """
    read_as = recording.provenance
    if kept is None or any(
        key.startswith(("wrench_", "gripper_", "force_", "torque_", "tcp_")) for key in kept
    ):
        return replace(recording, provenance=replace(read_as, warnings=(note, *read_as.warnings)))
    return replace(recording, provenance=replace(read_as, assumed=(note, *read_as.assumed)))
