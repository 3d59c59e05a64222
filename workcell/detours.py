"""Other paths for a free stretch whose own is blocked."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..model import KinetreeError
from ..model.frozen import Array
from ..model.measurements.tool import Direction
from ..model.skills.path import arc_lengths
from .clearance import Clearance
from .ways import CHECKED_M, spaced

LEEWAY_M, KEPT_M = 0.12, 0.02
"""A detour leaves the path this far before what blocks it, but keeps this much of each end."""
RISE_M, HIGHEST_M = 0.02, 0.4
ROUNDINGS_M = 0.035, 0.015, 0.005
"""Corners are rounded over the largest of these lengths that leaves the path clear."""
ROOM_M, SEARCH_S, MORE_M = 0.4, 1.0, 0.006
"""OMPL searches this far around the stretch, for this long, with a margin that is this much wider
to leave room for rounding."""


class Detours:
    """The clear paths between the ends of (N, 7) evenly spaced `poses`, of which some rows are
    `blocked`.

    Iterating yields each as (K, 7) poses, and (K,) the row of `poses` that each stands for. Going
    over the top comes first: a person expects that, and the arm follows the tool from above.
    """

    def __init__(
        self,
        poses: Array,
        blocked: list[int],
        clearance: Clearance,
        down: Direction,
        *,
        searches: bool,
    ) -> None:
        leeway, kept, last = round(LEEWAY_M / CHECKED_M), round(KEPT_M / CHECKED_M), len(poses) - 1
        self._first = max(blocked[0] - leeway, min(kept, blocked[0] - 1), 0)
        self._last = min(blocked[-1] + leeway, max(last - kept, blocked[-1] + 1), last)
        self._poses, self._clearance, self._up = poses, clearance, -np.array(down)
        self._ends, self._searches = poses[[self._first, self._last], :3], searches

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        heights_m = self._ends @ self._up
        for level_m in heights_m.max() + np.arange(0.0, HIGHEST_M, RISE_M):
            corners = self._ends + np.outer(level_m - heights_m, self._up)
            along = np.linspace(corners[0], corners[1], 12)
            if not any(self._clearance.blocker(self._posed(each), MORE_M) for each in along[1:-1]):
                yield from self._rounded(corners)
        for _ in range(3 * self._searches):
            if (found := self._searched()) is None:
                return
            yield from self._rounded(found)

    def _row_of(self, positions: Array) -> Array:
        """The rows that (..., 3) positions stand for, by how near they are to either end."""
        away_m = [np.linalg.norm(positions - each, axis=-1) for each in self._ends]
        share = away_m[0] / (away_m[0] + away_m[1] + 1e-12)
        return np.asarray(self._first + share * (self._last - self._first))

    def _posed(self, position: Array) -> list[float]:
        return [*position.tolist(), *self._poses[round(float(self._row_of(position))), 3:].tolist()]

    def _rounded(self, corners: Array) -> Iterator[tuple[Array, Array]]:
        """The whole stretch by way of (K, 3) corners, if it is clear once those are rounded."""
        line = np.vstack([self._ends[:1], corners, self._ends[1:]])
        line = _evenly(line, CHECKED_M / 2)
        rows = np.r_[: self._first, self._row_of(line), self._last + 1 : len(self._poses)]
        points = np.vstack(
            [self._poses[: self._first, :3], line, self._poses[self._last + 1 :, :3]]
        )
        # A row counts as a hundredth of its length, so that a turn on the spot keeps some points.
        points = _evenly(np.column_stack([points, rows * CHECKED_M / 100]), CHECKED_M / 2)
        from_an_end = np.minimum(arcs := arc_lengths(points), arcs[-1] - arcs)[:, None]
        for rounding_m in ROUNDINGS_M:
            smooth = gaussian_filter1d(points, 2 * rounding_m / CHECKED_M, axis=0, mode="nearest")
            smooth = points + (smooth - points) * (from_an_end / (3 * rounding_m)).clip(max=1) ** 2
            rows = (smooth[:, 3] * 100 / CHECKED_M).clip(0, len(self._poses) - 1)
            poses = np.column_stack([smooth[:, :3], self._poses[rows.round().astype(int), 3:]])
            if not any(map(self._clearance.blocker, spaced(poses)[0].tolist())):
                yield poses, rows
                return

    def _searched(self) -> Array | None:
        """(K, 3) the corners of a path that RRT-Connect finds, no lower than the stretch goes."""
        try:
            from ompl import base, geometric, util
        except ImportError:
            raise KinetreeError(
                "Something is in the way that cannot be passed over the top. To plan around it, "
                "run `pip install 'kinetree[workcell]'`, or in kinetree's folder `pip install "
                "'.[workcell]'`."
            ) from None
        util.setLogLevel(util.LOG_NONE)
        space, bounds = base.RealVectorStateSpace(3), base.RealVectorBounds(3)
        ends, floor_m = (space.allocState(), space.allocState()), min(self._poses[:, :3] @ self._up)
        for axis in range(3):
            bounds.setLow(axis, self._ends[:, axis].min() - ROOM_M)
            bounds.setHigh(axis, self._ends[:, axis].max() + ROOM_M)
        for end, axis in product(range(2), range(3)):
            ends[end][axis] = self._ends[end, axis]
        space.setBounds(bounds)

        def is_clear(state: Any) -> bool:
            position = np.array([state[0], state[1], state[2]])
            more_m = min(MORE_M, np.linalg.norm(self._ends - position, axis=1).min() / 5)
            is_low = position @ self._up < floor_m - 1e-6
            return not (is_low or self._clearance.blocker(self._posed(position), more_m))

        setup = geometric.SimpleSetup(space)
        setup.setStateValidityChecker(is_clear)
        information = setup.getSpaceInformation()
        information.setStateValidityCheckingResolution(2 * CHECKED_M / space.getMaximumExtent())
        setup.setStartAndGoalStates(*ends)
        setup.setPlanner(geometric.RRTConnect(information))
        setup.solve(SEARCH_S)
        if not setup.haveExactSolutionPath():
            return None
        setup.simplifySolution(SEARCH_S / 30)
        return np.array([[s[0], s[1], s[2]] for s in setup.getSolutionPath().getStates()])


def _evenly(points: Array, step_m: float) -> Array:
    """(K, D) points at even steps along the line through (N, D) ones."""
    arcs = arc_lengths(points)
    wanted = np.linspace(0, arcs[-1], int(arcs[-1] / step_m) + 2)
    return np.column_stack([np.interp(wanted, arcs, each) for each in points.T])
