"""The tool's own weight, as a force sensor behind the tool measures it."""

import math
from collections.abc import Sequence

import numpy as np

from ...cython_ext import rigid
from ..errors import TaskError
from ..frozen import Array, Frozen

GRAVITY_M_S2 = 9.81
Direction = tuple[float, float, float]
DOWN: Direction = (0.0, 0.0, -1.0)
"""Gravity's direction in the base frame of an arm that stands upright."""


def gravity_direction(gravity: Sequence[float]) -> Direction:
    """The unit vector along `gravity`, which may have any length."""
    if not 0 < (size := math.hypot(*gravity)) < math.inf:
        raise TaskError("gravity is a direction in the base frame. Give x, y, z, not all zero.")
    return gravity[0] / size, gravity[1] / size, gravity[2] / size


class ToolWeight(Frozen, frozen=True, eq=True, omit_defaults=True):
    """The tool's weight that the robot has not compensated. Too much gives a negative mass."""

    mass_kg: float
    centre_m: tuple[float, float, float]
    """The centre of mass, in the tool frame."""
    down: Direction = DOWN
    """Gravity's direction: a unit vector in the base frame."""

    def wrenches(self, quat_wxyz: Array) -> Array:
        """(N, 6) the weight's wrench, in N and Nm in the tool frame, at (N, 4) orientations."""
        forces = self.mass_kg * GRAVITY_M_S2 * downwards(quat_wxyz, self.down)
        return np.hstack([forces, np.cross(self.centre_m, forces)])

    def subtracted_from(
        self, wrench: Sequence[float], quat_wxyz: Sequence[float]
    ) -> tuple[float, ...]:
        """One (6,) wrench reading, in N and Nm, less the weight at the (4,) tool orientation.

        It avoids NumPy, which would take longer than the rest of a cycle.
        """
        (w, x, y, z), (cx, cy, cz) = quat_wxyz, self.centre_m
        dx, dy, dz = rigid.turn((0.0, 0.0, 0.0, w, -x, -y, -z), self.down)
        n = self.mass_kg * GRAVITY_M_S2
        fx, fy, fz = n * dx, n * dy, n * dz
        weight = fx, fy, fz, cy * fz - cz * fy, cz * fx - cx * fz, cx * fy - cy * fx
        return tuple([read - own for read, own in zip(wrench, weight, strict=True)])


def downwards(quat_wxyz: Array, down: Sequence[float] = DOWN) -> Array:
    """(N, 3) the base frame's vector `down` in the tool frame, at the orientations (N, 4)."""
    w, axes = quat_wxyz[:, :1], quat_wxyz[:, 1:]
    across = 2 * np.cross(down, axes)
    return np.asarray(down + w * across + np.cross(across, axes))


def without_weight(forces: Array, down: Direction) -> Array:
    """(N, 3) forces in the base frame without any part along `down`, which may be a load's."""
    return np.asarray(forces - np.outer(np.maximum(forces @ down, 0.0), down))
