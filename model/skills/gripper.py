"""The gripper actions of a skill."""

from ..frozen import Frozen, NotNegative


class GripperAction(Frozen, frozen=True, omit_defaults=True):
    """An opening or closing of the gripper, between two times along a skill's path."""

    start_s: float
    end_s: float
    opening: float
    grasp: bool
    wait_s: NotNegative = 0.0
    """How long the tool stays after the command, for a gripper that does not report its travel."""
