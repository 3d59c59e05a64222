"""What a skill does to the objects."""

from typing import ClassVar

from .frozen import Array, Frozen, NotNegative, Positive, Shapes

MOVED_SHARE = 0.05
"""An effect's tolerance includes this share of the distance that the object moves, to allow for
variation that a few recordings miss."""
SQUEEZED_SHARE = 0.5
"""A robot may squeeze harder than was demonstrated. Where a tracker tells whether the load is
there, the opening may fall to this share of the load's width."""

Vector = tuple[float, float, float]


class ObjectEffect(Frozen, frozen=True, omit_defaults=True):
    """Where a skill leaves an object that it moves."""

    object: str
    position: Vector
    """The object's final position in the skill's frame, in m."""
    within_m: Positive
    moved_m: tuple[NotNegative, NotNegative]
    """The least and the most that the object moved in the recordings."""
    turned_rad: tuple[NotNegative, NotNegative] | None = None
    """The least and the most that the object turned, if turning it is the skill's work."""
    heading: Vector = (0.0, 0.0, 0.0)
    """The direction, in the skill's frame, in which the object last moved."""
    pushed: bool = False
    """Whether the tool moved along with the object in that last stretch."""
    onward_m: NotNegative = 0.0
    """How much further along `heading` the object may go, if still moving as recordings ended."""
    beside: tuple[str, Vector, Positive] | None = None
    """If the load pushes the object: the load's name, the offset from the load to the object in the
    skill's frame, and that offset's tolerance, both in m."""
    lasting: bool = False
    """Whether the object stays in this place for the rest of the task."""


class Load(Frozen, frozen=True):
    """The object that a skill carries."""

    object: str
    offsets: Array
    """(M, 3) the load's position in the tool frame at each state of the path, in m."""

    shapes: ClassVar[Shapes] = {"offsets": ("M", 3)}
