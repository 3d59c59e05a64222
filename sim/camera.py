"""The object tracker of a cell with an arm: slow, late, and blind behind the gripper."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from ..model import Pose

PERIOD_S, LATENCY_S = 1 / 15, 0.08
PLACE_M = np.array([1.3, -0.2, 0.9])
"""(3,) the camera's position in the base frame."""
HAND_RADIUS_M, HAND_HEIGHT_M = 0.05, 0.11


class Camera:
    """A simulated tracker. Like a ROS topic, it keeps each object's last pose and gives its age."""

    def __init__(self) -> None:
        self._pictures: deque[tuple[float, dict[str, Pose]]] = deque()
        self._due_s = -np.inf
        self.poses: dict[str, Pose] = {}
        self._taken_at: dict[str, float] = {}

    def look(self, t: float, objects: Mapping[str, Pose], tool: Pose) -> dict[str, float]:
        """Updates `poses`, and returns their ages in s. The first call sees even hidden objects."""
        if not self.poses:
            self.poses, self._taken_at, self._due_s = dict(objects), dict.fromkeys(objects, t), t
        if t >= self._due_s:
            self._due_s = max(self._due_s + PERIOD_S, t)
            self._pictures.append(
                (t, {n: p for n, p in objects.items() if not _is_hidden(tool, p)})
            )
        while self._pictures and self._pictures[0][0] <= t - LATENCY_S:
            taken_at, seen = self._pictures.popleft()
            self.poses = self.poses | seen
            self._taken_at |= dict.fromkeys(seen, taken_at)
        return {name: t - taken_at for name, taken_at in self._taken_at.items()}


def _is_hidden(tool: Pose, object_pose: Pose) -> bool:
    """Whether the camera's line of sight to an object passes through the gripper."""
    hand = (
        np.linspace(tool.position, (tool @ Pose(z=-HAND_HEIGHT_M)).position, 5)
        - object_pose.position
    )
    sight = PLACE_M - object_pose.position
    nearest = np.clip(hand @ sight / (sight @ sight), 0, 1)[:, None] * sight
    return bool(np.linalg.norm(hand - nearest, axis=1).min() < HAND_RADIUS_M)
