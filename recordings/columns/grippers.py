"""Finds and scales the columns of the gripper's opening and of its grasp flag."""

import numpy as np

from ...model.frozen import Array
from ..tables import names
from ..tables.mapping import Mapping
from ..tables.names import listed, on_side_of, part_of, says, words
from ..tables.table import Column, Table
from ..tables.units import UNITS, split_unit

GRIPPING = frozenset({"gripper", "grip", "finger", "jaw", "knuckle", "grasp", "grasped"})
WIDEST_OPENING_M = 0.3
"""An opening that exceeds this but stays within 1 is a share of the stroke, not metres."""
_OPENING = frozenset(
    {"gripper", "position", "pos", "width", "opening", "data", "value", "state", "joint", "qpos"}
)
_LOOSE_OPENING = frozenset({"states", "positions", "widths", "pose", "open", "aperture"})
"""Words for the opening that count in a file of arrays, for a single column, if no other does."""
_HOLDING = frozenset({"grasp", "grasped", "grasping", "gripping", "holding"})
_NOT_OPENING = (
    names.COMMANDED | names.RATE | _HOLDING | {"header", "max", "min", "force", "torque", "layout"}
)
_LEVELS = {"open": 1.0, "opened": 1.0, "closed": 0.0, "close": 0.0, "shut": 0.0, "": np.nan}
_CLOSING = frozenset({"robotiq", "knuckle"})


def find_opening(table: Table, tool: str) -> str | None:
    """The column of the measured opening of the gripper on the pose named `tool`.

    None if there is none, or several differ.
    """

    def last_word(name: str) -> str:
        return [word for word in ("", *words(split_unit(name)[0])) if not word.isdecimal()][-1]

    measured = [
        name
        for name in table.columns
        if says(name, GRIPPING) and not says(name, _NOT_OPENING)
        if table.is_numeric(name) or _holds_open_closed(table, name)
    ]
    found = [name for name in measured if last_word(name) in _OPENING]
    if table.contents and not found:
        single = [name for name in measured if name not in table.nameless]
        found = [name for name in single if last_word(name) in _LOOSE_OPENING]
    found = found if _move_alike(table, found) else on_side_of(tool, found)
    are_one = _move_alike(table, found) or (bool(table.contents) and _are_copies(table, found))
    chosen = _one_of(table, "gripper", found[:1] if are_one else found)
    if chosen is not None and (says(chosen, _CLOSING) or "/finger_joint/" in chosen):
        table.warnings.append(
            f"{chosen} is taken for the opening, but such joints grow as the gripper closes. "
            "If so, turn it round with --map gripper_scale=-S --map gripper_offset=WIDEST."
        )
    return chosen


def convert_open_closed(table: Table, name: str) -> None:
    """Turns a column of `open` and `closed` into one of 1 and 0."""
    if _holds_open_closed(table, name):
        levels = [_LEVELS[text.lower()] for text in table.texts(name)]
        table.columns[name] = Column(table.columns[name].rows, np.array(levels))


def _holds_open_closed(table: Table, name: str) -> bool:
    cells = table.columns[name].cells
    return (
        not isinstance(cells, np.ndarray) and {c.strip().lower() for c in cells} <= _LEVELS.keys()
    )


def scaled_opening(table: Table, name: str, numbers: Array, mapping: Mapping) -> Array:
    """The (n,) opening, from a column's (n,) `numbers`, scaled by its unit and the mapping.

    The result is in m if the column has a unit of length. Otherwise any scale will do that grows as
    the gripper opens, and that the robot uses too.
    """
    unit = UNITS["length"].get(split_unit(name)[1])
    if unit is None and "gripper_scale" not in mapping:
        if (most := np.abs(numbers).max()) > 1.0:
            # A task that begins shut and ends wide open is rarer than a scale that runs backwards.
            shares = (numbers[[0, -1]] - numbers.min()) / (np.ptp(numbers) or 1.0)
            (table.warnings if shares[0] < 0.1 and shares[1] > 0.5 else table.assumed).append(
                f"{table.origins.get(name, name)} is on a scale of its own, up to {most:.3g}, and "
                "is taken to grow as the gripper opens. If it grows as it closes, give --map "
                f"gripper_scale=-1 --map gripper_offset={100 if most <= 100 else max(most, 255):g}."
            )
        elif table.contents and numbers[0] < 0.1 * most and most > WIDEST_OPENING_M:
            table.warnings.append(
                f"{table.origins.get(name, name)} begins near 0, which is taken for closed. If 0 "
                "is open, give --map gripper_scale=-1 --map gripper_offset=1."
            )
        elif "finger" in words(name):
            table.assumed.append(
                f"{name} is one finger's travel. --map gripper_scale=2 makes it the width."
            )
    scale = (unit or 1.0) * float(mapping.get("gripper_scale", 1))
    return float(mapping.get("gripper_offset", 0)) + scale * numbers


def find_grasp(table: Table, tool: str) -> str | None:
    """The column that says whether the gripper on `tool` holds something, if there is just one."""
    found = [
        name
        for name in table.columns
        if _HOLDING.intersection([word for word in words(name) if word != "data"][-1:])
        and part_of(name) is None
        and table.is_numeric(name)
    ]
    return _one_of(table, "grasp", on_side_of(tool, found))


def _one_of(table: Table, channel: str, found: list[str]) -> str | None:
    """The only candidate for a channel, preferring its exact name. Several give a warning."""
    found = [name for name in found if words(split_unit(name)[0]) == (channel,)] or found
    if len(found) > 1:
        table.warnings.append(
            f"No {channel} is read, as there are several: {listed(found)}. "
            f"Pick one with --map {channel}=NAME, or none."
        )
    return found[0] if len(found) == 1 else None


def _are_copies(table: Table, found: list[str]) -> bool:
    """Whether the columns are equal, as where a data set has a value alone and in its state."""
    cells = [table.columns[name].cells for name in found]
    return all(np.array_equal(each, cells[0]) for each in cells)


def _move_alike(table: Table, found: list[str]) -> bool:
    """Whether the columns are fingers that move by the same amount, as those of one gripper do."""
    rows = [table.columns[name].rows for name in found]
    if len(found) < 2 or not all(
        "finger" in name.lower() or "knuckle" in name.lower() for name in found
    ):
        return False
    if not all(np.array_equal(each, rows[0]) for each in rows):
        return False
    sizes = np.abs(table.block(found).values)
    return bool(len(sizes) and np.ptp(sizes, axis=1).max() <= 0.05 * sizes.max())
