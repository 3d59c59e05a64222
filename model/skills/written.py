"""The steps of a task file that are written, not demonstrated."""

from ..frozen import Frozen, NotNegative, Positive
from ..measurements.pose import Pose

Argument = bool | int | float | str | tuple[float, ...]
WAIT, SET = "kinetree/wait", "kinetree/set"
"""The names of the built-in behaviours. No name of a user's has a slash."""


class Leg(Frozen, frozen=True, omit_defaults=True):
    """A straight move, in the skill's frame."""

    to: Pose
    speed_m_s: Positive
    turns: bool = True
    """Whether the tool turns to the orientation of `to`. False keeps its orientation."""
    relative: bool = False
    """Whether `to` is a displacement from where the leg begins."""
    push_n: NotNegative = 0.0
    """If not zero, the leg is an insertion, which is pushed home with this force."""
    spiral_m: NotNegative = 0.0
    """How far an insertion's opening may be from its place."""
    axis: tuple[float, float, float] = (0.0, 0.0, -1.0)
    """The unit vector along which an insertion goes in."""


class WrittenStep(Frozen, frozen=True, tag="written", omit_defaults=True):
    """Straight moves, a wait or a gripper command, laid out from where the tool is at the start."""

    legs: tuple[Leg, ...] = ()
    wait_s: NotNegative = 0.0
    opening: float | None = None
    grasp: bool = False
    """`opening` and `grasp` are sent to the gripper first, if there is an `opening`."""
    holding: bool | None = None
    """Whether the gripper must end up holding something. None if either will do."""
    load_n: NotNegative = 0.0
    force_n: Positive = 15.0
    """More force than this, beyond the weight of the load, is an anomaly."""
    touch_n: NotNegative = 0.0
    """If not zero, the last leg ends on meeting this force, and fails without it."""
    within_m: Positive = 0.012


class BehaviourStep(Frozen, frozen=True, tag="behaviour"):
    """A py_trees behaviour of the user's. The name is only ever looked up, never imported."""

    name: str
    arguments: dict[str, Argument]
    force_n: Positive
