"""A kind of motion in one file: straight lines between a few points of the taught path.

A package offers it to `kinetree learn --motion waypoints` with this in its pyproject.toml:

[project.entry-points."kinetree.motions"]
waypoints = "waypoint_motion:Waypoints"
"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from kinetree.model import Skill
from kinetree.motions import Motion, register

if TYPE_CHECKING:
    from kinetree.fitting import Examples

APART_S = 0.2


@register
class Waypoints(Motion, frozen=True, tag="waypoints"):
    times_s: NDArray[np.float64]
    points: NDArray[np.float64]
    """At each time, the state and then the measured wrench."""

    shapes: ClassVar = {"times_s": ("N",), "points": ("N", 12)}

    @classmethod
    def fit(cls, examples: Examples) -> Waypoints:
        path = examples.path
        rows = np.linspace(0, len(path.states) - 1, 2 + round(path.duration_s / APART_S))
        rows = np.unique(rows.round().astype(int))
        points = np.hstack([path.states, examples.wrenches])[rows]
        return cls(rows / rows[-1] * path.duration_s, points)

    def start(self, skill: Skill, progress_s: float) -> Pass:
        return Pass(self, progress_s)


class Pass:
    def __init__(self, motion: Waypoints, progress_s: float) -> None:
        self._motion, self.progress_s = motion, progress_s
        self.step(0.0)

    def step(self, dt_s: float) -> None:
        times_s, points = self._motion.times_s, self._motion.points
        self.progress_s = min(self.progress_s + dt_s, times_s[-1])
        point = np.array([np.interp(self.progress_s, times_s, column) for column in points.T])
        self.state, self.wrench = point[:6], point[6:]
