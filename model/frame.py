"""The frames that skills are learned in."""

import math

from .frozen import Frozen
from .observation import Observation
from .pose import Pose

REACH_M = 0.15
"""An object further than this from the tool is not the one being handled."""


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
        self.held = held[0] if held else None

    def update(self, observation: Observation) -> None:
        self._tool = observation.pose
        if not observation.grasp:
            self.held = None
        elif self.held is None:
            self.held = handled_object(observation)
        for name, pose in observation.objects.items():
            if name != self.held or name not in self._poses:
                self._poses[name] = pose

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
