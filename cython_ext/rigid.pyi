"""Rigid motions. A pose is (x, y, z, qw, qx, qy, qz), with its position in m.

A step is (6,): a translation in m, then a rotation vector in rad, both along the parent's axes.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]
_Pose = tuple[float, float, float, float, float, float, float]

def compose(a: Iterable[float], b: Iterable[float]) -> _Pose:
    """The pose `b`, given in the frame `a`, in the frame that `a` is given in."""

def invert(pose: Iterable[float]) -> _Pose: ...
def turn(pose: Iterable[float], direction: Iterable[float]) -> tuple[float, float, float]:
    """A (3,) vector, rotated by the pose's orientation."""

def compositions(a: ArrayLike, b: ArrayLike) -> _Array:
    """(..., 7) `compose` over (..., 7) poses, which broadcast."""

def differences(starts: ArrayLike, ends: ArrayLike) -> _Array:
    """(..., 6) `difference` over (..., 7) poses, which broadcast."""

def displacements(poses: ArrayLike, steps: ArrayLike) -> _Array:
    """(..., 7) `displace` over (..., 7) poses and (..., 6) steps, which broadcast."""

def difference(start: Iterable[float], end: Iterable[float]) -> tuple[float, ...]:
    """The (6,) step from `start` to `end`, with the shortest rotation."""

def distance(start: Iterable[float], end: Iterable[float], lever: float) -> float:
    """The length in m of the poses' `difference`, with its rotation times `lever` in m."""

def is_near(start: Iterable[float], end: Iterable[float], lever: float, within: float) -> bool:
    """Whether `end` is a valid pose, not the identity, at a `distance` under `within` m."""

def displace(pose: Iterable[float], step: Iterable[float]) -> _Pose:
    """The pose moved by a (6,) step. This is the inverse of `difference`."""

class Chart:
    """Converts between poses and the states in which a skill is learned and run.

    A state is (6,) in m: the position in the frame `origin`, then `lever` times the rotation vector
    from the orientation `centre_wxyz` in that frame.
    """

    def __init__(
        self, origin: Iterable[float], centre_wxyz: Iterable[float], lever: float
    ) -> None: ...
    def state(self, pose: Iterable[float], near: _Array) -> _Array:
        """A pose's (6,) state. Of those that differ by whole turns, the closest to `near`."""
    def rate(self, state: _Array, twist: Iterable[float]) -> _Array:
        """(6,) the state's rate in m/s, under a (6,) base-frame twist in m/s and rad/s."""
    def pose(self, state: _Array) -> _Pose:
        """The pose in the base frame of a (6,) state."""
    def trace(
        self, poses: _Array, twists: _Array, anchor: int, near: _Array | None = None
    ) -> tuple[_Array, _Array]:
        """The (N, 6) states in m and (N, 6) rates in m/s of a trajectory.

        Args:
            poses: (N, 7) in the base frame.
            twists: (N, 6) in the base frame, in m/s and rad/s.
            anchor: The sample from which rotations are unwound in both directions.
            near: (6,) the state that the anchor is taken closest to. By default, the centre.
        """
