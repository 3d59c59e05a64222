"""Guesses poses and clocks from a table's numbers, where its column names say nothing."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...model import RecordingError
from ...model.channels import POSE, WRENCH
from ...model.frozen import Array
from ..tables import names
from ..tables.names import abbreviated, listed, says
from ..tables.questions import Question
from ..tables.table import LARGEST, Table
from ..tables.units import split_unit

LOOKED_AT_ROWS = 200
SINCE_1970 = 1e9
"""A column that rises from beyond this is a clock: nothing else that a robot measures is."""
TOLERANCE = 0.02
"""By how much a rounded or interpolated quaternion or rotation matrix may miss unit length. Most
rows of a real one miss it by far less, unless it has only two decimals."""
_NOT_POSITIONS = names.RATE | names.FORCES | {"torque", "wrench", "joint", "time"}
_JOINTS = frozenset({"joint", "joints", "q", "qpos", "qvel", "dq", "motor", "motors", "theta"})
_NOT_POSES = _NOT_POSITIONS | _JOINTS | names.COMMANDED | names.OBJECT | {"gripper", "camera"}
_NOT_CLOCKS = (_NOT_POSES | names.POSITIONS | names.ROTATIONS) - {"time", "d", "set"}
_NOT_CLOCKS |= {"pose", "poses", "state", "states", "obs", "observation", "observations"}
WIDEST_STATE = 8
"""A `state` with more values than a pose and two fingers holds the joints of several arms."""


class Rotation(NamedTuple):
    """Neighbouring columns that hold a quaternion (4), a rotation matrix (9), or a pose matrix (12
    or 16)."""

    columns: tuple[str, ...]
    error: float
    """How far the columns are from holding an exact rotation, to compare with `TOLERANCE`."""


def guess_pose(table: Table) -> Question | None:
    """Proposes as the tool's pose a pose matrix, or an orientation with the position beside it."""
    numbers = _sampled_numbers(table)
    poses = {
        tuple(position + list(found.columns)): found
        for found in rotations(table)
        if len(position := _position_for(found.columns, numbers)) == 3 or len(found.columns) > 9
    }
    measured = [pose for pose in poses if not says(pose[-1], names.COMMANDED | names.OBJECT)]
    if not (best := [pose for pose in measured if says(pose[-1], names.TOOL)] or measured):
        return None
    pose, rotation = best[0], poses[best[0]].columns
    answer = {"pose": abbreviated(pose)}
    if len(rotation) == 9:
        answer = {"position": abbreviated(pose[:3]), "orientation": abbreviated(rotation)}
    if len(best) > 1:
        choices = listed([abbreviated(each) for each in best], 8).replace(", ", " or ")
        return Question(f"Several sets of columns hold poses: the tool's is {choices}.", answer)
    what = "a unit quaternion" if len(rotation) == 4 else "a rigid matrix"
    text = f"The pose is taken from {abbreviated(pose)}, as {abbreviated(rotation)} hold {what}."
    is_named = _family(pose[0]) == _family(rotation[0]) or says(pose[0], names.POSITIONS)
    return Question(text, answer, settled=len(rotation) > 9 or is_named)


def guess_position(table: Table) -> Question | None:
    """Proposes the first columns of the likeliest array, besides a clock, as the position or pose.

    Numbers alone cannot prove a position, so only a name can settle the question.
    """
    clock = sure_clock(table)
    arrays = [run for run in unnamed_arrays(table) if not says(run[0], _NOT_POSES)]
    arrays = [[name for name in run if name != clock] for run in arrays]
    states = frozenset({"state", "states"})
    arrays = [
        a for a in arrays if len(a) >= 3 and not (len(a) > WIDEST_STATE and says(a[0], states))
    ]
    if not arrays:
        return None
    of_tool = [each for each in arrays if says(each[0], names.TOOL)]
    columns = (of_tool or arrays)[0]
    if len(of_tool) == 1 and len(columns) == 6 and says(columns[0], names.POSITIONS):
        text = f"{abbreviated(columns)} are taken for a position and three angles."
        return Question(text, {"pose": abbreviated(columns)}, settled=True)
    if len(columns) not in (6, 7, 8) or _are_velocities(table, columns[:6]):
        return Question(
            "No columns hold an orientation, and the first three may be the position. If they are "
            "joints, give --urdf FILE instead.",
            {"position": abbreviated(columns[:3])},
        )
    return Question(
        "No columns hold a quaternion or a matrix, and the first six may be a position and three "
        "angles. If they are joints, give --urdf FILE instead.",
        {"pose": abbreviated(columns[:6])},
    )


def guess_time(table: Table) -> Question | None:
    """Proposes a column that rises steadily as the time, if there is one."""
    if not (clocks := _likely_clocks(table)):
        return None
    clock, *others = clocks
    values = table.block([clock]).values[:, 0]
    settled = is_surely_a_clock(values) and (clock in table.nameless or values[0] > SINCE_1970)
    text = f"The time is taken from {clock}, which rises steadily."
    text += f" So do {listed(others, 6)}: --map t=COLUMN picks another." * bool(others)
    caveat = "" if settled else " If it is no clock, give the samples per second with --rate HZ."
    return Question(text + caveat, {"t": clock}, settled=settled)


def sure_clock(table: Table) -> str | None:
    """The column that holds the times without being named so, if its numbers make that certain."""
    guess = guess_time(table)
    return guess.answer["t"] if guess and guess.settled else None


def is_surely_a_clock(values: Array) -> bool:
    """Whether (n,) values rise steadily, from about zero or to beyond any position or angle."""
    if not _rises_steadily(values):
        return False
    return bool(abs(values[0]) < 0.1 * (values[-1] - values[0]) or values[-1] > 2 * np.pi)


def unnamed_arrays(table: Table) -> list[list[str]]:
    """The columns of each array of numbers whose columns have no names."""
    columns = (name for name in table.columns if name in table.nameless and table.is_numeric(name))
    return [list(run) for _, run in groupby(columns, _family)]


def likelier_order(quaternions: Array) -> str:
    """Guesses whether (n, 4) quaternions are `wxyz` or `xyzw`.

    Tools point down rather than up. Failing that, many libraries keep the scalar positive, and ROS,
    which does not, has it last.
    """
    squares = quaternions.clip(-1, 1) ** 2
    upwards = {
        order: np.median(1 - 2 * squares[:, x : x + 2].sum(axis=1))
        for order, x in (("xyzw", 0), ("wxyz", 1))
    }
    if min(upwards.values()) < -0.7 and max(upwards.values()) > 0.3:
        return min(upwards, key=upwards.__getitem__)
    first, last = (bool((quaternions[:, index] >= 0).all()) for index in (0, 3))
    return "wxyz" if first and not last else "xyzw"


def likelier_angles(radians: Array) -> str:
    """Guesses whether (n, 3) angles in rad are `rpy` or `rotvec`.

    They are `rpy` if the pitch keeps within a right angle and the tool then points down, more so
    than with a rotation vector.
    """
    if (np.abs(radians).max(axis=0) > np.array([1, 0.5, 1]) * np.pi + 1e-3).any():
        return "rotvec"
    angle = np.linalg.norm(radians, axis=1).clip(1e-9)
    up_by_vector = np.mean(np.cos(angle) + (1 - np.cos(angle)) * (radians[:, 2] / angle) ** 2)
    up_by_rpy = np.mean(np.cos(radians[:, 0]) * np.cos(radians[:, 1]))
    return "rpy" if up_by_rpy < min(up_by_vector, -0.5) else "rotvec"


def rotations(table: Table, among: Collection[str] | None = None) -> list[Rotation]:
    """The sets of neighbouring columns whose numbers are quaternions, rotations or pose matrices.

    Where sets overlap, the widest and then the most exact is kept.
    """
    numbers = _sampled_numbers(table, among)
    found: list[Rotation] = []
    taken: set[str] = set()
    for width in (16, 12, 9, 4):
        windows = [
            Rotation(columns, error)
            for columns in _windows(table, list(numbers), width)
            if (error := _rotation_error(np.column_stack([numbers[name] for name in columns])))
            < TOLERANCE
        ]
        for each in sorted(windows, key=lambda each: _rank(each, numbers)):
            if taken.isdisjoint(each.columns):
                found.append(each)
                taken.update(each.columns)
    return found


def _rank(found: Rotation, numbers: dict[str, Array]) -> tuple[float, bool]:
    """A sort key that prefers exact rotations, and then those beside a position that moves.

    Next to a column of zeros, a quaternion fits in two places.
    """
    position = _position_for(found.columns, numbers)
    return max(found.error, 1e-5), not (position and all(np.ptp(numbers[n]) for n in position[::2]))


def _rotation_error(values: Array) -> float:
    """How far (n, 4) quaternions or (n, 9), (n, 12) or (n, 16) matrices are from being rotations,
    as the 95th percentile over the rows."""
    if values.shape[1] == 4:
        errors = np.abs(np.linalg.norm(values, axis=1) - 1)
        is_coarse = np.allclose(values, values.round(2), rtol=0, atol=1e-7)
        is_chance = np.median(errors) > TOLERANCE / 10 and not is_coarse
        return np.inf if is_chance else float(np.quantile(errors, 0.95))
    matrices = values.reshape(len(values), -1, 3 if values.shape[1] == 9 else 4)
    blocks = matrices[:, :3, :3]
    errors = np.abs(blocks @ blocks.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    if values.shape[1] == 16:
        errors += np.abs(values[:, 15] - 1)
    return float(np.quantile(errors, 0.95))


def _windows(table: Table, columns: list[str], width: int) -> Iterator[tuple[str, ...]]:
    """Each run of `width` neighbouring columns that share their rows, and their array if any."""

    def kind(name: str) -> tuple[str, int, int]:
        rows = table.columns[name].rows
        return _family(name) if name in table.nameless else "", len(rows), int(rows[0])

    for _, run in groupby(columns, kind):
        own = list(run)
        yield from (tuple(own[first : first + width]) for first in range(len(own) - width + 1))


def _position_for(rotation: tuple[str, ...], numbers: dict[str, Array]) -> list[str]:
    """The position columns that go with a rotation: the three before or after it in its array, or
    else the nearest array of three."""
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


def _likely_clocks(table: Table) -> list[str]:
    """The columns that rise steadily and are no row counters, the likeliest clock first.

    In an array that is named for something else, one must be the first or last column, and
    certainly a clock.
    """
    taken = {*table.used, *table.origins}
    arrays = unnamed_arrays(table)
    named = {name for run in arrays if says(run[0], _NOT_CLOCKS) for name in run}
    # Three or six columns are whole vectors, with none to spare for a clock.
    edges = {name for run in arrays if len(run) not in (3, 6) for name in (run[0], run[-1])}
    clocks = {}
    for name, values in _sampled_numbers(table).items():
        if name in taken or split_unit(name)[0].rpartition(".")[2] in POSE + WRENCH:
            continue
        if len(table.columns[name].rows) < table.length or not _rises_steadily(values):
            continue
        error = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
        is_straight = error < 0.02 * (values[-1] - values[0])
        is_sure = is_surely_a_clock(values)
        if name in named and not (name in edges and is_straight and is_sure):
            continue
        if values[-1] - values[0] != table.length - 1:
            clocks[name] = values[0] > SINCE_1970, is_sure, is_straight, name in edges
    return sorted(clocks, key=clocks.__getitem__, reverse=True)


def _rises_steadily(values: Array) -> bool:
    """Whether (n,) values never fall, and keep their pace at both ends, where a motion rests."""
    if len(values) < 3 or not np.abs(values).max() < LARGEST:
        return False
    steps, span = np.diff(values.astype(float)), values[-1] - values[0]
    if steps.min() < 0 or np.mean(steps > 0) <= 0.5:
        return False
    tenth = max(len(steps) // 10, 1)
    slowest_end = min(steps[:tenth].mean(), steps[-tenth:].mean())
    error = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(error < 0.15 * span and slowest_end > 0.5 * np.median(steps))


def _are_velocities(table: Table, columns: list[str]) -> bool:
    """Whether the last three of six columns follow the steps of the first three."""
    values = table.block(columns).values
    steps, rates = np.diff(values[:, :3], axis=0).ravel(), values[1:, 3:].ravel()
    return bool(steps @ rates > 0.95 * np.linalg.norm(steps) * np.linalg.norm(rates) > 0)


def _sampled_numbers(table: Table, among: Collection[str] | None = None) -> dict[str, Array]:
    """Up to `LOOKED_AT_ROWS` evenly spread values of each numeric column, as (k,) in the file's
    units. Flaws in the columns are not reported."""
    found, quiet_table = {}, replace(table, warnings=[])
    for name in table.columns:
        if (among is not None and name not in among) or not table.is_numeric(name):
            continue
        try:
            values = quiet_table.block([name]).values[:, 0]
        except RecordingError:
            continue
        rows = np.linspace(0, len(values) - 1, min(table.length, LOOKED_AT_ROWS))
        found[name] = values[rows.round().astype(int)]
    return found


def _family(name: str) -> str:
    """A column's name without its unit and its last number, which an array's columns share."""
    return re.sub(r"\d+\W*$", "", split_unit(name)[0])
