"""What each demonstration took hold of, by the fingers, the grasp signal, force and objects."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..model import Pose
from ..model.channels import GRASP, GRIPPER
from ..model.objects.anchors import REACH_M, SMALLEST_ACTION, handled_object
from ..model.text.wording import counted
from .gripper import Action, widest_opening
from .sensor import in_base
from .track import Track

CLEARLY = 3.0
"""A value differs if it lies this many times further from some others than they lie apart."""
LEAST_WEIGHT_N = 1.5
"""The smallest difference between carried weights that counts, at the standard scale."""


class Hold(NamedTuple):
    """One closing of the gripper, and what came of it until the gripper was next worked."""

    closing: Action
    release: Action | None
    last_row: int
    object: str | None
    """The tracked object that was moved or, failing that, the one at which the fingers closed."""
    moved: bool
    """Whether that object was moved."""
    empty: bool
    """Whether the fingers closed on nothing, by all that was measured."""
    opening: float
    weight_n: float
    """The median downward force during the hold. NaN if it varies too much to be a weight."""

    @property
    def grasps(self) -> bool:
        return self.closing.grasps

    @property
    def actions(self) -> tuple[Action, ...]:
        return (self.closing, self.release) if self.release else (self.closing,)

    @property
    def rows(self) -> tuple[int, ...]:
        """The rows at which the gripper closes and, if it does, opens again."""
        return tuple(each.due_row for each in self.actions)


def closings_of(track: Track) -> list[Hold]:
    """A hold for each time that the gripper closes, on something or not."""
    pairs = zip_longest(track.actions, track.actions[1:])
    return [_hold(track, action, after) for action, after in pairs if action.closes]


def holds_of(track: Track) -> list[Hold]:
    """The track's closings, but for one that only shuts empty fingers at the end."""
    holds = closings_of(track)
    if holds and (last := holds[-1]).closing is track.actions[-1]:
        return holds[:-1] if not last.grasps or (last.empty and len(holds) > 1) else holds
    return holds


def _hold(track: Track, closing: Action, after: Action | None) -> Hold:
    even = track.even
    first, shut = closing.first_row, closing.last_row
    last = max(after.first_row if after else len(even) - 1, shut)
    places = {name: states[:, :3] for name, states in track.object_states.items()}
    gone = {n: math.dist(places[n][first], places[n][last]) for n in places}
    moved = [n for n in gone if gone[n] > track.scale.length * track.standard.least_moves_m[n]]
    lying = {name: Pose(*places[name][closing.due_row]) for name in places}
    at_hand = handled_object(track.tool_at(closing.due_row), lying, REACH_M * track.scale.length)
    opening = float(even.column(GRIPPER)[shut])
    apart = opening > SMALLEST_ACTION * widest_opening(even)
    took = even.column(GRASP)[first : last + 1].any() if even.has(GRASP) else apart or bool(moved)
    weights_n = in_base(even.rows(slice(shut, last + 1))) @ track.take.down
    low, middle, high = np.quantile(weights_n * (not track.take.hand_n), (0.25, 0.5, 0.75))
    return Hold(
        closing,
        None if after is None or after.closes else after,
        last,
        max(moved, key=gone.__getitem__, default=at_hand),
        bool(moved),
        not took,
        opening,
        round(float(middle), 1) + 0.0 if high - low < track.scale.untouched_n else math.nan,
    )


def shared_actions(tracks: Sequence[Track]) -> list[tuple[Action, ...]]:
    """The gripper actions that every track makes, each as that of every track.

    Where the tracks differ, these are the closings and releases of the holds that all begin with.
    """
    if len({tuple(action.closes for action in track.actions) for track in tracks}) == 1:
        return list(zip(*(track.actions for track in tracks), strict=True))
    holds = [holds_of(track) for track in tracks]
    if len(set(map(len, holds))) > 1:
        return []
    alike = ([hold.actions for hold in same] for same in zip(*holds, strict=True))
    return [same for each in alike for same in zip(*each, strict=False)]


def made_at_rest(tracks: Sequence[Track]) -> list[tuple[Action, ...]]:
    """The shared actions for which the tool stands still in most tracks."""
    shared = shared_actions(tracks)
    return [same for same in shared if 2 * sum(each.while_moving for each in same) < len(same)]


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
