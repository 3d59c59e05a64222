"""Computes the tool's pose from an arm's joints and URDF, and adds it to a table as if from /tf."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from ...model import RecordingError
from ...model.channels import POSE
from ...model.frozen import Array
from ..columns.poses import as_full_poses, compose, inverse
from ..columns.renaming import one_column
from ..tables.mapping import Mapping
from ..tables.names import abbreviated, expanded, listed, words
from ..tables.questions import Question
from ..tables.table import Block, Column, Table
from .joints import JointColumns, guess_joints, joint_columns, read_joints
from .kinematics import Kinematics
from .urdf import Joint, Urdf, is_named_like_a_tool

STILL_SHARE = 0.05
"""An arm is at rest if its joints travel less than this share of the most that any arm's do."""


class _Arm(NamedTuple):
    tool: str
    measured: JointColumns
    commanded: JointColumns | None


def with_pose_from_joints(table: Table, mapping: Mapping) -> tuple[Table, Mapping]:
    """The table with transforms from the base link added, and a mapping that picks the tool's."""
    urdf = Urdf.read(mapping["urdf"])
    base, _, tool = mapping.get("pose", "").removeprefix("tf:").rpartition(":")
    arm = _choose_arm(table, urdf, [urdf.link(tool)] if tool else urdf.tools(), mapping)
    driven, path = urdf.arm_of(arm.tool), urdf.path_to(arm.tool)
    joints = driven[-len(arm.measured.columns) :]
    root = driven[-len(joints) - 1].child if len(joints) < len(driven) else path[0].parent
    base = urdf.link(base or root)
    (rows, positions), unit = read_joints(table, arm.measured.columns, joints, mapping)
    if (poses := _poses(urdf, base, arm.tool, joints, positions)) is None:
        raise RecordingError(
            f"{table.source} lacks joints between {base} and {arm.tool}. Choose the base {root}."
        )
    columns = {name: each for name, each in table.columns.items() if _child(name) != arm.tool}
    table = replace(table, columns=columns, urdf=urdf.as_xml())
    for frame in (_frames(table) & urdf.links) - _in_tf(table) - {base, arm.tool}:
        if (own := _poses(urdf, base, frame, joints, positions)) is not None:
            _add_transform(table, base, frame, Block(rows, own), arm.measured)
    _add_transform(table, base, arm.tool, Block(rows, poses), arm.measured)
    if arm.commanded is not None:
        _add_commands(table, urdf, base, arm, joints, mapping)
    columns_named = abbreviated(arm.measured.columns).replace(",", ", ")
    order = (
        "" if arm.measured.by_name else f", taken in the order {listed([j.name for j in joints])}"
    )
    table.assumed.append(
        f"The tool is the link {arm.tool}, in {base}; --map pose=tf:BASE:LINK picks others. Its "
        f"pose is computed from {columns_named}{order}. Those are in {unit}; "
        "--map joint_unit=rad, deg or percent says otherwise."
    )
    table.used |= set(arm.measured.columns)
    gripper = {"gripper": arm.measured.gripper} if arm.measured.gripper else {}
    return table, gripper | mapping | {"pose": f"tf:{base}:{arm.tool}"}


def _choose_arm(table: Table, urdf: Urdf, tools: list[str], mapping: Mapping) -> _Arm:
    """The one arm and set of joint columns that moves. Raises a `Question` if there are several."""
    arms = [arm for tool in tools for arm in _arms(table, urdf, tool, mapping.get("joints", ""))]
    if not arms:
        needed = max(map(urdf.arm_of, tools), key=len, default=())
        guess = None if "joints" in mapping else guess_joints(table, len(needed))
        raise guess or RecordingError(
            f"{table.source} has no columns that fit the URDF's {len(needed)} joints "
            f"{listed([joint.name for joint in needed])}. {table.described} List them in that "
            "order with --map joints=A,B,C, or give this robot's URDF."
        )
    travels = {arm: np.ptp(table.block(arm.measured.columns).values, axis=0).sum() for arm in arms}
    arms = [arm for arm in arms if travels[arm] >= STILL_SHARE * max(travels.values())]
    arms = [arm for arm in arms if is_named_like_a_tool(arm.tool)] or arms
    arms = [arm for arm in arms if "states" in arm.measured.shared] or arms
    # A Franka's `theta` is at the motors, and its `q` at the links.
    arms = [arm for arm in arms if "theta" not in arm.measured.shared] or arms
    copies = {(arm.tool, table.block(arm.measured.columns).values.tobytes()): arm for arm in arms}
    arms = list(copies.values())
    best = max(arms, key=travels.__getitem__)
    if len(others := list(dict.fromkeys(arm.tool for arm in arms))) > 1:
        raise Question(f"Several arms move: pose is one of {listed(others)}.", {"pose": best.tool})
    if len(arms) > 1:
        choices = {arm: "_".join(arm.measured.shared) for arm in arms}
        raise Question(
            f"Several sets of columns fit the arm: joints is one of {listed([*choices.values()])}.",
            {"joints": choices[best]},
        )
    return best


def _arms(table: Table, urdf: Urdf, tool: str, stated: str) -> list[_Arm]:
    """Each set of measured joints that could move this tool, with what commanded them."""
    joints, wanted = urdf.arm_of(tool), expanded(stated)
    found = joint_columns(table, joints) if joints else []
    if len(wanted) > 1:
        columns = tuple(one_column(table, "joints", name) for name in wanted)
        stated_columns = JointColumns((), columns, None, False)
        return [_Arm(tool, stated_columns, None)] if len(columns) == len(joints) else []
    found = [each for each in found if len(_sides(each.shared) | _sides(words(tool))) < 2]
    measured = [each for each in found if set(words(stated)) <= set(each.shared)]
    measured = [each for each in measured if not each.is_commanded] or measured * bool(stated)
    actions = [each for each in found if not {"action", "actions"}.isdisjoint(each.shared)]
    return [
        _Arm(tool, each, next((a for a in actions if _could_command(each, a)), None))
        for each in measured
        if len(table.block(each.columns).rows)
    ]


def _sides(spelled: tuple[str, ...]) -> set[str]:
    return {"left", "right"}.intersection(spelled)


def _could_command(measured: JointColumns, action: JointColumns) -> bool:
    """Whether `action` could command the `measured` joints: it has as many, on the same side."""
    alike = len(action.columns) == len(measured.columns)
    return alike and action is not measured and _sides(action.shared) == _sides(measured.shared)


def _poses(
    urdf: Urdf, base: str, link: str, joints: tuple[Joint, ...], positions: Array
) -> Array | None:
    """(n, 7) poses of `link` in `base`, for (n, n_joints) `positions` in rad or m.

    Returns None if a driven joint between the two is not among `joints`.
    """
    paths = urdf.path_to(base), urdf.path_to(link)
    shared = sum(a == b for a, b in zip(*paths, strict=False))
    roots = {
        path[0].parent if path else name for path, name in zip(paths, (base, link), strict=True)
    }
    ends = []
    for path in (each[shared:] for each in paths):
        if len(roots) > 1 or any(j.moves and not j.mimics and j not in joints for j in path):
            return None
        if not path:
            ends.append(as_full_poses(np.zeros((len(positions), 3))))
            continue
        chain = Kinematics(path)
        ends.append(chain.poses(positions[:, [joints.index(joint) for joint in chain.driven]]))
    return compose(inverse(ends[0]), ends[1])


def _add_transform(table: Table, base: str, link: str, poses: Block, joints: JointColumns) -> None:
    """Adds (n, 7) poses of `link` in `base` as /tf columns, stamped like the joints' messages."""
    name = f"/tf/{quote(base, safe='')}/{quote(link, safe='')}"
    parts = [*product(["translation"], "xyz"), *product(["rotation"], "wxyz")]
    added = {
        f"{name}/transform/{part}/{axis}": Column(poses.rows, cells)
        for (part, axis), cells in zip(parts, poses.values.T, strict=True)
    }
    for column, stamps in table.columns.items():
        topic, found, rest = column.partition("/header/stamp")
        if found and joints.columns[0].startswith(f"{topic}/"):
            added[f"{name}{found}{rest}"] = stamps
    table.columns |= added
    table.used |= set(added)


def _add_commands(
    table: Table, urdf: Urdf, base: str, arm: _Arm, joints: tuple[Joint, ...], mapping: Mapping
) -> None:
    """Adds the commanded joints as the pose `action`.

    Actions that are not in the joints' unit are not positions, and are left out.
    """
    assert arm.commanded is not None
    try:
        quiet_table = replace(table, warnings=[])
        (rows, positions), _ = read_joints(quiet_table, arm.commanded.columns, joints, mapping)
    except Question:
        return
    poses = _poses(urdf, base, arm.tool, joints, positions)
    assert poses is not None
    table.columns |= {f"action.{c}": Column(rows, v) for c, v in zip(POSE, poses.T, strict=True)}
    table.used |= {*arm.commanded.columns, *(f"action.{channel}" for channel in POSE)}
    if arm.commanded.gripper:
        table.columns["action.gripper"] = table.columns.pop(arm.commanded.gripper)


def _frames(table: Table) -> set[str]:
    """The frames that the headers of messages name."""
    columns = (name for name in table.columns if words(name)[-3:] == ("header", "frame", "id"))
    return {text.strip("/") for name in columns for text in set(table.texts(name))}


def _in_tf(table: Table) -> set[str]:
    """The frames that /tf or /tf_static names, as parent or as child."""
    steps = (name.split("/") for name in table.columns if _child(name))
    return {unquote(frame) for each in steps for frame in each[2:4]}


def _child(column: str) -> str | None:
    """The child frame of a column of /tf or /tf_static. None for any other column."""
    steps = column.split("/")
    return unquote(steps[3]) if steps[1:2] in (["tf"], ["tf_static"]) and len(steps) > 4 else None
