"""What the numbers show where names say nothing: unit quaternions, rigid matrices and clocks."""

import re
from collections.abc import Collection, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..model.channels import POSE, WRENCH
from ..model.frozen import Array
from . import names
from .names import listed, says, spelled_short
from .questions import Question
from .table import Table
from .units import split_unit

LOOKED_AT_ROWS = 200
TOLERANCE = 0.02
"""By how much a rounded or interpolated quaternion or rotation matrix may miss unit length."""
_NOT_POSITIONS = names.RATE | names.FORCES | {"torque", "wrench", "joint", "time"}


class Rotation(NamedTuple):
    """Neighbouring columns that hold a quaternion (4), a rotation matrix (9), or a pose matrix (12
    or 16)."""

    columns: tuple[str, ...]
    error: float


def guess_pose(table: Table) -> Question | None:
    """A pose matrix, or an orientation with the position beside it."""
    numbers = _numbers(table)
    poses = {
        tuple(position + list(found.columns)): found
        for found in rotations(table)
        if len(position := _position_for(found.columns, numbers)) == 3 or len(found.columns) > 9
    }
    measured = [pose for pose in poses if not says(pose[-1], names.COMMANDED | names.OBJECT)]
    if not (best := [pose for pose in measured if says(pose[-1], names.TOOL)] or measured):
        return None
    pose, turn = best[0], poses[best[0]].columns
    answer = {"pose": spelled_short(pose)}
    if len(turn) == 9:
        answer = {"position": spelled_short(pose[:3]), "orientation": spelled_short(turn)}
    if len(best) > 1:
        choices = listed([spelled_short(each) for each in best], 8).replace(", ", " or ")
        return Question(f"Several sets of columns hold poses: the tool's is {choices}.", answer)
    what = "a unit quaternion" if len(turn) == 4 else "a rigid matrix"
    text = f"The pose is taken from {spelled_short(pose)}, as {spelled_short(turn)} hold {what}."
    is_named = _family(pose[0]) == _family(turn[0]) or says(pose[0], names.POSITIONS)
    return Question(text, answer, settled=len(turn) > 9 or is_named)


def guess_position(table: Table) -> Question | None:
    """The first three numbered columns besides a clock. Nothing in numbers proves a position."""
    clock = _likeliest_clock(table, ())
    columns = [name for name in _numbers(table) if name in table.nameless and name != clock]
    if len(columns) < 3:
        return None
    if len(columns) not in (6, 7):
        return Question(
            "No columns hold an orientation, and the first three may be the position. If they are "
            "joints, give the robot's URDF instead.",
            {"position": spelled_short(columns[:3])},
        )
    return Question(
        "No columns hold a quaternion or a matrix, and the first six may be a position and three "
        "angles. If they are joints, give the robot's URDF instead.",
        {"pose": spelled_short(columns[:6])},
    )


def guess_time(table: Table) -> Question | None:
    taken = [
        name for name in table.columns if split_unit(name)[0].rpartition(".")[2] in POSE + WRENCH
    ]
    if (clock := _likeliest_clock(table, {*taken, *table.used, *table.origins})) is None:
        return None
    text = f"The time is taken from {clock}, which rises steadily."
    return Question(text, {"t": clock}, settled=clock in table.nameless)


def likelier_order(quaternions: Array) -> str:
    """For (N, 4). Many libraries keep the scalar positive, and ROS, which does not, has it last."""
    first, last = (bool((quaternions[:, index] >= 0).all()) for index in (0, 3))
    return "wxyz" if first and not last else "xyzw"


def rotations(table: Table, among: Collection[str] | None = None) -> list[Rotation]:
    """Where sets of columns overlap, the widest and then the most exact is kept."""
    numbers = {n: v for n, v in _numbers(table).items() if among is None or n in among}
    found: list[Rotation] = []
    taken: set[str] = set()
    for width in (16, 12, 9, 4):
        windows = [
            Rotation(columns, error)
            for columns in _windows(table, list(numbers), width)
            if (error := _error(np.column_stack([numbers[name] for name in columns]))) < TOLERANCE
        ]
        for each in sorted(windows, key=lambda each: _rank(each, numbers)):
            if taken.isdisjoint(each.columns):
                found.append(each)
                taken.update(each.columns)
    return found


def _rank(found: Rotation, numbers: dict[str, Array]) -> tuple[float, bool]:
    """Beside a column of zeros, a quaternion fits in two places. A position moves."""
    position = _position_for(found.columns, numbers)
    return max(found.error, 1e-5), not (position and all(np.ptp(numbers[n]) for n in position[::2]))


def _error(values: Array) -> float:
    """How far nearly all rows of (N, 4, 9, 12 or 16) are from holding a rotation."""
    if values.shape[1] == 4:
        return float(np.quantile(np.abs(np.linalg.norm(values, axis=1) - 1), 0.95))
    matrices = values.reshape(len(values), -1, 3 if values.shape[1] == 9 else 4)
    turns = matrices[:, :3, :3]
    errors = np.abs(turns @ turns.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    if values.shape[1] == 16:
        errors += np.abs(values[:, 15] - 1)
    return float(np.quantile(errors, 0.95))


def _windows(table: Table, columns: list[str], width: int) -> Iterator[tuple[str, ...]]:
    """Runs of neighbouring columns that share their rows, and their array if they have one."""

    def kind(name: str) -> tuple[str, int, int]:
        rows = table.columns[name].rows
        return _family(name) if name in table.nameless else "", len(rows), int(rows[0])

    for _, run in groupby(columns, kind):
        own = list(run)
        yield from (tuple(own[first : first + width]) for first in range(len(own) - width + 1))


def _position_for(rotation: tuple[str, ...], numbers: dict[str, Array]) -> list[str]:
    """The three columns before or after it in its array, or else the nearest array of three."""
    if len(rotation) > 9:
        return []
    columns = list(numbers)
    first, stop = columns.index(rotation[0]), columns.index(rotation[-1]) + 1
    sides = [
        each
        for each in (columns[max(first - 3, 0) : first], columns[stop : stop + 3])
        if len(each) == 3
    ]
    if own := [side for side in sides if {*map(_family, side)} == {_family(rotation[0])}]:
        return own[0]
    arrays = [list(run) for _, run in groupby(columns, _family)]
    triples = sorted(
        (a for a in arrays if len(a) == 3), key=lambda a: abs(columns.index(a[2]) - first)
    )
    triples = [each for each in triples + sides if not any(says(n, _NOT_POSITIONS) for n in each)]
    return next(
        (each for each in triples if says(each[0], names.POSITIONS)), triples[0] if triples else []
    )


def _likeliest_clock(table: Table, taken: Collection[str]) -> str | None:
    """A column that never falls, and keeps near a straight line. One that counts comes last."""
    clocks = []
    for name, values in _numbers(table).items():
        if name in taken or len(table.columns[name].rows) < table.length or len(values) < 3:
            continue
        steps, line = np.diff(values), np.linspace(values[0], values[-1], len(values))
        straight = np.abs(values - line).max() < 0.15 * (values[-1] - values[0])
        counts = values[-1] - values[0] == table.length - 1
        if straight and steps.min() >= 0 and np.mean(steps > 0) > 0.5 and not counts:
            clocks.append((np.abs(values - line).max() / np.ptp(values) > 0.02, name))
    return min(clocks, key=lambda each: each[0])[1] if clocks else None


def _numbers(table: Table) -> dict[str, Array]:
    """(rows,) of each column of numbers, from evenly spread rows."""
    found = {}
    for name in filter(table.is_numeric, table.columns):
        if len(values := table.block([name]).values[:, 0]):
            found[name] = values[
                np.linspace(0, len(values) - 1, min(table.length, LOOKED_AT_ROWS))
                .round()
                .astype(int)
            ]
    return found


def _family(name: str) -> str:
    return re.sub(r"\d+\W*$", "", split_unit(name)[0])
