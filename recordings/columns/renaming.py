"""Renames the columns that a mapping names to the names that they have in a native file."""

from dataclasses import replace

from ...model import RecordingError
from ...model.channels import (
    FORCE,
    GRASP,
    GRIPPER,
    GROUND_TRUTH,
    ORIENTATION,
    POSE,
    POSITION,
    TORQUE,
    WRENCH,
)
from ..tables.mapping import NONE, SETTINGS, Mapping
from ..tables.names import expanded, listed, matching, part_of
from ..tables.table import Table
from ..tables.units import split_unit
from .clocks import ARRIVAL

SINGLE_COLUMN_KEYS = ("t", *POSE, *WRENCH, GRIPPER, GRASP, *GROUND_TRUTH)
"""The keys of a mapping that name exactly one column."""
_ANGLES, _QUATERNION, _MATRIX = (tuple(f"rotation_{i}" for i in range(n)) for n in (3, 4, 9))
_POSE_MATRICES = tuple(tuple(f"pose_{i}" for i in range(count)) for count in (12, 16))
_GROUPS = {
    "pose": (POSITION, POSITION + _ANGLES, POSITION + _QUATERNION, *_POSE_MATRICES),
    "position": (POSITION,),
    "orientation": (_ANGLES, _QUATERNION, _MATRIX),
    "wrench": (WRENCH, FORCE),
    "force": (FORCE,),
    "torque": (TORQUE,),
}
"""For each key that names a group of columns, the native names for each size of group."""
CHANNEL_KEYS = (*SINGLE_COLUMN_KEYS, *_GROUPS)


def renamed(table: Table, mapping: Mapping) -> tuple[Table, Mapping]:
    """The table with columns renamed or dropped as the mapping says, and the remaining entries."""
    targets: dict[str, str] = {}
    left: Mapping = {}
    for key, value in mapping.items():
        wanted = [value] if value in table.columns else expanded(value)
        if key in SETTINGS or value == NONE or (key, value) == ("t", ARRIVAL):
            left[key] = value
        elif len(wanted) > 1 or key in _GROUPS.keys() - {"pose", "wrench"}:
            columns = _columns(table, key, wanted)
            targets |= dict(zip(_native_names(table, key, len(columns)), columns, strict=True))
        elif key in SINGLE_COLUMN_KEYS or (key not in _GROUPS and _is_one_column(table, value)):
            targets[key] = one_column(table, key, value)
            left |= {key: value} if key == "t" else {}
        else:
            left[key] = value

    unwanted = {key for key, value in mapping.items() if value == NONE and key != "t"}
    unwanted |= {*(FORCE if "force" in unwanted else ()), *(TORQUE if "torque" in unwanted else ())}
    unwanted |= set(WRENCH) if "wrench" in unwanted else set()
    if "orientation" in unwanted or _ANGLES[0] in targets:
        unwanted |= set(ORIENTATION)
    if _POSE_MATRICES[0][0] in targets:
        unwanted |= set(POSE)
        left["pose"] = "pose"
    gone = {name.lower() for name in (*targets, *unwanted)}
    columns_left = {
        name: column
        for name, column in table.columns.items()
        if name not in targets.values() and split_unit(name)[0].lower() not in gone
    }
    origins = {_with_unit_of(old, new): old for new, old in targets.items()}
    new_columns = {new: table.columns[old] for new, old in origins.items()}
    return replace(table, columns=new_columns | columns_left, origins=origins), left


def _with_unit_of(old: str, new: str) -> str:
    unit = split_unit(old)[1]
    standard = new.rpartition(".")[2] in SINGLE_COLUMN_KEYS or part_of(new) is not None
    return f"{new} [{unit}]" if unit and standard else new


def _native_names(table: Table, key: str, count: int) -> tuple[str, ...]:
    """The native names of `count` columns under a key. An unknown key names an object's pose."""
    shapes = _GROUPS.get(key) or tuple(
        tuple(f"{key}.{n}" for n in each) for each in _GROUPS["pose"]
    )
    if key in SINGLE_COLUMN_KEYS or count not in map(len, shapes):
        counts = (
            "1" if key in SINGLE_COLUMN_KEYS else " or ".join(str(len(shape)) for shape in shapes)
        )
        raise RecordingError(
            f"{table.source}: {key} takes {counts} columns, not {count}. List those."
        )
    return next(shape for shape in shapes if len(shape) == count)


def _columns(table: Table, key: str, wanted: list[str]) -> list[str]:
    if len(wanted) > 1:
        return [one_column(table, key, name) for name in wanted]
    return matching(wanted[0], list(table.columns))


def _is_one_column(table: Table, name: str) -> bool:
    return len(matching(name, list(table.columns))) == 1


def one_column(table: Table, key: str, name: str) -> str:
    """The one column that `name` matches. Otherwise raises an error about the mapping's `key`."""
    found = matching(name, list(table.columns))
    if (
        len(found) > 1
        and len(values := [n for n in found if n.endswith(("/position", "/data"))]) == 1
    ):
        return values[0]
    if len(found) != 1:
        raise RecordingError(
            f"{table.source} has {'several columns' if found else 'no column'} {name} for {key}. "
            f"Choose from {listed(found or list(table.columns), 60)}."
        )
    return found[0]
