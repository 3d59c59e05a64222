"""The typical way through a skill, and measures along it."""

import math
from typing import ClassVar

import numpy as np

from .channels import N_STATES
from .frozen import Array, Frozen, NotNegative, Shapes

PATH_STEP_S = 0.04
"""The time between the points of a path."""

FUNNEL_SHARE = 0.7
"""An offset at the start is gone after this share of the way, or where demonstrations meet."""

Window = tuple[float, float]
"""From one share of the way to another."""
Fades = tuple[Window | None, Window | None, Window | None]


def length(vector: Array) -> float:
    """The Euclidean norm, several times faster than NumPy's on a short vector."""
    return math.hypot(*vector.tolist())


def shortened(vector: Array, longest: float) -> Array:
    size = length(vector)
    return vector if size <= longest else vector * (longest / size)


def travelled_share(states: Array) -> Array:
    """(M,) the share of the way, in which standing still counts as a slow crawl."""
    steps = np.linalg.norm(np.diff(states, axis=0), axis=1) + 0.01 * PATH_STEP_S
    way: Array = np.concatenate([[0.0], steps.cumsum()]) / steps.sum()
    return way


def fading(states: Array, window: Window = (0.0, FUNNEL_SHARE)) -> Array:
    """(M,) the share of an offset at the start that is left, falling smoothly from 1 to 0."""
    left = np.interp(travelled_share(states), window, (1.0, 0.0))
    return np.asarray(left * left * (3 - 2 * left))


class Path(Frozen, frozen=True):
    """The typical way through a skill, and the tube that the recordings fill around it."""

    states: Array
    """(M, 6), `PATH_STEP_S` apart."""
    radii_m: Array
    """(M,) how far the recordings lie from each state."""
    funnel: Array
    """(M,) the share of an offset at the start that may be left, falling from 1 to 0."""
    reach_m: NotNegative
    """How far from the first state the skill may begin."""
    loops: bool
    """Whether it comes back on itself."""
    fades: Fades = (None, None, None)
    """Along x, y and z: where the demonstrations shed such an offset, if not as `funnel` does."""

    shapes: ClassVar[Shapes] = {"states": ("M", N_STATES), "radii_m": ("M",), "funnel": ("M",)}

    @property
    def duration_s(self) -> float:
        return (len(self.states) - 1) * PATH_STEP_S

    @property
    def way(self) -> Array:
        return travelled_share(self.states)

    @property
    def funnels(self) -> Array:
        """(M, 6) the funnel of each coordinate."""
        own = [self.funnel if each is None else fading(self.states, each) for each in self.fades]
        return np.column_stack([*own, *[self.funnel] * 3])

    def index_at(self, progress_s: float) -> int:
        return min(round(progress_s / PATH_STEP_S), len(self.states) - 1)

    def slopes(self, rows: Array) -> Array:
        """The rate of change of anything that has a row per state."""
        return np.asarray(np.gradient(rows, PATH_STEP_S, axis=0))

    def nearest(self, state: Array) -> int:
        return int(np.square(self.states - state).sum(axis=1).argmin())
