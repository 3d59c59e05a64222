"""Finding where the gripper was worked."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..model.anchors import SMALLEST_ACTION
from ..model.channels import GRASP, GRIPPER
from ..recordings.signals import RATE_HZ, smooth
from .track import Track

SLOWEST_PER_S = 0.05
"""An action changes the opening at least this fast, as a share of the widest."""
HESITATION_S = 0.3
SETTLING_S = 0.15
NARROWEST = 0.03
"""A gripper opens at least this wide, in metres or any smaller unit, though it is shown shut."""


class Action(NamedTuple):
    first_row: int
    last_row: int
    closes: bool


def widest_opening(track: Track) -> float:
    return max(float(np.abs(track.even.column(GRIPPER)).max()), NARROWEST)


def gripper_actions(track: Track) -> list[Action]:
    even = track.even
    opening = (
        even.columns([GRIPPER]) / widest_opening(track)
        if even.has(GRIPPER)
        else -even.columns([GRASP])
    )
    level = smooth(opening, 0.03 * RATE_HZ)[:, 0]
    actions = []
    for sign in (-1, 1):
        moving = sign * np.gradient(level) * RATE_HZ > SLOWEST_PER_S
        joined = moving | ndimage.binary_closing(moving, np.ones(round(HESITATION_S * RATE_HZ)))
        for (rows,) in ndimage.find_objects(ndimage.label(joined)[0]):
            if sign * (level[rows.stop - 1] - level[rows.start]) > SMALLEST_ACTION:
                last = min(rows.stop + round(SETTLING_S * RATE_HZ), len(even) - 1)
                actions.append(Action(rows.start, last, closes=sign < 0))
    return sorted(actions)


def actions_between(track: Track, first_row: int, last_row: int) -> list[Action]:
    """Those that lie mostly within these rows. A run's skills begin as their action does."""
    return [
        each
        for each in gripper_actions(track)
        if first_row <= (each.first_row + each.last_row) / 2 < last_row
    ]


def grasping_at(track: Track, row: int) -> bool:
    """Without a grasp channel, a gripper that last closed is taken to squeeze."""
    if track.even.has(GRASP):
        return bool(track.even.column(GRASP)[row])
    begun = [action for action in gripper_actions(track) if action.first_row < row]
    return bool(begun) and begun[-1].closes
