"""Finds the columns of a table that hold an arm's joint positions, and their unit."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...model import RecordingError
from ...model.frozen import Array
from ..columns.grippers import GRIPPING
from ..columns.guessing import sure_clock, unnamed_arrays
from ..tables import names
from ..tables.mapping import Mapping
from ..tables.names import abbreviated, common_start, says, words
from ..tables.questions import Question
from ..tables.table import Block, Table
from ..tables.units import UNITS, normalise_unit, split_unit
from .urdf import Joint

PERCENT = "percent"
SLACK_RAD, SLACK_M = 0.2, 0.02
"""Calibration may put a real joint this far beyond its limits."""
_JOINTS = frozenset({"joint", "joints", "q", "qpos", "j", "motor", "motors", "axis", "theta", "a"})
_NOT_POSITIONS = (names.RATE - {"d"}) | {
    *("qd", "qdd", "dq", "qvel", "torque", "torques", "tau", "efforts", "velocities", "cos", "sin"),
    *("temperature", "temperatures", "voltage", "moment", "mode", "output", "error", "load"),
}
_POSITION_IN_LIST = re.compile(r"(.*)position([\W_]?\d+\]?)")

Words = tuple[str, ...]


class JointColumns(NamedTuple):
    """One column for each joint of an arm. The joints nearest the root may have none."""

    shared: Words
    """The words that the names of the columns have in common."""
    columns: tuple[str, ...]
    gripper: str | None
    by_name: bool
    """Whether the columns were matched by the joints' names, rather than by numbering."""

    @property
    def is_commanded(self) -> bool:
        return not (names.COMMANDED | {"d"}).isdisjoint(self.shared)


def joint_columns(table: Table, arm: tuple[Joint, ...]) -> list[JointColumns]:
    """Every set of columns that fits the arm, by the joints' names or else by their count."""
    clock = sure_clock(table) if table.nameless else None
    spelled = {
        _with_joint_name(table, column): column
        for column in table.columns
        if isinstance(table.columns[column].cells, np.ndarray) or table.is_numeric(column)
        if column != clock
    }
    by_name = _by_name(spelled, arm)
    taken = {column for each in by_name for column in each.columns}
    by_number = [each for each in _by_number(spelled, len(arm)) if taken.isdisjoint(each.columns)]
    found = [each for each in by_name + by_number if _NOT_POSITIONS.isdisjoint(each.shared)]
    # In a UR's log `actual_current` is in amperes, and elsewhere `current` means measured.
    return [
        each
        for each in found
        if each.shared[-1:] != ("current",) or not names.POSITIONS.isdisjoint(each.shared)
    ]


def guess_joints(table: Table, count: int) -> Question | None:
    """Proposes the first `count` columns besides the clock as the joints, if the file has just one
    array without column names."""
    arrays, clock = unnamed_arrays(table), sure_clock(table)
    if (
        len(arrays) != 1
        or len(columns := [n for n in arrays[0] if n != clock]) < count
        or not count
    ):
        return None
    return Question(
        f"No names say which columns are the URDF's {count} joints, and they may be the first.",
        {"joints": abbreviated(columns[:count])},
    )


def _with_joint_name(table: Table, column: str) -> Words:
    """The words of a column. In an export of `JointState`, `name2` says what `position2` is."""
    found = _POSITION_IN_LIST.fullmatch(column)
    listing = f"{found[1]}name{found[2]}" if found else ""
    if found and listing in table.columns and len(texts := set(table.texts(listing))) == 1:
        return (*words(found[1]), *words(texts.pop()), "position")
    return words(split_unit(column)[0])


def has_joints(table: Table) -> bool:
    """Whether at least three columns are named like joints."""
    signs = (_JOINTS - {"a", "j", "axis"}) | {"shoulder", "elbow", "state"}
    return sum(says(column, signs) for column in table.columns) >= 3


def _by_name(spelled: dict[Words, str], arm: tuple[Joint, ...]) -> list[JointColumns]:
    """The sets of columns named after the arm's joints, in full or without their common prefix."""
    whole = [words(joint.name) for joint in arm]
    prefix = common_start(whole) if len(arm) > 1 else 0
    short = [tuple(word for word in each[prefix:] if word != "joint") for each in whole]
    for keys in (whole, short):
        if keys is short and any(all(map(str.isdecimal, key)) for key in keys):
            break
        groups: dict[tuple[Words, Words], dict[int, str]] = defaultdict(dict)
        lengths, places = set(map(len, keys)), {key: index for index, key in enumerate(keys)}
        for name, column in spelled.items():
            for first, count in ((i, n) for n in lengths for i in range(len(name) - n + 1)):
                if (index := places.get(name[first : first + count])) is not None:
                    groups[name[:first], name[first + count :]][index] = column
        found = [
            JointColumns(
                shared, tuple(own[i] for i in sorted(own)), _gripper(spelled, shared), True
            )
            for (before, after), own in groups.items()
            if min(own) + len(own) == len(arm) and len(own) >= min(len(arm), 3)
            # Columns that count from 0 are not the joints that count from 1.
            if keys[0][-1:] != ("1",) or (*before, *keys[0][:-1], "0", *after) not in spelled
            for shared in [before + after]
        ]
        if found:
            return found
    return []


def _by_number(spelled: dict[Words, str], count: int) -> list[JointColumns]:
    """The sets of `count` numbered columns, taken in the order of the chain. One or two further
    columns are taken for the gripper."""
    families: dict[Words, dict[int, str]] = defaultdict(dict)
    for name, column in spelled.items():
        if digits := [i for i, word in enumerate(name) if word.isdecimal() and len(word) < 4]:
            families[name[: digits[-1]] + name[digits[-1] + 1 :]][int(name[digits[-1]])] = column
    fitting = {
        shared: [own[number] for number in sorted(own)]
        for shared, own in families.items()
        if count <= len(own) <= count + 2 and max(own) - min(own) == len(own) - 1
    }
    named = [shared for shared in fitting if not _JOINTS.isdisjoint(shared)]
    bare = [shared for shared in fitting if shared[-1:] in (("state",), ("data",), ("column",))]
    bare += [shared for shared in fitting if shared in (("position",), ("positions",))]
    actions = [shared for shared in fitting if shared in (("action",), ("actions",))]
    return [
        JointColumns(shared, tuple(own[:count]), _gripper(spelled, shared, own[count:]), False)
        for shared in dict.fromkeys((named or bare) + actions)
        for own in [fitting[shared]]
    ]


def _gripper(spelled: dict[Words, str], shared: Words, more: list[str] | None = None) -> str | None:
    """The column that is named like the joints and like a gripper, or else the first of `more`."""
    beside = (
        column
        for name, column in spelled.items()
        if not GRIPPING.isdisjoint(name) and set(name) - GRIPPING == set(shared) - {"joint"}
    )
    return next(beside, more[0] if more else None)


def read_joints(
    table: Table, columns: tuple[str, ...], joints: tuple[Joint, ...], mapping: Mapping
) -> tuple[Block, str]:
    """The (n, n_joints) joint positions in rad or m, and the file's own unit in words."""
    rows, values = table.block(columns)
    if not len(rows):
        raise RecordingError(f"{table.source}: {columns[0]} has no numbers. Record it again.")
    turning = np.array([joint.kind != "prismatic" for joint in joints])
    own = next((u for c in columns if (u := split_unit(c)[1]) in UNITS["angle"]), None)
    unit = own or normalise_unit(mapping.get("joint_unit", ""))
    lower, upper = np.array([(joint.lower, joint.upper) for joint in joints]).T
    if not unit and (reach := np.abs(values[:, turning]).max(initial=0)) > 4 * math.pi:
        raise Question(
            f"The joints reach {reach:.4g}, which is too far for radians: joint_unit is deg, or "
            f"{PERCENT} if −100 to 100 spans each joint's range.",
            {"joint_unit": "deg"},
        )
    if unit == PERCENT:
        lower, upper = np.maximum(lower, -math.pi), np.minimum(upper, math.pi)
        positions = (lower + upper) / 2 + values / 200 * (upper - lower)
        return Block(rows, positions), "percent of the URDF's ranges, from −100 to 100"
    positions = values * np.where(turning, UNITS["angle"][unit or "rad"], 1.0)
    table.warnings += _beyond_limits(joints, positions, lower, upper)
    return Block(rows, positions), "degrees" if unit == "deg" else "radians"


def _beyond_limits(
    joints: tuple[Joint, ...], values: Array, lower: Array, upper: Array
) -> list[str]:
    """A warning if a joint exceeds its limits in the URDF by more than calibration explains.

    Args:
        values: (n, n_joints) joint positions in rad or m.
        lower, upper: (n_joints,) limits in the same units.
    """
    beyond = np.maximum(lower - values, values - upper).max(axis=0)
    shares = beyond / [SLACK_M if joint.kind == "prismatic" else SLACK_RAD for joint in joints]
    if shares[worst := shares.argmax()] < 1:
        return []
    return [
        f"{joints[worst].name} goes {beyond[worst]:.2f} beyond its limits in the URDF. "
        "Check that this is the URDF of that robot and calibration, and the joints' order and unit."
    ]
