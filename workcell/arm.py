"""Whether an arm can take its tool along a way."""

from collections.abc import Sequence

import numpy as np

from ..model import Pose
from ..model.frozen import Array
from ..recordings.arms.kinematics import Kinematics
from ..runtime.trail import gap_m
from .following import JointFollower

STEP_S, MOST_STEPS, REACHED_M = 0.1, 150, 0.002
"""The joints go towards a pose in so many steps of this time, and are there when this near."""


class Arm:
    """An arm with a usual `posture`, in rad, and its tool at `tool` in its last link."""

    def __init__(self, kinematics: Kinematics, posture: Sequence[float], tool: Pose) -> None:
        self._follower, self._to_link = JointFollower(kinematics), tool.inverse()
        self.posture = np.array(posture, dtype=np.float64)

    def follow(self, joints: Array, poses: Array) -> tuple[Array, tuple[Pose, str] | None]:
        """The (joints,) positions in rad once the tool has gone through (N, 7) poses from
        `joints`, and the first pose that it cannot reach, with the reason."""
        follower = self._follower
        follower.start(joints)
        for tool in map(Pose._make, poses.tolist()):
            wanted, steps = tool @ self._to_link, 0
            while gap_m(follower.pose, wanted) > REACHED_M:
                follower.step(wanted, STEP_S)
                if (steps := steps + 1) > MOST_STEPS or (follower.hindrance and steps > 10):
                    return follower.positions, (tool, self._why_not())
        return follower.positions, None

    def _why_not(self) -> str:
        hindrance = self._follower.hindrance
        return hindrance if "limit" in hindrance else "it is out of reach, or at a singularity"
