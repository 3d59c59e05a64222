"""A skill's path, which is its typical sequence of states, and measures along it."""

import math
from typing import ClassVar

import numpy as np

from ..channels import N_STATES
from ..frozen import Array, Frozen, NotNegative, Shapes

PATH_STEP_S = 0.04
"""The time between the points of a path."""

FUNNEL_SHARE = 0.7
"""An offset at the start is gone after this share of the path, or where demonstrations meet."""

Window = tuple[float, float]
"""A stretch of a path, from one share of its length to another."""
Fades = tuple[Window | None, Window | None, Window | None]


def length(vector: Array) -> float:
    """The Euclidean norm of an (n,) vector, several times faster than NumPy's for a short one."""
    return math.hypot(*vector.tolist())


def shortened(vector: Array, longest: float) -> Array:
    """The (n,) vector, scaled down if necessary to a norm of `longest`."""
    size = length(vector)
    return vector if size <= longest else vector * (longest / size)


def arc_lengths(points: Array) -> Array:
    """(M,) the distance along (M, D) points from the first, in their unit."""
    return np.asarray(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1).cumsum())


def travelled_share(states: Array) -> Array:
    """(M,) the share of the distance covered at each of (M, 6) states in m, from 0 to 1.

    Standing still counts as a slow crawl, so the share always rises.
    """
    steps = np.linalg.norm(np.diff(states, axis=0), axis=1) + 0.01 * PATH_STEP_S
    shares: Array = np.concatenate([[0.0], steps.cumsum()]) / (steps.sum() or 1.0)
    return shares


def fading(states: Array, window: Window = (0.0, FUNNEL_SHARE)) -> Array:
    """(M,) the share of an offset at the start that is left at each of (M, 6) states in m.

    It falls smoothly from 1 to 0 across `window`.
    """
    left = np.interp(travelled_share(states), window, (1.0, 0.0))
    return np.asarray(left * left * (3 - 2 * left))


class Path(Frozen, frozen=True):
    """The typical sequence of a skill's states, and the tube that the recordings fill around it."""

    states: Array
    """(M, 6) states in m, `PATH_STEP_S` apart."""
    radii_m: Array
    """(M,) how far the recordings lie from each state."""
    funnel: Array
    """(M,) the share of an offset at the start that may be left, falling from 1 to 0."""
    reach_m: NotNegative
    """How far from the first state the skill may begin."""
    loops: bool
    """Whether the path comes back on itself."""
    fades: Fades = (None, None, None)
    """For x, y and z, the window in which the demonstrations shed an offset at the start. None
    follows `funnel`."""

    shapes: ClassVar[Shapes] = {"states": ("M", N_STATES), "radii_m": ("M",), "funnel": ("M",)}

    @property
    def duration_s(self) -> float:
        return (len(self.states) - 1) * PATH_STEP_S

    @property
    def travelled(self) -> Array:
        """(M,) the share of the path's length that is covered at each state, from 0 to 1."""
        return travelled_share(self.states)

    @property
    def funnels(self) -> Array:
        """(M, 6) for each coordinate, the share of an offset at the start that may be left."""
        own = [self.funnel if each is None else fading(self.states, each) for each in self.fades]
        return np.column_stack([*own, *[self.funnel] * 3])

    def index_at(self, progress_s: float) -> int:
        """The index of the state at that time along the path, at most that of the last."""
        return min(round(progress_s / PATH_STEP_S), len(self.states) - 1)

    def slopes(self, rows: Array) -> Array:
        """(M, ...) the rate of change, per second, of (M, ...) values with a row for each state."""
        return np.asarray(np.gradient(rows, PATH_STEP_S, axis=0))

    def nearest(self, state: Array) -> int:
        """The index of the path's state that is nearest to a (6,) state in m."""
        return int(np.square(self.states - state).sum(axis=1).argmin())
