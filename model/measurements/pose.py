"""Positions with orientations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...cython_ext import rigid
from ..errors import KinetreeError

FURTHEST_M = 20.0
"""A typed position that is further from the origin than this is taken not to be in metres."""


class Pose(NamedTuple):
    """A position in metres and a unit quaternion, scalar first."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qw: float = 1.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0

    @classmethod
    def checked(cls, values: Sequence[float], source: str) -> Pose:
        """A pose from three or seven numbers that a person typed. Errors name the `source`."""
        if len(values) not in (3, 7) or not all(map(math.isfinite, values)):
            raise KinetreeError(f"{source}: give x, y, z, or x, y, z, qw, qx, qy, qz.")
        pose = cls(*map(float, values))
        if math.hypot(*pose.position) > FURTHEST_M:
            raise KinetreeError(f"{source}: that is over {FURTHEST_M:g} m away. Give metres.")
        if abs((size := math.hypot(*pose.quat_wxyz)) - 1) > 0.02:
            raise KinetreeError(
                f"{source}: the quaternion's length is {size:.3g}. Give a unit one, as qw, qx, "
                "qy, qz."
            )
        return pose @ cls()

    @property
    def position(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z

    @property
    def quat_wxyz(self) -> tuple[float, float, float, float]:
        return self.qw, self.qx, self.qy, self.qz

    def __matmul__(self, other: Pose) -> Pose:
        """Composes two poses: `tool_in_base = object_in_base @ tool_in_object`."""
        return Pose(*rigid.compose(self, other))

    def inverse(self) -> Pose:
        return Pose(*rigid.invert(self))

    def rotated(self, vector: Iterable[float]) -> tuple[float, float, float]:
        """Rotates a (3,) vector from this pose's frame into the frame that the pose is given in."""
        return rigid.turn(self, vector)

    def distance_to(self, other: Pose) -> float:
        """The distance between the two positions, in m. Orientation is ignored."""
        return math.dist(self.position, other.position)

    def step_to(self, other: Pose) -> tuple[float, ...]:
        """(6,) the translation (m) and shortest rotation vector (rad) to `other`, in base axes."""
        return rigid.difference(self, other)

    def moved(self, step: Iterable[float]) -> Pose:
        """The pose after a (6,) step in m and rad, so that `a.moved(a.step_to(b))` is `b`."""
        return Pose(*rigid.displace(self, step))
