"""What passes between the robot and the tree in one cycle."""

from collections.abc import Mapping

import msgspec

from .channels import ZERO
from .pose import Pose


class Observation(msgspec.Struct, frozen=True):
    """Everything that is known of the robot at one instant. What it cannot sense is None."""

    t: float
    """Seconds on the robot's clock. Leaves use no other."""
    pose: Pose
    """The tool in the base frame."""
    twist: tuple[float, ...] = ZERO
    """The tool's linear and angular velocity in the base frame."""
    wrench: tuple[float, ...] | None = None
    """The force and torque that the environment exerts on the tool, in the tool frame."""
    gripper: float | None = None
    """The opening, in the unit of the recordings. Larger is wider."""
    grasp: float | None = None
    """1 while the gripper holds something, else 0."""
    objects: Mapping[str, Pose] = {}
    """Each object in the base frame."""
    age_s: float = 0.0
    """How old the oldest of these measurements is."""
    extras: Mapping[str, float] = {}
    """Any other channels, such as tactile ones."""


class Command(msgspec.Struct, frozen=True):
    """The set point of a Cartesian impedance controller."""

    pose: Pose
    """The tool's target in the base frame."""
    wrench: tuple[float, ...] = ZERO
    """The force and torque that the tool should exert besides, in the tool frame."""
    gripper: float | None = None
    """The opening to move to. None leaves the gripper as it is."""
    grasp: bool = False
    """Squeeze whatever is between the fingers; `gripper` is then its expected width."""
