"""The native CSV, checked and turned into a recording."""

import math
from pathlib import Path

import numpy as np

from ..model import Recording, RecordingError
from ..model.channels import (
    FORCE,
    GRASP,
    GRIPPER,
    GROUND_TRUTH,
    ORIENTATION,
    POSE,
    POSITION,
    TORQUE,
    WRENCH,
    channels_of,
)
from ..model.files import StrPath
from ..model.frozen import Array
from .runlog import is_log, read_log
from .signals import orientation_groups
from .table import Table, read_table

FEWEST_SAMPLES = 10
_ROW_NUMBERS = ("sample", "")
_TOOL = (*POSE, *WRENCH, GRIPPER, GRASP)


def read_recording(path: StrPath, *, rate_hz: float | None = None) -> Recording:
    """Reads a CSV file or a run log. `rate_hz` gives the times of a file that has none."""
    if is_log(path):
        return read_log(path).recording
    table = read_table(Path(path))
    names = [_normal_name(name) for name in table.header]
    _check_header(names, table.source)
    if len(table.rows) < FEWEST_SAMPLES:
        raise RecordingError(
            f"{table.source} has {len(table.rows)} rows, too few to show a motion. "
            f"Record at least {FEWEST_SAMPLES} samples."
        )

    columns: dict[str, Array] = {}
    truth: dict[str, tuple[str, ...]] = {}
    for index, name in enumerate(names):
        if name in GROUND_TRUTH:
            truth[name] = tuple(table.texts(index))
        elif name not in _ROW_NUMBERS:
            numbers = table.numbers(index)
            if _is_standard(name):
                _check_finite(numbers, table, index)
            if np.isfinite(numbers).all():
                columns[name] = numbers

    t = _times(columns.pop("t", None), rate_hz, table)
    values = np.column_stack(list(columns.values()))
    recording = Recording(table.source, t, tuple(columns), values, truth)
    for group in orientation_groups(recording):
        recording = recording.with_columns(group, _unit(recording.columns(group), group, table))
    return recording


def _normal_name(name: str) -> str:
    """Channels are known in any letter case. Objects and extra channels keep theirs."""
    owner, dot, channel = name.rpartition(".")
    known = channel.lower() in ("t", *_TOOL, *GROUND_TRUTH, *_ROW_NUMBERS)
    return owner + dot + channel.lower() if known else name


def _is_standard(name: str) -> bool:
    return name in ("t", *_TOOL) or name.rpartition(".")[2] in POSE


def _check_header(names: list[str], source: str) -> None:
    if twice := sorted({name for name in names if name and names.count(name) > 1}):
        raise RecordingError(f"{source} has two columns {twice[0]!r}. Rename or delete one.")
    owners = sorted({name.rpartition(".")[0] for name in names if "." in name})
    groups = [POSITION, ORIENTATION, FORCE, TORQUE]
    groups += [channels_of(owner, group) for owner in owners for group in (POSITION, ORIENTATION)]
    for group in groups:
        missing = [channel for channel in group if channel not in names]
        if missing and (group == POSITION or len(missing) < len(group)):
            raise RecordingError(
                f"{source} has no column {', '.join(missing)}; "
                f"its header is {', '.join(names[:24])}. "
                f"Add or rename columns so that it has all of {', '.join(group)}."
            )


def _check_finite(numbers: Array, table: Table, column: int) -> None:
    if len(bad := np.flatnonzero(~np.isfinite(numbers))):
        cell = table.texts(column)[bad[0]]
        more = f" ({len(bad) - 1} more lines are like it)" if len(bad) > 1 else ""
        raise RecordingError(
            f"{table.place(bad[0])}: {table.header[column]} is {repr(cell) if cell else 'empty'}, "
            f"not a finite number{more}. Fill in the value, or delete the line."
        )


def _times(t: Array | None, rate_hz: float | None, table: Table) -> Array:
    if rate_hz is not None and not 1 < rate_hz < math.inf:
        raise RecordingError(
            f"A rate of {rate_hz} Hz is impossible for a motion. Give samples per second."
        )
    if t is None:
        if rate_hz is None:
            raise RecordingError(
                f"{table.source} has no column t. Add one, in seconds, or give the samples per "
                "second with --rate HZ."
            )
        return np.arange(len(table.rows)) / rate_hz
    if len(backwards := np.flatnonzero(np.diff(t) < 0)):
        row = backwards[0] + 1
        raise RecordingError(
            f"{table.place(row)}: time runs backwards ({t[row]:.12g} s after {t[row - 1]:.12g} s). "
            "If these are two recordings, split the file."
        )
    if t[-1] == t[0]:
        raise RecordingError(
            f"{table.source}: t never advances. Delete that column and give --rate HZ."
        )
    if (step := (t[-1] - t[0]) / (len(t) - 1)) >= 0.9:
        raise RecordingError(
            f"{table.source}: samples lie {step:.6g} s apart, too far to follow a motion. If t is "
            "in another unit, convert it to seconds, or delete it and give --rate HZ."
        )
    return t - float(t[0])


def _unit(quaternions: Array, group: tuple[str, ...], table: Table) -> Array:
    norms = np.linalg.norm(quaternions, axis=1, keepdims=True)
    if len(bad := np.flatnonzero(np.abs(norms - 1) > 0.05)):
        raise RecordingError(
            f"{table.place(bad[0])}: {', '.join(group)} has length {norms[bad[0], 0]:.3g}, so it "
            "is not an orientation. These columns must hold a unit quaternion."
        )
    unit: Array = np.where(np.abs(norms - 1) < 1e-5, quaternions, quaternions / norms)
    return unit
