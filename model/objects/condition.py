"""Conditions: where an object should lie relative to something else, axis by axis."""

import math
from typing import Literal

import numpy as np
from msgspec.structs import replace

from ..frozen import Array, Frozen, Positive
from ..measurements.pose import Pose
from .frame import Symmetry, yaw_rad

ANYWHERE = 1e3
"""The tolerance, in m or rad, of an axis along which anything passes."""

Tolerances = tuple[Positive, Positive, Positive]


class Tolerance(Frozen, frozen=True, omit_defaults=True):
    """How exactly a user wants a skill to leave its objects. What is None stays as learned."""

    within_m: Positive | None = None
    height_m: Positive | None = None
    """The tolerance in height, if that is not `within_m`."""
    within_rad: Positive | None = None


class Condition(Frozen, frozen=True, omit_defaults=True):
    """An ellipsoid of positions and one of orientations, in the frame of a reference."""

    place: Pose
    """The expected position, and the axes of the tolerances. Its z axis points up."""
    within_m: Tolerances
    quat_wxyz: tuple[float, float, float, float] = (1.0, 0.0, 0.0, 0.0)
    """The expected orientation, along the axes of `place`."""
    within_rad: Tolerances = (ANYWHERE, ANYWHERE, ANYWHERE)
    symmetry: Symmetry = 0
    of: str = ""
    """The reference: by default the skill's frame, or else an object. The object that is judged
    stands for itself as it lay when the skill began."""

    def step(self, pose: Pose) -> Array:
        """(6,) from the expected pose to `pose`, along the axes of `place`, in m and rad.

        A turn about the vertical that leaves the object looking alike does not count.
        """
        expected, local = Pose(0.0, 0.0, 0.0, *self.quat_wxyz), self.place.inverse() @ pose
        alike_rad = yaw = yaw_rad(local @ expected.inverse())
        if self.symmetry:
            alike_rad -= math.remainder(yaw, math.tau / self.symmetry)
        return np.array(expected.step_to(local.moved((0, 0, 0, 0, 0, -alike_rad))))

    def surprise(self, pose: Pose) -> float:
        """At most 1 for a pose, in the reference's frame, that is as expected."""
        return float(max(self._shares(self.step(pose))))

    def miss(self, pose: Pose) -> tuple[Literal["m", "rad"], float, float]:
        """The unit of the worse error, in position or in orientation, its size, and the size that
        would pass in its direction."""
        shares = self._shares(step := self.step(pose))
        worse = int(shares.argmax())
        size = float(np.linalg.norm(step.reshape(2, 3)[worse]))
        return "rad" if worse else "m", size, size / max(float(shares[worse]), 1e-12)

    def within_m_along(self, direction: tuple[float, float, float]) -> float:
        """The tolerance along a (3,) unit vector in the reference's frame."""
        return 1 / math.hypot(*np.divide(self.place.inverse().rotated(direction), self.within_m))

    def placed(self, reference: Pose, seen: Pose | None = None) -> "Condition":
        """The condition in the frame that `reference` is in, and around `seen` if given."""
        place = reference @ self.place
        if seen is None:
            return replace(self, place=place)
        place = Pose(*seen.position, *place.quat_wxyz)
        return replace(self, place=place, quat_wxyz=(place.inverse() @ seen).quat_wxyz)

    def with_tolerance(self, tolerance: Tolerance) -> "Condition":
        """The condition with a user's tolerance, along the axes on which anything is demanded."""
        across_m, height_m = tolerance.within_m, tolerance.height_m or tolerance.within_m
        wanted = across_m, across_m, height_m, *[tolerance.within_rad] * 3
        pairs = zip(wanted, (*self.within_m, *self.within_rad), strict=True)
        x, y, z, rx, ry, rz = (new if new and old < ANYWHERE else old for new, old in pairs)
        return replace(self, within_m=(x, y, z), within_rad=(rx, ry, rz))

    def _shares(self, step: Array) -> Array:
        scaled = step.reshape(2, 3) / (self.within_m, self.within_rad)
        return np.asarray(np.linalg.norm(scaled, axis=1))
