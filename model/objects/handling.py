"""What a skill does to the objects."""

from typing import Annotated, ClassVar

import msgspec

from ..frozen import Array, Frozen, NotNegative, Shapes
from .condition import Condition

OBJECT_LEVER_M = 0.035
"""Turns an object's rotation into a length: about half the size of what fingers take."""
SQUEEZED_SHARE = 0.5
"""A robot may squeeze harder than was demonstrated. Where a tracker tells whether the load is
there, the opening may fall to this share of the load's width."""

Vector = tuple[float, float, float]


class ObjectEffect(Frozen, frozen=True, omit_defaults=True):
    """How a skill leaves an object that it moves, turns or lets go of."""

    object: str
    conditions: Annotated[tuple[Condition, ...], msgspec.Meta(min_length=1)]
    """What must hold of the object's final pose. The first is in the skill's frame."""
    moved_m: tuple[NotNegative, NotNegative]
    """The least and the most that the object's position changed in the recordings."""
    heading: Vector = (0.0, 0.0, 0.0)
    """The direction, in the skill's frame, in which the object last moved."""
    pushed: bool = False
    """Whether the tool moved along with the object in that last stretch."""
    lasting: bool = False
    """Whether the object stays in this place for the rest of the task."""


class Load(Frozen, frozen=True):
    """The object that a skill carries."""

    object: str
    offsets: Array
    """(M, 3) the load's position in the tool frame at each state of the path, in m."""

    shapes: ClassVar[Shapes] = {"offsets": ("M", 3)}
