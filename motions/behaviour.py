"""The motion of a step that is one of the user's own py_trees behaviours."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from msgspec.structs import replace

from ..model import Pose, Skill
from ..model.measurements.tool import DOWN, Direction
from ..model.skills.kinds import Context, Motion, Plan, register
from ..model.skills.written import SET, WAIT, BehaviourStep, WrittenStep
from .seating import THRESHOLDS
from .trajectory import Trajectory, following, skill_along
from .written import laid_out

if TYPE_CHECKING:
    from ..fitting import Examples

ANYWHERE_M = 100.0
"""An envelope margin so wide that no pose is unfamiliar."""


@register
class BehaviourMotion(Motion, frozen=True, tag="behaviour"):
    """Stands in for a user's behaviour, which may take the tool anywhere, so only the force is
    watched."""

    step: BehaviourStep

    shown: ClassVar[bool] = False
    fixed_path: ClassVar[bool] = False

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        step = examples.source
        assert isinstance(step, BehaviourStep)
        motion = cls(replace(step, force_n=max(step.force_n, examples.most_force_n)))
        skill = skill_along(motion._standing(Pose(), 0.0, DOWN), examples, motion, THRESHOLDS)
        return replace(skill, envelope=replace(skill.envelope, margin_m=ANYWHERE_M))

    def plan(self, skill: Skill, context: Context) -> Plan:
        return Plan(following(skill, self._standing(context.target, context.load_n, context.down)))

    @property
    def roams(self) -> bool:
        return self.step.name not in (WAIT, SET)

    def _standing(self, pose: Pose, load_n: float, down: Direction) -> Trajectory:
        """A trajectory that stays at `pose`, and tolerates the step's force beside the load's."""
        return laid_out(WrittenStep(force_n=self.step.force_n, load_n=load_n), pose, Pose(), down)[
            0
        ]
