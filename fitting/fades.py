"""Finding where along a skill the place that it began at stops mattering."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ..cython_ext.alignment import warp
from ..model.frozen import Array
from ..model.skills.path import FUNNEL_SHARE, Fades, Window, fading, travelled_share

WINDOWS: list[Window] = [
    *((0.0, end) for end in (0.2, 0.35, 0.5, 1.0)),
    *((0.15, end) for end in (0.5, 0.85)),
    *((0.3, end) for end in (0.7, 1.0)),
    *((0.5, end) for end in (0.85, 1.0)),
    (0.7, 1.0),
]
"""The candidate stretches over which a start's offset fades, as shares of the path's length."""
POINTS, MOST_COMPARED = 50, 4
APART_M = 0.015
"""Demonstrations that begin closer together along an axis show nothing of how that offset fades."""
BETTER_SHARE, BETTER_M = 0.87, 0.0007
"""A window is better than another if it cuts the error to `BETTER_SHARE`, and by `BETTER_M`. Among
equally good windows the default is taken, or else the earliest."""


def choose_fades(paths: Sequence[Array], *, approach: bool, first: bool = False) -> Fades:
    """For each axis, the window over which an offset at the start fades, or None for the default.

    It is the window with which a demonstration, bent to another's start, best reproduces that
    other. `paths` are (N, 3) positions in the skill's frame, in m. An `approach` loses nothing by
    lining up early, so it never does so later than by default. The `first` motion of a task has
    nothing to get clear of, and begins at once.
    """
    windows = [each for each in WINDOWS if not approach or each[1] <= FUNNEL_SHARE]
    windows = [each for each in windows if not (first and each[0])]
    even = [_evenly(path) for path in paths[:MOST_COMPARED]]
    shapes = {window: fading(even[0], window) for window in [*WINDOWS, (0.0, FUNNEL_SHARE)]}

    def miss_m(fades: Sequence[Window | None]) -> float:
        left = np.column_stack([shapes[window or (0.0, FUNNEL_SHARE)] for window in fades])
        bent = (
            (a + left * (b[0] - a[0]) + (1 - left) * (b[-1] - a[-1]), b)
            for a, b in permutations(even, 2)
        )
        return float(np.mean([np.sqrt(warp(a, b)[1] / POINTS) for a, b in bent]))

    fades: list[Window | None] = [None] * 3
    apart_m = np.ptp([path[0] - path[-1] for path in even], axis=0)
    for axis in (axis for axis in np.argsort(-apart_m) if apart_m[axis] > APART_M):
        misses_m = {w: miss_m([*fades[:axis], w, *fades[axis + 1 :]]) for w in (None, *windows)}
        good_m = max(min(misses_m.values()) / BETTER_SHARE, min(misses_m.values()) + BETTER_M)
        if misses_m[None] > good_m:
            fades[axis] = min((w for w in windows if misses_m[w] <= good_m), key=sum)
    return fades[0], fades[1], fades[2]


def _evenly(path: Array) -> Array:
    """(POINTS, 3) positions at equal distances along a path of (N, 3) positions, in m."""
    shares, gone = np.linspace(0, 1, POINTS), travelled_share(path)
    return np.column_stack([np.interp(shares, gone, column) for column in path.T])
