"""How far ahead of the tool its target was."""

from typing import ClassVar

from .frozen import Array, Frozen, NotNegative, Shapes


class Lead(Frozen, frozen=True):
    """The commanded pose less the measured one, along the path of a skill that recorded both."""

    lag_s: NotNegative
    """The part that goes with speed, as the time by which the tool trails its target."""
    offsets: Array
    """(M, 6) the rest, which pressed or bore a load: a translation and a rotation vector, in the
    axes of the skill's frame."""
    wrenches: Array
    """(M, 6) what was felt with those offsets, and so needs no commanding."""

    shapes: ClassVar[Shapes] = {"offsets": ("M", 6), "wrenches": ("M", 6)}
