"""The guarded move (Eiband, ch. 6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model import Skill
from ..model.frozen import NotNegative, Positive
from ..model.skills.kinds import register
from .path import PathMotion

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class TouchMotion(PathMotion, frozen=True, tag="touch"):
    """A guarded move: a path that ends in a straight search, which a contact cuts short."""

    direction: tuple[float, float, float]
    """The unit vector of the search, in the skill's frame."""
    from_s: NotNegative
    """The time along the path at which the search begins."""
    usual_s: NotNegative
    """The time along the path at which the demonstrations made contact."""
    force_n: Positive
    """The force that counts as a contact."""

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        from .touch_fitting import learn_touch

        return learn_touch(cls, examples)

    @property
    def guarded(self) -> bool:
        return True
