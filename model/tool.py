"""The tool's own weight, as a force sensor behind the tool measures it."""

from collections.abc import Sequence

import numpy as np

from .frozen import Array, Frozen

GRAVITY_M_S2 = 9.81


class ToolWeight(Frozen, frozen=True, eq=True):
    """The tool's weight that the robot has not compensated. Too much gives a negative mass."""

    mass_kg: float
    centre_m: tuple[float, float, float]
    """The centre of mass, in the tool frame."""

    def wrenches(self, quat_wxyz: Array) -> Array:
        """(N, 6) the weight's wrench, in N and Nm in the tool frame, at (N, 4) orientations."""
        forces = self.mass_kg * GRAVITY_M_S2 * downwards(quat_wxyz)
        return np.hstack([forces, np.cross(self.centre_m, forces)])

    def subtracted_from(
        self, wrench: Sequence[float], quat_wxyz: Sequence[float]
    ) -> tuple[float, ...]:
        """One (6,) wrench reading, in N and Nm, less the weight at the (4,) tool orientation.

        It avoids NumPy, which would take longer than the rest of a cycle.
        """
        (w, x, y, z), (cx, cy, cz) = quat_wxyz, self.centre_m
        n = 2 * self.mass_kg * GRAVITY_M_S2
        fx, fy, fz = n * (w * y - x * z), -n * (y * z + w * x), n * (x * x + y * y - 0.5)
        weight = fx, fy, fz, cy * fz - cz * fy, cz * fx - cx * fz, cx * fy - cy * fx
        return tuple([read - own for read, own in zip(wrench, weight, strict=True)])


def downwards(quat_wxyz: Array) -> Array:
    """(N, 3) the base's -z axis in the tool frame, at the orientations (N, 4)."""
    w, x, y, z = quat_wxyz.T
    return np.column_stack([2 * (w * y - x * z), -2 * (y * z + w * x), 2 * (x * x + y * y) - 1])
