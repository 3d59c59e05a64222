"""Reports the columns that were left unread, and the flags that would read them."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ...model.channels import FORCE, GRIPPER, ORIENTATION
from ..columns.drivers import may_be_frankas_wrench
from ..columns.grippers import GRIPPING
from ..columns.guessing import rotations, unnamed_arrays
from ..columns.spellings import respelled_wrenches
from ..tables.mapping import Mapping
from ..tables.names import COMMANDED, OBJECT, TOOL, abbreviated, listed, says, words
from ..tables.questions import as_flags
from ..tables.table import Table
from ..tables.units import split_unit

_ANGLES = {
    ("a", "b", "c"): "euler-ZYX",
    ("w", "p", "r"): "euler-xyz",
    ("theta x", "theta y", "theta z"): "euler-xyz",
}
"""The convention of Euler angles by what they have in place of x, y and z: KUKA's A, B, C,
Fanuc's W, P, R, and Kinova's theta."""
_BARE = ("data",), ("column",)
_FRANKA_CAVEAT = (
    " If it is a Franka's, add --map wrench_sign=by_tool, and for its O_F_ext_hat_K also "
    "--map wrench_frame=base."
)
_TURNLIKE = frozenset({"roll", "pitch", "yaw", "euler", "rpy", "rotvec", "orientation"})
_FORCELIKE = frozenset(
    {"f", "fx", "fy", "fz", "ft", "fts", "force", "forces", "wrench", "wrenches"}
)


def remark_on_leftovers(
    table: Table, mapping: Mapping, channels: Collection[str], pose: Sequence[str]
) -> None:
    """Notes unread columns, and warns if they may hold a missing orientation, wrench or gripper.

    Args:
        channels: The channels that were read.
        pose: The columns of the tool's pose. Empty if it was computed from joints.
    """
    left = [
        name for name in table.columns if name not in table.used and "header" not in words(name)
    ]
    pose = [table.origins.get(name, name) for name in pose]
    if unread := [name for name in left if name not in channels and table.is_numeric(name)]:
        table.assumed.append(
            f"Not read: {listed(abbreviated(unread).split(','), 12)}. "
            "--map NAME=COLUMNS reads a channel or an object."
        )
    if ORIENTATION[0] not in channels and "orientation" not in mapping:
        table.warnings += _about_rotations(table, left) or _about_angles(table, left, mapping, pose)
    if FORCE[0] not in channels and mapping.keys().isdisjoint({"wrench", "force"}):
        table.warnings += _about_wrenches(table, left)
    told = any("No gripper is read" in each for each in table.warnings)
    if GRIPPER not in channels and GRIPPER not in mapping and not told:
        table.warnings += _about_fingers(table, left) or _about_rest_of_state(table, pose)


def _offer(table: Table, text: str, answer: Mapping) -> list[str]:
    """A warning that ends with the flags for `answer`, which also join any error's flags."""
    table.offers[f"{text}, keep {as_flags(answer)} among the flags."] = answer
    return [f"{text}, give {as_flags(answer)}."]


def _bare(table: Table, left: list[str]) -> list[str]:
    """The unread columns that have nothing but a number."""
    return [name for name in left if name in table.nameless and words(name)[:-1] in _BARE]


def _about_wrenches(table: Table, left: list[str]) -> list[str]:
    """A warning if unread columns are named like forces, or are six or more without names."""
    forces = [name for name in left if says(name, _FORCELIKE)]
    bare = _bare(table, left)
    named = [each.force + each.torque for each in respelled_wrenches(table)]
    if columns := named[0] if named else forces * (len(forces) in (3, 6)):
        flags = as_flags({"wrench": abbreviated(columns)})
        caveat = _FRANKA_CAVEAT * may_be_frankas_wrench(columns[0])
        return [f"There is no wrench. If {listed(list(columns))} hold it, give {flags}.{caveat}"]
    if len(forces) >= 3:
        return [f"There is no wrench. If {listed(forces, 6)} hold it, give --map wrench=COLUMNS."]
    if len(bare) >= 6:
        flags = as_flags({"wrench": abbreviated(bare) if len(bare) == 6 else "COLUMNS"})
        return [f"There is no wrench. If six of {abbreviated(bare)} hold it, give {flags}."]
    return []


def _about_fingers(table: Table, left: list[str]) -> list[str]:
    """A warning if unread columns are named like a gripper's."""
    if not (fingers := [name for name in left if says(name, GRIPPING) and table.is_numeric(name)]):
        return []
    return [
        f"There is no gripper. If one of {listed(fingers, 6)} is its opening, give --map "
        "gripper=COLUMN, or grasp=COLUMN for one that says whether it is closed."
    ]


def _about_rest_of_state(table: Table, pose: Sequence[str]) -> list[str]:
    """A warning if the pose's array has one more value, or two fingers at a and −a."""
    if len(pose) < 6 or not says(pose[-1], TOOL | {"state", "states", "pose"}):
        return []
    stem = re.sub(r"\d+$", "", pose[-1])
    rest = next((run for run in unnamed_arrays(table) if re.sub(r"\d+$", "", run[0]) == stem), [])
    rest = [name for name in rest if name not in table.used]
    if len(rest) not in (1, 2):
        return []
    if not len(values := table.copy().block(rest).values):
        return []
    answer = {GRIPPER: rest[0]}
    if len(rest) == 2 and not values[:, 0].any():
        answer = {GRIPPER: rest[1]}
    elif len(rest) == 2:
        if np.median(np.abs(values.sum(axis=1))) > 0.1 * np.abs(values).max():
            return []
        answer["gripper_scale"] = "2" if values[:, 0].mean() > 0 else "-2"
    return _offer(table, f"There is no gripper. If {answer[GRIPPER]} follows its opening", answer)


def _about_angles(
    table: Table, left: list[str], mapping: Mapping, pose: Sequence[str]
) -> list[str]:
    """A warning if the names of unread columns, or the mapping, suggest Euler angles."""

    def spaced(name: str) -> str:
        return " ".join(words(split_unit(name)[0]))

    by_words = {spaced(name): name for name in left if table.is_numeric(name)}
    for axes, convention in _ANGLES.items():
        like_position = [re.sub(r"\bx\b", axis, spaced(x)) for x in pose[:1] for axis in axes]
        for wanted in (like_position, axes):
            if wanted and set(wanted) <= by_words.keys():
                columns = [by_words[each] for each in wanted]
                names = ",".join(split_unit(name)[0] for name in columns)
                answer = {"orientation": names, "rotation": convention}
                largest = np.abs(table.copy().block(columns).values).max(initial=0)
                if largest > 2 * np.pi + 0.01 and not split_unit(columns[0])[1]:
                    answer |= {} if "angle_unit" in mapping else {"angle_unit": "deg"}
                return _offer(table, f"There is no orientation. If {names} hold it", answer)
    may_be_angles = len(_bare(table, left)) >= 3 or any(says(name, _TURNLIKE) for name in by_words)
    if "rotation" in mapping or may_be_angles:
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
    if not found:
        return []
    names = abbreviated(found[0])
    text = f"There is no orientation, but {names} hold a rotation. If it is the tool's"
    if says(names, COMMANDED | OBJECT):
        return [f"{text}, give {as_flags({'orientation': names})}."]
    return _offer(table, text, {"orientation": names})
