"""What each demonstration took hold of, as far as gripper and force sensor can tell."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..model.anchors import SMALLEST_ACTION
from ..model.channels import GRASP, GRIPPER
from ..model.wording import counted
from .gripper import widest_opening
from .sensor import in_base
from .track import Track

CLEARLY = 3.0
"""A value differs if it lies this many times further from some others than they lie apart."""
LEAST_WEIGHT_N = 1.5
"""The smallest difference between carried weights that counts, at the standard scale."""


class Hold(NamedTuple):
    """One closing of the gripper: whether it grasps, at what opening, and with what weight."""

    rows: tuple[int, ...]
    """The rows at which the gripper closes and, if it does, opens again."""
    grasps: bool
    opening: float
    weight_n: float
    """The median downward force during the hold. NaN if it varies too much to be a weight."""


def holds_of(track: Track) -> list[Hold]:
    """The track's holds. Opening to get ready is none, nor is shutting empty fingers at the end."""
    even, holds = track.even, list[Hold]()
    weights_n = in_base(even) @ track.take.down * (not track.take.hand_n)
    for action, after in zip_longest(track.actions, track.actions[1:]):
        opening, end = float(even.column(GRIPPER)[action.last_row]), len(even) - 1
        shut = opening <= SMALLEST_ACTION * widest_opening(even) and not even.has(GRASP)
        if after is None and (not action.grasps or (shut and holds)):
            break
        if action.closes:
            rows = (
                (action.due_row,)
                if after is None or after.closes
                else (action.due_row, after.due_row)
            )
            end = max(after.first_row if after else end, action.last_row)
            low, middle, high = np.quantile(weights_n[action.last_row : end + 1], (0.25, 0.5, 0.75))
            steady = high - low < track.scale.untouched_n
            weight_n = round(float(middle), 1) + 0.0 if steady else math.nan
            holds.append(Hold(rows, action.grasps, opening, weight_n))
    return holds


def held_differently(some: Sequence[Track], others: Sequence[Track]) -> str | None:
    """In words, how what `some` hold clearly differs from what the `others` do, if it does."""
    own, theirs = ([holds_of(track) for track in tracks] for tracks in (some, others))
    widest = max(widest_opening(track.even) for track in (*some, *others))
    for same in zip(*own, *theirs, strict=False):
        mine, usual = same[: len(own)], same[len(own) :]
        if {each.grasps for each in mine}.isdisjoint(each.grasps for each in usual):
            what = "something" if mine[0].grasps else "nothing"
            return f"it grasps {what} at {_when(mine[0], some[0])}"
        for field, least, words in (
            ("opening", SMALLEST_ACTION * widest, "closes the gripper to {:.3g} at {}, not {:.3g}"),
            (
                "weight_n",
                LEAST_WEIGHT_N * some[0].scale.force,
                "carries {:.1f} N from {}, not {:.1f} N",
            ),
        ):
            a, b = (np.array([getattr(each, field) for each in side]) for side in (mine, usual))
            if np.abs(a[:, None] - b).min() > max(least, CLEARLY * max(np.ptp(a), np.ptp(b))):
                return "it " + words.format(a[0], _when(mine[0], some[0]), np.median(b))
    if set(map(len, own)).isdisjoint(map(len, theirs)):
        return f"it grasps {counted(len(own[0]), 'time')}, not {len(theirs[0])}"
    return None


def _when(hold: Hold, track: Track) -> str:
    """The time at which a hold begins, as text."""
    return f"{track.even.t[hold.rows[0]]:.1f} s"
