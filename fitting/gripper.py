"""Finding the gripper's actions in a recording, and which of them grasp or release."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..model import Recording
from ..model.channels import GRASP, GRIPPER, POSITION, TARGET_GRIPPER
from ..model.frozen import Array
from ..model.objects.anchors import REACH_M, SMALLEST_ACTION
from ..recordings.sampling.signals import RATE_HZ, smooth
from .objects import Move, least_move_m, positions_of

SLOWEST_PER_S = 0.05
"""An action changes the opening at least this fast, as a share of the widest."""
HESITATION_S = 0.3
"""A shorter pause of the fingers does not end an action."""
SETTLING_S = 0.15
"""How long an action lasts after the fingers stop."""
SIGNAL_WITHIN_S = 0.5
"""A change of the grasp signal this near to a motion of the fingers is part of that action."""
NARROWEST = 0.03
"""The least width of an open gripper, in m or any smaller unit, even if only recorded shut."""
LEAST_STROKE = 0.01
"""Fingers whose opening varies by less than this share of the widest are never worked."""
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


def smallest_action(even: Recording) -> float:
    """The least change of the opening that is an action, as a share of the widest.

    It is less than usual for fingers that keep to two widths which lie close together, as around a
    part that nearly fills the gripper. Fingers that a contact bends keep to none.
    """
    shares = even.column(GRIPPER) / widest_opening(even)
    narrow, wide = np.quantile(shares, (0.05, 0.95))
    stroke = float(wide - narrow)
    steady = np.mean(np.minimum(abs(shares - narrow), abs(shares - wide)) < stroke / 10) > NEARLY
    deliberate = stroke > LEAST_STROKE and (steady or np.ptp(even.column(GRASP)) > 0)
    return min(stroke / 2, SMALLEST_ACTION) if deliberate else SMALLEST_ACTION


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
    for action in (_with_its_signal(even, each) for each in finger_motions(even)):
        if even.has(TARGET_GRIPPER, GRIPPER):
            if not _was_commanded(even, action, actions[-1] if actions else None):
                continue
        elif _is_forced(even, action, moves):
            continue
        first, done = action.first_row, action.due_row
        while_moving = math.dist(tool[first], tool[done]) > WHILE_MOVING_M
        near = [n for n in even.objects if math.dist(even.poses(n)[done, :3], tool[done]) < REACH_M]
        met = [name for name in near if _goes_along(even, name, action.last_row)]
        grasps = action.closes and bool(met or not (while_moving and even.objects))
        if even.has(GRASP):
            grasps = action.closes and bool(even.column(GRASP)[action.last_row])
        due = _place_of_grasp(even, action, met or near) if grasps and while_moving else first
        actions.append(action._replace(grasps=grasps, while_moving=while_moving, due_row=due))
    return _with_minor_stages(even, actions, moves)


def _goes_along(even: Recording, name: str, row: int) -> bool:
    """Whether the object goes with the tool, when that next leaves its place at the row."""
    tool, own = even.columns(POSITION)[row:], even.poses(name)[row:, :3]
    left = int((np.linalg.norm(tool - tool[0], axis=1) > 2 * WHILE_MOVING_M).argmax())
    return not left or math.dist(own[0], own[left]) > WHILE_MOVING_M / 2


def _with_its_signal(even: Recording, action: Action) -> Action:
    """The action, extended to the change of the grasp signal that goes with it.

    Some signals follow the command, and so come before the fingers. A suction cup's comes after.
    """
    reach = round(SIGNAL_WITHIN_S * RATE_HZ)
    changes = np.flatnonzero(np.diff(even.column(GRASP)) * (1 if action.closes else -1) > 0)
    near = changes[(changes > action.first_row - reach) & (changes < action.last_row + reach)]
    if len(near) != 1:
        return action
    first, last = min(action.first_row, near[0] - 1), max(action.last_row, near[0] + 1)
    return action._replace(first_row=max(int(first), 0), last_row=int(last))


def _with_minor_stages(
    even: Recording, actions: Sequence[Action], moves: Sequence[Move]
) -> list[Action]:
    """Marks as minor each stage that neither grasps nor releases."""
    marked = []
    for stages in (list(same) for _, same in groupby(actions, lambda each: each.closes)):
        major = _major_stages(even, stages, moves)
        for each in stages:
            holds = each.grasps and any(a.first_row < each.first_row and a.grasps for a in major)
            minor = each._replace(grasps=holds, due_row=each.first_row, minor=True)
            marked.append(each if each in major else minor)
    return marked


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


def _place_of_grasp(even: Recording, action: Action, near: Sequence[str]) -> int:
    """The row at which closing fingers are closest to where an object lay, until they are done or
    have taken it away."""
    rows = slice(action.first_row, action.due_row + 1)
    tool, places = even.columns(POSITION)[rows], [even.poses(name)[rows, :3] for name in near]
    if not places:
        return action.due_row
    own = min(places, key=lambda each: math.dist(each[-1], tool[-1]))
    lies = np.linalg.norm(own - own[0], axis=1) < WHILE_MOVING_M
    return action.first_row + int(np.linalg.norm(tool[lies] - own[0], axis=1).argmin())


def _level(even: Recording) -> Array:
    """(N,) the smoothed opening as a share of the widest, or else the negated grasp signal.

    A short stroke is magnified, so that `SMALLEST_ACTION` is the least change that counts.
    """
    if not even.has(GRIPPER):
        return smooth(-even.columns([GRASP]), 0.03 * RATE_HZ)[:, 0]
    shares = smooth(even.columns([GRIPPER]) / widest_opening(even), 0.03 * RATE_HZ)[:, 0]
    return 1 + (shares - 1) * SMALLEST_ACTION / smallest_action(even)


def _was_commanded(even: Recording, action: Action, before: Action | None) -> bool:
    """Whether the gripper's recorded target commands this action."""
    asked = even.column(TARGET_GRIPPER)
    was = even.column(GRIPPER)[0]
    if before is not None:
        was = (min if before.closes else max)(asked[before.first_row : before.last_row + 1])
    change = (asked[action.first_row : action.due_row + 1] - was) * (-1 if action.closes else 1)
    return bool(change.max() > smallest_action(even) * widest_opening(even) / 2)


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
