"""What a task file says of a step that was written, not shown."""

from .frozen import Frozen, NotNegative, Positive
from .pose import Pose

Argument = bool | int | float | str | tuple[float, ...]


class Leg(Frozen, frozen=True, omit_defaults=True):
    """A straight move, in the skill's frame."""

    to: Pose
    speed_m_s: Positive
    turns: bool = True
    """False keeps the tool's orientation."""
    relative: bool = False
    """`to` is a displacement from where the leg begins."""
    push_n: NotNegative = 0.0
    """Exerted along the leg."""
    spiral_m: NotNegative = 0.0
    """How far to either side it feels about for an opening."""


class WrittenStep(Frozen, frozen=True, tag="written", omit_defaults=True):
    """It is laid out from wherever the tool is when the skill begins."""

    legs: tuple[Leg, ...] = ()
    wait_s: NotNegative = 0.0
    opening: float | None = None
    grasp: bool = False
    """What the gripper is told first, if there is an `opening`."""
    holding: bool | None = None
    """Whether it must end up holding something."""
    load_n: NotNegative = 0.0
    force_n: Positive = 15.0
    """More force than this, beyond the weight of the load, is an anomaly."""
    touch_n: NotNegative = 0.0
    """If there is one, the last leg ends on meeting this force, and must."""
    within_m: Positive = 0.012


class BehaviourStep(Frozen, frozen=True, tag="behaviour"):
    """A py_trees behaviour of the user's. The name is only ever looked up, never imported."""

    name: str
    arguments: dict[str, Argument]
    force_n: Positive
