"""The guarded move (Eiband, ch. 6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model import Skill
from ..model.frozen import NotNegative, Positive
from ..model.kinds import register
from .path import PathMotion

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class TouchMotion(PathMotion, frozen=True, tag="touch"):
    """The path ends in a straight search, which a contact cuts short."""

    direction: tuple[float, float, float]
    """Of the search, in the skill's frame."""
    from_s: NotNegative
    usual_s: NotNegative
    """When the search begins, and when the demonstrations met something."""
    force_n: Positive

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        from .touch_fitting import learn_touch

        return learn_touch(examples)

    @property
    def guarded(self) -> bool:
        return True
