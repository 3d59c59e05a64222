"""What passes between the robot and the tree in one cycle."""

from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import force_setattr

from ..channels import ZERO
from ..errors import RobotError
from ..text.wording import counted
from .pose import Pose


class Observation(msgspec.Struct, frozen=True):
    """Everything that is known of the robot at one instant. What it cannot sense is None.

    Poses and vectors may be given as lists or NumPy arrays, which are copied.
    """

    t: float
    """Seconds on the robot's clock, which is the only clock that leaves use."""
    pose: Pose
    """The tool in the base frame."""
    twist: tuple[float, ...] = ZERO
    """(6,) the tool's linear and angular velocity in the base frame, in m/s and rad/s."""
    wrench: tuple[float, ...] | None = None
    """(6,) the wrench that the environment exerts on the tool, in N and Nm in the tool frame."""
    gripper: float | None = None
    """The opening, in the unit of the recordings. Larger is wider."""
    grasp: float | None = None
    """1 while the gripper holds something, else 0."""
    objects: Mapping[str, Pose] = {}
    """Each object in the base frame."""
    age_s: float = 0.0
    """How old the older of pose and wrench is."""
    extras: Mapping[str, float] = {}
    """Any other channels, such as tactile ones."""
    object_ages_s: Mapping[str, float] = {}
    """How long ago each object's pose was measured. An object that is left out is fresh."""
    grasp_age_s: float = 0.0
    """How long ago `grasp` was measured."""

    def __post_init__(self) -> None:
        if type(self.pose) is not Pose:
            force_setattr(self, "pose", Pose(*_numbers(self.pose, 7, "pose")))
        if type(self.twist) is not tuple or len(self.twist) != 6:
            force_setattr(self, "twist", _numbers(self.twist, 6, "twist"))
        if self.wrench is not None and (type(self.wrench) is not tuple or len(self.wrench) != 6):
            force_setattr(self, "wrench", _numbers(self.wrench, 6, "wrench"))
        if type(self.t) is not float:
            force_setattr(self, "t", *_numbers(self.t, 1, "t"))
        if self.gripper is not None and type(self.gripper) is not float:
            force_setattr(self, "gripper", *_numbers(self.gripper, 1, "gripper"))
        if self.grasp is not None and type(self.grasp) is not float:
            force_setattr(self, "grasp", *_numbers(self.grasp, 1, "grasp"))
        for pose in self.objects.values():
            if type(pose) is not Pose:
                given = ((n, p) for n, p in self.objects.items() if p is not None)
                poses = {n: Pose(*_numbers(p, 7, f"pose of {n}")) for n, p in given}
                force_setattr(self, "objects", poses)
                break


def _numbers(values: Any, count: int, what: str) -> tuple[float, ...]:
    try:
        return tuple(np.asarray(values, dtype=np.float64).reshape(count).tolist())
    except (TypeError, ValueError):
        raise RobotError(
            f"An observation's {what} is {values!r}. Give {counted(count, 'number')}."
        ) from None


class Command(msgspec.Struct, frozen=True):
    """The set point of a Cartesian impedance controller."""

    pose: Pose
    """The tool's target in the base frame."""
    wrench: tuple[float, ...] = ZERO
    """(6,) the feed-forward wrench for the tool to exert, in N and Nm in the tool frame."""
    gripper: float | None = None
    """The opening to move to. None leaves the gripper as it is."""
    grasp: bool = False
    """Whether to squeeze what is between the fingers; `gripper` is then its expected width."""
