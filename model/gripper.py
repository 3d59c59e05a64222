"""The gripper actions of a skill."""

from .frozen import Frozen


class GripperAction(Frozen, frozen=True):
    """An opening or closing of the gripper, between two times along a skill's path."""

    start_s: float
    end_s: float
    opening: float
    grasp: bool
