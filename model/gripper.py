"""Working the gripper."""

from .frozen import Frozen


class GripperAction(Frozen, frozen=True):
    """Opening or closing, between two points of a path."""

    start_s: float
    end_s: float
    opening: float
    grasp: bool
