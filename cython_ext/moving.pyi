from collections.abc import Iterable, Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from .gmr import Regressor

_Array = NDArray[np.float64]
DMP_FREQUENCY_RAD_S: Final[float]

class PathFlow:
    """Follows a path at its taught pace, starting `progress_s` along it.

    Args:
        states: (M, 6) the path in m, `step_s` apart.
        rows: (M, 6) the wrench to expect at each state, in N and Nm.
    """

    @property
    def state(self) -> _Array:
        """(6,) the state to command, in m."""
    @property
    def wrench(self) -> _Array:
        """(6,) the wrench to expect at `state`, in N and Nm."""
    @property
    def progress_s(self) -> float: ...
    def __init__(self, states: _Array, rows: _Array, step_s: float, progress_s: float) -> None: ...
    def step(self, dt_s: float) -> None:
        """Advances `progress_s`, and overwrites `state` and `wrench`."""

class GmrFlow(PathFlow):
    """Follows the regressed velocity, while staying in the tube and making progress.

    Args:
        rows: (M, 6) the path's velocities in m/s.
        radii_m: (M,) the tube's radius at each state.
        regressor: Predicts the rates and then the wrench from a state.
    """

    def __init__(
        self,
        states: _Array,
        rows: _Array,
        step_s: float,
        progress_s: float,
        radii_m: _Array,
        regressor: Regressor,
    ) -> None: ...

class DmpFlow(PathFlow):
    """A dynamic movement primitive: a damped spring towards the goal, with a forcing term.

    Args:
        rows: (M, 6) the path's velocities in m/s.
        goal: (6,) the final state in m.
        weights: (B, 12) for each basis function, the forcing term in m and then the wrench.
    """

    def __init__(
        self,
        states: _Array,
        rows: _Array,
        step_s: float,
        progress_s: float,
        goal: _Array,
        weights: _Array,
    ) -> None: ...

def activations(phase: float, count: int) -> _Array:
    """(count,) a DMP's evenly spaced Gaussian basis functions at `phase`, adding up to 1."""

def bend(target: _Array, state: _Array, bends: _Array, position: float) -> None:
    """Sets `target` (6,) to `state` (6,) plus `bends` (M, 6) at row `position`, all in m.

    A fractional position is interpolated.
    """

def gap(first: _Array, second: _Array) -> float:
    """The distance between two (6,) states, in m."""

def opposing(wrench: _Array, most_n: float) -> tuple[float, ...]:
    """(6,) the negative of a wrench in N and Nm, scaled down to a force of at most `most_n`.

    That is what the tool must exert against this wrench from its environment.
    """

def ramped(
    before: Sequence[float], wanted: Sequence[float], most_n: float, most_nm: float, step_n: float
) -> tuple[float, ...]:
    """(6,) the `wanted` wrench in N and Nm, scaled to the limits and to one step from `before`.

    The force changes by at most `step_n`, and the torque by the same share of its limit.
    """

def are_finite(*groups: Iterable[float]) -> bool:
    """Whether all the numbers in these sequences are finite."""

def share(step: Sequence[float], linear: float, angular: float) -> float:
    """The largest share, up to 1, of a (6,) vector that keeps its halves within these norms."""
