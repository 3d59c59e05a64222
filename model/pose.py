"""Positions with orientations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..cython_ext import rigid


class Pose(NamedTuple):
    """A position in metres and a unit quaternion, scalar first."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qw: float = 1.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0

    @property
    def position(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z

    @property
    def quat_wxyz(self) -> tuple[float, float, float, float]:
        return self.qw, self.qx, self.qy, self.qz

    def __matmul__(self, other: Pose) -> Pose:
        """`tool_in_base = object_in_base @ tool_in_object`."""
        return Pose(*rigid.compose(self, other))

    def inverse(self) -> Pose:
        return Pose(*rigid.invert(self))

    def rotated(self, vector: Iterable[float]) -> tuple[float, float, float]:
        """A direction that is given in this frame, in the frame that this is given in."""
        return rigid.turn(self, vector)

    def step_to(self, other: Pose) -> tuple[float, ...]:
        """The translation and shortest rotation vector that lead to `other`, in the base frame."""
        return rigid.difference(self, other)

    def moved(self, step: Iterable[float]) -> Pose:
        """`a.moved(a.step_to(b))` is `b`."""
        return Pose(*rigid.displace(self, step))
