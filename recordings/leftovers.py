"""Reports the columns that were left unread, and the flags that would read them."""

from collections.abc import Collection

from ..model.channels import FORCE, GRIPPER, ORIENTATION
from .grippers import GRIPPING
from .guessing import rotations
from .mapping import Mapping
from .names import abbreviated, listed, says, words
from .questions import as_flags
from .table import Table
from .units import split_unit

_ANGLES = {("a", "b", "c"): "euler-ZYX", ("w", "p", "r"): "euler-xyz"}
"""The convention of Euler angles by their letters: KUKA's A, B, C and Fanuc's W, P, R."""
_BARE = ("data",), ("column",)
_FORCELIKE = frozenset({"f", "fx", "fy", "fz", "ft", "force", "wrench"})


def remark_on_leftovers(table: Table, mapping: Mapping, channels: Collection[str]) -> None:
    """Notes unread columns, and warns if they may hold a missing orientation, wrench or gripper."""
    left = [
        name for name in table.columns if name not in table.used and "header" not in words(name)
    ]
    if unread := [name for name in left if name not in channels and table.is_numeric(name)]:
        table.assumed.append(
            f"Not read: {listed(abbreviated(unread).split(','), 12)}. "
            "--map NAME=COLUMNS reads a channel or an object."
        )
    if ORIENTATION[0] not in channels and "orientation" not in mapping:
        table.warnings += _about_rotations(table, left) or _about_angles(left, mapping)
    forces = [name for name in left if says(name, _FORCELIKE)]
    bare = [name for name in left if name in table.nameless and words(name)[:-1] in _BARE]
    if FORCE[0] not in channels and mapping.keys().isdisjoint({"wrench", "force"}):
        if len(forces) >= 3:
            table.warnings.append(
                f"There is no wrench. If {listed(forces, 6)} hold it, give --map wrench=COLUMNS."
            )
        elif len(bare) >= 6:
            table.warnings.append(
                "There is no wrench. If the next six columns hold it, give "
                f"{as_flags({'wrench': abbreviated(bare[:6])})}."
            )
    fingers = [name for name in left if says(name, GRIPPING) and table.is_numeric(name)]
    told = any("No gripper is read" in each for each in table.warnings)
    if GRIPPER not in channels and GRIPPER not in mapping and fingers and not told:
        table.warnings.append(
            f"There is no gripper. If one of {listed(fingers, 6)} is its opening, give --map "
            "gripper=COLUMN, or grasp=COLUMN for one that says whether it is closed."
        )


def _about_angles(left: list[str], mapping: Mapping) -> list[str]:
    """A warning if the names of unread columns, or the mapping, suggest Euler angles."""
    by_letter = {split_unit(name)[0].lower(): name for name in left}
    for letters, convention in _ANGLES.items():
        if set(letters) <= by_letter.keys():
            names = ",".join(split_unit(by_letter[letter])[0] for letter in letters)
            return [
                f"There is no orientation. If {names} hold it, give --map orientation={names} "
                f"--map rotation={convention}."
            ]
    if "rotation" in mapping or not by_letter.keys().isdisjoint({"roll", "pitch", "yaw"}):
        return ["There is no orientation. Name three or four columns with --map orientation=A,B,C."]
    return []


def _about_rotations(table: Table, left: list[str]) -> list[str]:
    """A warning if unread columns hold a quaternion, or all or part of a rotation matrix."""
    if halves := [name for name in left if words(name)[-3:-1] == ("6", "d")]:
        return [
            f"There is no orientation. {abbreviated(halves[:6])} may be two rows or two columns "
            "of a rotation matrix, which are not read. Save a quaternion or the whole matrix."
        ]
    found = [each.columns for each in rotations(table, set(left)) if len(each.columns) <= 9]
    return [
        f"There is no orientation, but {abbreviated(columns)} hold a rotation. If it is the "
        f"tool's, give {as_flags({'orientation': abbreviated(columns)})}."
        for columns in found[:1]
    ]
