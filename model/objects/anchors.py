"""Tracks where the skills' frames are during a run, and what the gripper holds."""

import math
from collections.abc import Callable, Mapping, Sequence

from msgspec.structs import replace

from ..measurements.observation import Observation
from ..measurements.pose import Pose
from .frame import CONTACT, Frame
from .roles import Binding
from .situation import Situation
from .world import Effect, Stock, World

REACH_M = 0.15
"""An object further than this from the tool is not the one being handled."""
SMALLEST_ACTION = 0.1
"""The share of its widest opening that a gripper must move by to have opened or closed."""


class Anchors:
    """Tracks where each object lies or, while it is held, where it was picked up.

    A frame that travelled with the gripper would put every goal forever out of reach.
    """

    def __init__(
        self, held: tuple[str, Pose] | None = None, placed: Mapping[str, Pose] | None = None
    ) -> None:
        self.placed = dict(placed or {})
        """Poses that no camera reports: contact points and, in a recording, the world's places."""
        self.stock, self.reach_m, self.smallest_action = Stock(World()), REACH_M, SMALLEST_ACTION
        self.fixtures: set[str] = set()
        """The objects that the task never moves, and so does not hold."""
        self.binding = Binding()
        """How the names and poses here differ from those that the robot reports."""
        self.sides: dict[str, float] = {}
        """For a symmetric object, the heading in rad of the side that was chosen for it."""
        self._poses: dict[str, Pose] = dict([held] if held else [])
        self._tool = Pose()
        self.first_position: tuple[float, ...] = ()
        """Where the tool was first observed."""
        self.grip: Pose | None = None
        """The held object in the tool frame."""
        self._closed, self._turning_point, self._widest = held is not None, math.nan, 0.0
        self.held, self._has_moved = held[0] if held else None, False
        self.saw_pick_up = held is not None
        """False if the run began with the object held, so that where it lay is not known."""
        self.holding = held is not None
        """Whether the gripper holds anything. `held` is its name, if it is tracked."""
        self.known_empty = False
        """Whether the fingers are known to be empty however narrow they are, as when they were
        demonstrated closing on nothing."""

    def update(self, observation: Observation, holding: bool | None = None) -> None:
        """Takes in an observation's object poses, and notes any pick-up or release. A recording's
        timeline can look ahead, and so says whether something is held."""
        self._tool = observation.pose
        self.first_position = self.first_position or observation.pose.position
        self.holding = self._holds(observation) if holding is None else holding
        self._has_moved |= bool(holding)
        if not self.holding:
            if self.held is not None and self.grip is not None:
                # The object may be out of sight where it was set down.
                self._poses[self.held] = observation.pose @ self.grip
            self.held = self.grip = None
        elif self.held is None:
            known = {**self._poses, **observation.objects}
            others = self.fixtures | ({*self.binding.aliases.values()} - {*self.binding.aliases})
            objects = {name: pose for name, pose in known.items() if name not in others}
            self.held = handled_object(observation.pose, objects, self.reach_m)
            self.saw_pick_up = self.held in self._poses
            if self.held is not None:
                self.grip = observation.pose.inverse() @ objects[self.held]
        for name, pose in observation.objects.items():
            if name != self.held or name not in self._poses:
                self._poses[name] = pose

    @property
    def real_poses(self) -> dict[str, Pose]:
        """Where each object last lay, by the name that the robot gives it."""
        return self.binding.real(self._poses)

    def recast(self, binding: Binding) -> None:
        """Goes over to another binding, and keeps all that is known."""
        self._poses = binding.viewed(self.real_poses)
        self.held = self.held and binding.taught_name(self.binding.real_name(self.held))
        self.binding = binding

    def believed(self, name: str) -> Pose:
        """The estimated pose of a hidden object: in the gripper, or where it last lay."""
        if name == self.held and self.grip is not None:
            return self._tool @ self.grip
        return self._pose_of(name)

    def is_at_hand(self, name: str) -> bool:
        """Whether the object is held, or was last known to lie within reach of the tool."""
        near = (
            name in self._poses and self._tool.distance_to(self._poses[name]) < 1.5 * self.reach_m
        )
        return near or name == self.held

    def assume_closed(self, observation: Observation, widest_opening: float) -> None:
        """Treats a gripper with no grasp signal as closed, for a run that begins with a load."""
        self._closed, self._has_moved, self._widest = True, True, widest_opening
        self.update(observation)
        self.saw_pick_up = False

    def refine(self, name: str | None, better: Callable[[str, Pose], Pose]) -> None:
        """Replaces an object's pose, if it has one, by a `better` one until it is next seen."""
        if name in self._poses:
            self._poses[name] = better(name, self._poses[name])

    def assume_picked_up_at(self, position: Sequence[float]) -> None:
        """Sets where the load that a run begins with was picked up: (3,) in m, in the base
        frame."""
        if self.held is not None:
            self._poses[self.held] = Pose._make([*position, *self._poses[self.held].quat_wxyz])

    def _holds(self, observation: Observation) -> bool:
        """Whether the gripper holds something: by the grasp channel, else by having last closed."""
        if observation.grasp is not None or (opening := observation.gripper) is None:
            return bool(observation.grasp)
        self._widest = max(self._widest, opening)
        back = (opening - self._turning_point) * (1 if self._closed else -1)
        if back > self.smallest_action * self._widest:
            self._closed, self._has_moved = not self._closed, True
        if not 0 <= back <= self.smallest_action * self._widest:
            self._turning_point = opening
        return self._closed and not self.known_empty

    def origin(self, frame: Frame, was: Pose | None = None) -> Pose:
        """The pose of `frame` in the base frame. It `was` there before, if that is given."""
        pose = Pose() if frame.object is None else self._pose_of(frame.object)
        position = (self._tool if frame.from_tool else pose).position
        if frame.sideways is not None:
            aside_m = sum(a * b for a, b in zip(position, frame.sideways, strict=True))
            return Pose(*(aside_m * part for part in frame.sideways))
        if frame.symmetry is not None and frame.object in self.sides:
            side = frame.symmetry[0], self.sides[frame.object]
            frame, was = replace(frame, symmetry=side, by_tool=False), None
        return frame.placed(Pose(*position, *pose.quat_wxyz), self._tool, was)

    def apply(self, effect: Effect) -> None:
        """Updates the stock after a skill has had this effect on a storage."""
        storage = self.origin(Frame(effect.place.partition("/")[0]))
        self.stock.apply(effect, storage.inverse() @ self._tool)

    def knows(self, frame: Frame) -> bool:
        """Whether the pose of `frame` is known.

        False for a contact that is yet to be found, whose origin is the tool until then, and for a
        place in a storage whose search was skipped.
        """
        name = frame.object or ""
        storage, _, place = name.partition("/")
        unsearched = bool(place) and storage in self.stock.unsearched
        return name in self.placed or not (name.startswith(CONTACT) or unsearched)

    def has_pose_of(self, name: str) -> bool:
        """Whether an object has been seen, a contact found, or a storage or place written."""
        storage = name.partition("/")[0]
        return name in self.placed or name in self._poses or storage in self.stock.holds

    def situation(self, observation: Observation) -> Situation:
        """The tool, every known object, and whether something is held (None if unknown)."""
        storages = {name: self._pose_of(name) for name in self.stock.holds}
        sensed = observation.grasp is not None or self._has_moved
        objects = {**storages, **self.placed, **self._poses, **observation.objects}
        return Situation(observation.pose, objects, self.holding if sensed else None)

    def _pose_of(self, name: str) -> Pose:
        """The tool stands in for what is unknown. The gate lets no skill move in such a frame."""
        if (pose := self.placed.get(name) or self._poses.get(name)) is not None:
            return pose
        stored = name.partition("/")[0] in self.stock.holds
        return self.stock.pose_of(name, self._poses) if stored else self._tool


def handled_object(tool: Pose, objects: Mapping[str, Pose], reach_m: float = REACH_M) -> str | None:
    """The name of the object nearest to the tool, if it is within reach."""
    distances = {name: tool.distance_to(pose) for name, pose in objects.items()}
    return min(
        (name for name in distances if distances[name] < reach_m),
        key=distances.__getitem__,
        default=None,
    )
