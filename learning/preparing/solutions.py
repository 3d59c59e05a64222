"""Grouping demonstrations into solutions, each of which does the task alike (Eiband, §7.2.2)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from ...fitting.frames import least_spread
from ...fitting.holds import closings_of, held_differently, holds_of
from ...fitting.pieces import Piece, moved_by
from ...fitting.rules import facts_at, separates
from ...fitting.track import Track
from ...model.frozen import Array
from .routes import route_distances

APART_SHARE, APART_M = 0.6, 0.04
"""Groups may differ if they are this share of the task's size apart, and at least `APART_M`."""
CLEAR_GAP = 2.0
"""Groups `APART_M` apart may also differ if their gap is this many times any within a group."""
ODDS = 6.0
"""The odds against being one solution's scatter that a gap needs, if no measurement explains it.
Each repetition within a group multiplies the odds by the ratio of the gap to that scatter."""
FAR_SHARE = 1.5
"""Two demonstrations show no scatter. They differ if they are this many task sizes apart."""
SAME_END_M, SAME_END_SHARE = 0.04, 0.25
"""Ends are alike if they scatter by less than this, or than this share of the task's size."""
OWN_SCATTER = 3
"""Groups of this many are judged by their own scatter, and smaller ones by that of all groups."""


def group(tracks: Sequence[Track], count: int | None = None) -> list[list[int]]:
    """The indices of the tracks in each solution."""
    if len(tracks) == 1 or count == 1:
        return [list(range(len(tracks)))]
    distances, size_m = route_distances(tracks)
    merges = _single_linkage(distances)
    labels = cut_tree(merges, count or _cluster_count(merges, size_m))[:, 0]
    groups = [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]
    if count:
        return groups
    within = merges[: len(tracks) - len(groups), 2].tolist()

    def gap_m(pair: tuple[list[int], list[int]]) -> float:
        return float(distances[np.ix_(*pair)].min())

    def are_one_solution(pair: tuple[list[int], list[int]]) -> bool:
        fewer, more = ([tracks[index] for index in each] for each in sorted(pair, key=len))
        if len(tracks) == 2 and is_another_case(fewer, more):
            return False
        if len(fewer) == 1 and _end_alike([*fewer, *more], size_m):
            return True
        if len(tracks) == 2:
            return gap_m(pair) <= FAR_SHARE * size_m
        scatter = within
        if len(fewer) >= OWN_SCATTER:
            scatter = [
                m for each in pair for m in _single_linkage(distances[np.ix_(each, each)])[:, 2]
            ]
        ratio = gap_m(pair) / max([*scatter, APART_M / ODDS])
        clear = ratio > CLEAR_GAP and ratio ** min(len(scatter), 10) > ODDS
        return not (clear or (ratio > CLEAR_GAP and is_another_case(fewer, more)))

    while pair := next(filter(are_one_solution, sorted(combinations(groups, 2), key=gap_m)), None):
        within.append(gap_m(pair))
        groups = [each for each in groups if each not in pair] + [sorted(pair[0] + pair[1])]
    return sorted(groups)


def is_another_case(some: Sequence[Track], others: Sequence[Track]) -> bool:
    """Whether what is held, or how the objects lay, may explain why `some` take another route."""
    return held_differently(some, others) is not None or lay_differently(some, others)


def lay_differently(some: Sequence[Track], others: Sequence[Track]) -> bool:
    """Whether the objects' first poses tell `some` from the `others`, by a clear margin."""
    layouts = [
        [{key: value for key, value in facts_at(track, 0).items() if "." in key} for track in each]
        for each in (some, others)
    ]
    return separates(*layouts)


def _end_alike(tracks: Sequence[Track], size_m: float) -> bool:
    """Whether the tracks move the same objects to the same places, with as many holds.

    If they move nothing, it is the tool that must end at one place.
    """
    wholes = [Piece(track, 0, len(track.even) - 1) for track in tracks]
    moved = {tuple(moved_by([whole])) for whole in wholes}
    holds = {sum(hold.grasps for hold in holds_of(track)) for track in tracks}
    closings = {len(closings_of(track)) for track in tracks}
    if not tracks[0].even.objects or len(moved) > 1 or min(len(holds), len(closings)) > 1:
        return False
    within_m = max(SAME_END_M, SAME_END_SHARE * size_m)
    return all(least_spread(wholes, of=name) < within_m for name in moved.pop() or [None])


def _single_linkage(distances: Array) -> Array:
    """(N - 1, 4) single-linkage merges for (N, N) distances in m.

    As in SciPy, a row has the two clusters, the gap between them, and their joint size.
    """
    return np.asarray(linkage(squareform(distances), "single"))


def _cluster_count(merges: Array, size_m: float) -> int:
    """The number of clusters before the first of (N - 1, 4) merges that may join two solutions."""
    heights, children = merges[:, 2], merges[:, :2].astype(int)
    singles = np.zeros(len(merges) + 1)
    own = np.concatenate([singles, heights])[children].max(axis=1)
    sizes = np.concatenate([singles + 1, merges[:, 3]])[children].min(axis=1)
    below = np.where(sizes >= OWN_SCATTER, own, np.concatenate([[np.inf], heights[:-1]]))
    apart = (heights > APART_M) & ((heights > APART_SHARE * size_m) | (heights > CLEAR_GAP * below))
    return 1 + (len(heights) - int(apart.argmax()) if apart.any() else 0)
