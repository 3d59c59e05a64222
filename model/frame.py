"""The frames that skills are learned in."""

import math

from .frozen import Frozen
from .observation import Observation
from .pose import Pose

REACH_M = 0.15
"""An object further than this from the tool is not the one being handled."""
SMALLEST_ACTION = 0.1
"""The share of its widest opening that a gripper must move by to have opened or closed."""


class Frame(Frozen, frozen=True, eq=True):
    """The robot's base or an object, as it lay when the skill began."""

    object: str | None = None
    oriented: bool = True
    """False if only the object's position matters, as for something round."""
    from_tool: bool = False
    """True if the origin is moved to where the tool was, as for backing away from something."""

    def __str__(self) -> str:
        if self.from_tool:
            return "start"
        if self.object is None:
            return "base"
        return self.object if self.oriented else f"{self.object} (position)"


class Anchors:
    """Where each object lies or, while it is held, where it was picked up.

    A frame that travelled with the gripper would put every goal forever out of reach.
    """

    def __init__(self, held: tuple[str, Pose] | None = None) -> None:
        self._poses: dict[str, Pose] = dict([held] if held else [])
        self._tool = Pose()
        self._closed, self._turning_point, self._widest = held is not None, math.nan, 0.0
        self.held = held[0] if held else None

    def update(self, observation: Observation) -> None:
        self._tool = observation.pose
        if not self._holds(observation):
            self.held = None
        elif self.held is None:
            self.held = handled_object(observation)
        for name, pose in observation.objects.items():
            if name != self.held or name not in self._poses:
                self._poses[name] = pose

    def _holds(self, observation: Observation) -> bool:
        """Without a grasp channel, a gripper that last closed is taken to hold something."""
        if observation.grasp is not None or (opening := observation.gripper) is None:
            return bool(observation.grasp)
        self._widest = max(self._widest, opening)
        back = (opening - self._turning_point) * (1 if self._closed else -1)
        if back > SMALLEST_ACTION * self._widest:
            self._closed = not self._closed
        if not 0 <= back <= SMALLEST_ACTION * self._widest:
            self._turning_point = opening
        return self._closed

    def origin(self, frame: Frame) -> Pose:
        """The frame in the base frame."""
        pose = Pose() if frame.object is None else self._poses[frame.object]
        position = (self._tool if frame.from_tool else pose).position
        return Pose(*position, *pose.quat_wxyz) if frame.oriented else Pose(*position)


def handled_object(observation: Observation) -> str | None:
    """The object nearest to the tool, if it is within reach."""
    distances = {
        name: math.dist(pose.position, observation.pose.position)
        for name, pose in observation.objects.items()
    }
    return min(
        (name for name in distances if distances[name] < REACH_M),
        key=distances.__getitem__,
        default=None,
    )
