"""Finding a demonstration that went wrong, by how it differs from others that agree."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.ndimage import minimum_filter1d

from ...cython_ext.alignment import warp
from ...fitting.holds import CLEARLY, held_differently, holds_of
from ...fitting.track import Track
from ...model.channels import FORCE, GRIPPER, POSITION
from ...model.frozen import Array
from ...model.measurements.scale import CONTACT_N
from ...model.tasks.lessons import Suspect
from ...recordings.sampling.signals import RATE_HZ, smooth
from .routes import route_distances
from .solutions import APART_M, group, is_another_case

FEWEST_TO_OVERRULE = 3
"""How many demonstrations must agree for another to be left out. Two only cause a warning,
unless it grasps another number of times: no path lies between two ways of doing a task."""
MOST_COMPARED = 5
STRIDE, LASTING_S, EARLY_OR_LATE_S = 5, 0.3, 0.5
"""Tracks are compared at every `STRIDE`th active row. A difference must last for `LASTING_S`, and
survive a shift in time of up to `EARLY_OR_LATE_S`."""


def suspects(tracks: Sequence[Track]) -> list[Suspect]:
    """The demonstrations that seem to have gone wrong, at most one for each solution.

    One that measures something different and then takes another route is a case of its own. One
    that does only the first or only the second went wrong.
    """
    standard = [track.standard for track in tracks]
    groups, (distances, _) = group(standard), route_distances(standard)
    usual = [each for each in groups if len(each) > 1]
    joined = [list(each) for each in usual]
    for (lone,) in (each for each in groups if len(each) == 1 and usual):
        nearest = int(np.argmin([distances[lone, each].min() for each in usual]))
        if not _is_own_case(standard[lone], [standard[index] for index in usual[nearest]]):
            joined[nearest].append(lone)
    found = []
    for same in (each for each in joined if len(each) > 2):
        odd = []
        for index in same:
            others = sorted(set(same) - {index}, key=distances[index].__getitem__)
            reason = _why_odd(index, others, tracks, distances)
            holds = {len(holds_of(tracks[each])) for each in others}
            unlike = len(holds) == 1 and len(holds_of(tracks[index])) not in holds
            left_out = unlike or len(others) >= FEWEST_TO_OVERRULE
            odd += [Suspect(index, reason, left_out)] if reason else []
        found += odd if len(odd) == 1 else []
    return found


def _is_own_case(lone: Track, others: Sequence[Track]) -> bool:
    """Whether a demonstration that stands alone is a case of its own, and not a failed grasp."""

    def carried(track: Track) -> int:
        return sum(each.grasps * len(each.rows) for each in holds_of(track))

    return carried(lone) >= min(map(carried, others)) and is_another_case([lone], others)


def _why_odd(
    index: int, others: list[int], tracks: Sequence[Track], distances: Array
) -> str | None:
    """In words, how a track differs from the `others` in its holds, route or force, if it does.

    `distances` are the (N, N) distances between all routes, in m.
    """
    track, peers = tracks[index], [tracks[each] for each in others[:MOST_COMPARED]]
    if words := held_differently([track], peers):
        return words
    scatter_m = distances[np.ix_(others, others)].max()
    if distances[index, others].min() > max(APART_M, CLEARLY * scatter_m):
        away_m, at_s = _largest_difference(track, peers[0], POSITION)
        return f"it is {100 * away_m:.0f} cm from the others' path at {at_s:.1f} s"
    if not track.even.has(*FORCE) or track.take.hand_n:
        return None
    if _largest_difference(track, peers[0], FORCE)[0] < (
        least_n := 2 * CONTACT_N * track.scale.force
    ):
        return None
    off_n, at_s = min(_largest_difference(track, peer, FORCE) for peer in peers)
    scatter_n = max(_largest_difference(*pair, FORCE)[0] for pair in combinations(peers, 2))
    if off_n > max(least_n, CLEARLY * scatter_n):
        return f"its force is {off_n:.0f} N off the others' at {at_s:.1f} s"
    return None


def _largest_difference(track: Track, other: Track, channels: Sequence[str]) -> tuple[float, float]:
    """The largest lasting difference between two tracks that no shift in time explains.

    Returns its size in the channels' unit, and its time in `track` in s.
    """
    both = track, other
    rows = [np.flatnonzero(each.active)[::STRIDE] for each in both]
    keys = [
        each.standard.even.columns([*POSITION, GRIPPER])[at]
        for each, at in zip(both, rows, strict=True)
    ]
    widest = max(np.abs(key[:, 3]).max() for key in keys) or 1.0
    pairs, _ = warp(*((k - k[0] * (channels == FORCE)) * (1, 1, 1, 0.1 / widest) for k in keys))
    values = [smooth(t.even.columns(channels)[at], 1.0) for t, at in zip(both, rows, strict=True)]
    reach, found = round(EARLY_OR_LATE_S * RATE_HZ / STRIDE), []
    for own, theirs in ((0, 1), (1, 0)):
        around = (pairs[:, theirs, None] + np.arange(-reach, reach + 1)).clip(
            0, len(rows[theirs]) - 1
        )
        gaps = np.linalg.norm(values[own][pairs[:, own], None] - values[theirs][around], axis=2)
        least = np.full(len(rows[own]), np.inf)
        np.minimum.at(least, pairs[:, own], gaps.min(axis=1))
        lasting = minimum_filter1d(least, round(LASTING_S * RATE_HZ / STRIDE))
        row = rows[0][pairs[pairs[:, own].searchsorted(lasting.argmax()), 0]]
        found.append((float(lasting.max()), float(track.even.t[row])))
    return max(found)
