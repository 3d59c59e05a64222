"""The motion that follows a path as it is."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ..cython_ext.moving import PathFlow
from ..model import Skill
from ..model.frozen import Array, Shapes
from ..model.skills.kinds import Motion, Stepper, register
from ..model.skills.path import PATH_STEP_S
from ..model.storage.soundness.parts import require

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class PathMotion(Motion, frozen=True, tag="path"):
    """Plays the skill's path back state by state, with a wrench for each."""

    wrenches: Array
    """(M, 6) the measured wrench at each state of the path, in N and Nm."""

    shapes: ClassVar[Shapes] = {"wrenches": ("M", 6)}

    @classmethod
    def fit(cls, examples: Examples) -> PathMotion:
        return cls(examples.wrenches.copy())

    def start(self, skill: Skill, progress_s: float) -> Stepper:
        return PathFlow(skill.path.states, self.wrenches.copy(), PATH_STEP_S, progress_s)

    def check(self, skill: Skill) -> None:
        require(len(self.wrenches) == len(skill.path.states), "a path lacks its wrenches")
