"""What a skill does to the objects."""

from typing import ClassVar

from .frozen import Array, Frozen, NotNegative, Positive, Shapes

MOVED_SHARE = 0.05
"""Of an effect's tolerance, this share of the object's way allows for what few recordings miss."""
SQUEEZED_SHARE = 0.5
"""A robot may squeeze harder than was shown. Where a tracker tells whether the load is there, its
width may fall to this share."""

Vector = tuple[float, float, float]


class ObjectEffect(Frozen, frozen=True, omit_defaults=True):
    """Where a skill leaves an object that it moves."""

    object: str
    position: Vector
    """In the skill's frame."""
    within_m: Positive
    moved_m: tuple[NotNegative, NotNegative]
    """The least and the most that it was shown to move."""
    turned_rad: tuple[NotNegative, NotNegative] | None = None
    """Likewise to turn, if turning it is the skill's work."""
    heading: Vector = (0.0, 0.0, 0.0)
    """The direction, in the skill's frame, in which it last moved."""
    pushed: bool = False
    """Whether the tool went along with it then."""
    onward_m: NotNegative = 0.0
    """How much further that way it may go, as it was still moving when the recordings ended."""
    beside: tuple[str, Vector, Positive] | None = None
    """If the load moves it: that, the way from there to it in the skill's frame, and how far that
    may be off."""
    lasting: bool = False
    """Whether it stays there for the rest of the task."""


class Load(Frozen, frozen=True):
    """The object that a skill carries."""

    object: str
    offsets: Array
    """(M, 3) its position in the tool frame, at each state of the path."""

    shapes: ClassVar[Shapes] = {"offsets": ("M", 3)}
