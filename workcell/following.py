"""Differential inverse kinematics, for a driver that only takes joint positions."""

import numpy as np

from ..model import Pose
from ..model.channels import LEVER_M
from ..model.frozen import Array
from ..recordings.arms.kinematics import Kinematics

SPEED_SHARE, FASTEST_RAD_S = 0.5, 1.5
"""A joint's speed is limited to this share of the URDF's velocity limit, and to this maximum."""
MARGIN_RAD, BRAKING_S = 0.03, 0.15
"""A joint keeps this margin from its limits, hard and soft, and its speed towards that margin is at
most the remaining angle per `BRAKING_S`."""
SLOW_M, SINGULAR_M = 0.04, 0.008
"""The Jacobian's smallest singular value, in m/rad, at which the arm begins to slow down, and
that at which it goes no nearer to a singularity."""
_SCALES = np.array([1.0] * 3 + [LEVER_M] * 3)
"""(6,) turns a step in m and rad into one that is all in m."""


class JointFollower:
    """Moves the joints' set points so that the chain's last link follows a pose.

    The link keeps to the straight path there. Where a joint limit or a singularity forbids that, it
    slows and stops, and `hindrance` says why. A redundant arm uses its spare joint to avoid limits.
    """

    def __init__(self, kinematics: Kinematics) -> None:
        self._kinematics, joints = kinematics, kinematics.driven
        self.names = [joint.name for joint in joints]
        self._lower = np.array([max(j.lower, j.soft_lower, -1e3) for j in joints]) + MARGIN_RAD
        self._upper = np.array([min(j.upper, j.soft_upper, 1e3) for j in joints]) - MARGIN_RAD
        self._fastest = np.array([min(SPEED_SHARE * j.velocity, FASTEST_RAD_S) for j in joints])
        self.hindrance = ""
        self.start(np.zeros(len(joints)))

    def start(self, positions: Array) -> None:
        """Restarts from measured joint positions, (joints,) in rad."""
        self.positions = np.array(positions, dtype=np.float64)
        self.pose, self._jacobian, self._min_singular_m = self._kinematics_at(self.positions)

    def step(self, wanted: Pose, dt_s: float) -> Array:
        """(joints,) the next set points in rad, towards `wanted` in the frame of the chain's
        root. `pose` is then where they put the link."""
        step = _SCALES * self.pose.step_to(wanted)
        room = np.stack([self._lower - self.positions, self._upper - self.positions])
        bounds = dt_s * np.clip(room / BRAKING_S, -self._fastest, self._fastest)
        bounds[0], bounds[1] = np.minimum(bounds[0], 0), np.maximum(bounds[1], 0)
        bounds *= min(max(self._min_singular_m / SLOW_M, 0.1), 1.0)
        change = self._solve(step, room)
        shares = np.where(change > 0, bounds[1], -bounds[0]) / (np.abs(change) + 1e-12)
        shares[np.abs(change) < 1e-9] = 1.0
        tightest = int(shares.argmin())
        positions = self.positions + min(shares[tightest], 1.0) * change
        pose, jacobian, min_singular_m = self._kinematics_at(positions)
        self.hindrance = ""
        if min_singular_m < min(SINGULAR_M, self._min_singular_m):
            self.hindrance = "the arm is near a singularity"
            return self.positions
        if shares[tightest] < 0.1 and np.abs(room[:, tightest]).min() < MARGIN_RAD:
            self.hindrance = f"{self.names[tightest]} is at its limit"
        self.positions, self.pose, self._jacobian, self._min_singular_m = (
            positions,
            pose,
            jacobian,
            min_singular_m,
        )
        return positions

    def _solve(self, step: Array, room: Array) -> Array:
        """The smallest change of the joints, (joints,) in rad, that makes a step of the link.

        Moving a joint towards a nearby limit costs more, so that the others take over.

        Args:
            step: (6,) in m, scaled by `_SCALES`.
            room: (2, joints) the signed angles to the lower and upper margins, in rad.
        """
        change = self._weighted_solve(step, np.ones(len(self.positions)))
        left = np.abs(np.where(change > 0, room[1], room[0]))
        if len(left) > len(step) and left.min() < 10 * MARGIN_RAD:
            return self._weighted_solve(step, np.clip(left / (10 * MARGIN_RAD), 1e-3, 1.0) ** 2)
        return change

    def _weighted_solve(self, step: Array, mobility: Array) -> Array:
        """(joints,) the weighted least-norm change in rad for `step` (6,) in m. A joint with a
        lower `mobility` (joints,) moves less."""
        weighted_transpose = self._jacobian.T * mobility[:, None]
        square = self._jacobian @ weighted_transpose + 1e-9 * np.eye(len(step))
        return np.asarray(weighted_transpose @ np.linalg.solve(square, step))

    def _kinematics_at(self, positions: Array) -> tuple[Pose, Array, float]:
        """The link's pose, its scaled Jacobian (6, joints) in m/rad, and that Jacobian's
        smallest singular value, at `positions` (joints,) in rad."""
        pose, jacobian = self._kinematics.pose_and_jacobian(positions)
        jacobian = jacobian * _SCALES[:, None]
        return pose, jacobian, float(np.linalg.svd(jacobian, compute_uv=False)[-1])
