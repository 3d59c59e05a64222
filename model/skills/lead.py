"""The lead: how far the target was ahead of the tool in a skill's demonstrations."""

from typing import ClassVar

from ..frozen import Array, Frozen, NotNegative, Shapes


class Lead(Frozen, frozen=True):
    """The commanded pose less the measured one, along the path of a skill that recorded both."""

    lag_s: NotNegative
    """The part of the lead that grows with speed, as the time that the tool trails its target."""
    offsets: Array
    """(M, 6) the rest of the lead, which pressed or bore a load: a translation in m and a rotation
    vector in rad, along the axes of the skill's frame."""
    wrenches: Array
    """(M, 6) the wrench measured with those offsets, in N and Nm, which need not be commanded."""

    shapes: ClassVar[Shapes] = {"offsets": ("M", 6), "wrenches": ("M", 6)}
