"""Finding the gripper's actions in a recording, and which of them grasp or release."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..cython_ext import rigid
from ..model import Recording
from ..model.anchors import REACH_M, SMALLEST_ACTION
from ..model.channels import GRASP, GRIPPER, LEVER_M, POSITION, TARGET_GRIPPER
from ..model.frozen import Array
from ..recordings.signals import RATE_HZ, smooth
from .objects import Move, least_move_m, positions_of

SLOWEST_PER_S = 0.05
"""An action changes the opening at least this fast, as a share of the widest."""
HESITATION_S = 0.3
"""A shorter pause of the fingers does not end an action."""
SETTLING_S = 0.15
"""How long an action lasts after the fingers stop."""
NARROWEST = 0.03
"""The least width of an open gripper, in m or any smaller unit, even if only recorded shut."""
WHILE_MOVING_M = 0.025
"""An action during which the tool goes further was not made at one place."""
NEARLY = 0.9
"""The share of a change in the opening that counts as done, or of the widest as fully open."""
FORCED_SHARE = 0.4
"""An object that the tool is moving may press the fingers together by this share of the widest."""


class Action(NamedTuple):
    """One opening or closing of the gripper, by the rows of its track."""

    first_row: int
    last_row: int
    closes: bool
    grasps: bool = False
    """Whether the gripper closes on something, as far as the recording can tell."""
    while_moving: bool = False
    """Whether the tool moves more than `WHILE_MOVING_M` during the action."""
    due_row: int = 0
    """The row at which a run has to make the action: the first, or the place of a grasp in motion.
    From `finger_motions`, it is the row at which the fingers are nearly done."""
    minor: bool = False
    """Whether this stage only adjusts the fingers, while another grasps or releases."""


def widest_opening(even: Recording) -> float:
    """The gripper's widest opening in the recording, in its own unit, and at least `NARROWEST`."""
    return max(float(np.abs(even.column(GRIPPER)).max()), NARROWEST)


def finger_motions(even: Recording) -> list[Action]:
    """Every opening and closing, whatever its cause."""
    level, actions = _level(even), []
    for sign in (-1, 1) if len(even) > 1 else ():
        moving = sign * np.gradient(level) * RATE_HZ > SLOWEST_PER_S
        joined = moving | ndimage.binary_closing(moving, np.ones(round(HESITATION_S * RATE_HZ)))
        for (rows,) in ndimage.find_objects(ndimage.label(joined)[0]):
            change = sign * (level[rows] - level[rows.start])
            if change[-1] > SMALLEST_ACTION:
                last = min(rows.stop + round(SETTLING_S * RATE_HZ), len(even) - 1)
                done = rows.start + int((change >= NEARLY * change[-1]).argmax())
                actions.append(Action(rows.start, last, closes=sign < 0, due_row=done))
    return sorted(actions)


def intended_actions(even: Recording, moves: Sequence[Move]) -> list[Action]:
    """The finger motions that were intended, and not forced on the fingers by what they touch."""
    tool, actions = even.columns(POSITION), list[Action]()
    for action in finger_motions(even):
        if even.has(TARGET_GRIPPER, GRIPPER):
            if not _was_commanded(even, action, actions[-1] if actions else None):
                continue
        elif _is_forced(even, action, moves):
            continue
        first, done = action.first_row, action.due_row
        while_moving = math.dist(tool[first], tool[done]) > WHILE_MOVING_M
        near = [n for n in even.objects if math.dist(even.poses(n)[done, :3], tool[done]) < REACH_M]
        grasps = action.closes and bool(near or not (while_moving and even.objects))
        if even.has(GRASP):
            grasps = action.closes and bool(even.column(GRASP)[action.last_row])
        due = _place_of_grasp(even, action, near, moves) if grasps and while_moving else first
        actions.append(action._replace(grasps=grasps, while_moving=while_moving, due_row=due))
    return _with_minor_stages(even, actions, moves)


def _with_minor_stages(
    even: Recording, actions: Sequence[Action], moves: Sequence[Move]
) -> list[Action]:
    """Marks as minor each stage that neither grasps nor releases, and each grasp that is redone."""
    runs = [list(stages) for _, stages in groupby(actions, lambda each: each.closes)]
    given_up = {
        index + step
        for index, three in enumerate(zip(runs, runs[1:], runs[2:], strict=False))
        if _is_regripped(even, three[0][-1], three[1][0], three[2][-1])
        for step in (0, 1)
    }
    marked = []
    for index, stages in enumerate(runs):
        major = [] if index in given_up else _major_stages(even, stages, moves)
        for each in stages:
            holds = each.grasps and any(a.first_row < each.first_row and a.grasps for a in major)
            minor = each._replace(grasps=holds, due_row=each.first_row, minor=True)
            marked.append(each if each in major else minor)
    return marked


def _is_regripped(even: Recording, grasp: Action, release: Action, again: Action) -> bool:
    """Whether a grasp is let go of on the spot, for another close by. A missed one is no grasp."""
    poses = even.poses()
    held = rigid.differences(poses[grasp.last_row], poses[grasp.last_row : release.first_row + 1])
    carried_m = np.linalg.norm(held * np.repeat([1.0, LEVER_M], 3), axis=1).max(initial=0.0)
    between_m = np.ptp(poses[grasp.first_row : again.last_row + 1, :3], axis=0).max()
    return bool(grasp.grasps and carried_m < WHILE_MOVING_M and between_m < REACH_M)


def _major_stages(even: Recording, stages: Sequence[Action], moves: Sequence[Move]) -> list[Action]:
    """The stages that grasp or release: usually a closing's last, and an opening's first."""
    grasp, level, tool = even.column(GRASP), _level(even), even.columns(POSITION)
    if changing := [each for each in stages if grasp[each.first_row] != grasp[each.last_row]]:
        return changing
    if not stages[0].closes:
        return [stages[0]]
    major = [stages[0]]
    for each in stages[1:]:
        before = major[-1]
        sizes = [level[a.first_row] - level[a.last_row] for a in (before, each)]
        carried = math.dist(tool[before.last_row], tool[each.first_row]) > REACH_M
        if any(before.first_row < move.first_row < each.first_row for move in moves):
            major.append(each)
        elif not (carried and each.while_moving and sizes[1] < sizes[0] / 2):
            major[-1] = each
    return major


def _place_of_grasp(
    even: Recording, action: Action, near: Sequence[str], moves: Sequence[Move]
) -> int:
    """The row at which closing fingers are closest to an object, until they are done or move it."""
    first = action.first_row
    begun = [move.first_row for move in moves if move.object in near and move.first_row > first]
    rows = slice(first, min([action.due_row, *begun]) + 1)
    if not near:
        return int(rows.stop) - 1
    tool = even.columns(POSITION)[rows]
    apart_m = np.linalg.norm([even.poses(name)[rows, :3] - tool for name in near], axis=2)
    return first + int(apart_m[apart_m[:, -1].argmin()].argmin())


def _level(even: Recording) -> Array:
    """(N,) the smoothed opening as a share of the widest, or else the negated grasp signal."""
    has_opening = even.has(GRIPPER)
    raw = even.columns([GRIPPER]) / widest_opening(even) if has_opening else -even.columns([GRASP])
    return smooth(raw, 0.03 * RATE_HZ)[:, 0]


def _was_commanded(even: Recording, action: Action, before: Action | None) -> bool:
    """Whether the gripper's recorded target commands this action."""
    asked = even.column(TARGET_GRIPPER)
    was = even.column(GRIPPER)[0]
    if before is not None:
        was = (min if before.closes else max)(asked[before.first_row : before.last_row + 1])
    change = (asked[action.first_row : action.due_row + 1] - was) * (-1 if action.closes else 1)
    return bool(change.max() > SMALLEST_ACTION * widest_opening(even) / 2)


def _is_forced(even: Recording, action: Action, moves: Sequence[Move]) -> bool:
    """Whether a partial finger motion is caused by an object that the tool is moving."""
    first, done, level = action.first_row, action.due_row, _level(even)
    grasp = even.column(GRASP)
    whole = level[first] - level[done] > FORCED_SHARE if action.closes else level[done] > NEARLY
    if whole or grasp[first] != grasp[action.last_row]:
        return False
    tool = even.columns(POSITION)
    since = max(first - round(HESITATION_S * RATE_HZ) * action.closes, 0)
    for name in (move.object for move in moves if move.first_row < first + SETTLING_S * RATE_HZ):
        own = positions_of(even, name)
        moved, gone = (each[action.last_row] - each[since] for each in (own, tool))
        if math.hypot(*moved) > max(least_move_m(even, name), math.dist(moved, gone)):
            return True
    return False
