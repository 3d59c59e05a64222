"""The task-parameterised hidden semi-Markov model, which is planned anew for each pass."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...model import Recording, Skill
from ...model.frozen import Array
from ...model.limits import LONGEST_STEP_S
from ...model.objects.frame import Frame
from ...model.objects.situation import BASE
from ...model.skills.kinds import Context, Plan, register
from ...model.skills.path import PATH_STEP_S
from ...model.statistics.gaussians import log_map
from ...model.storage.soundness.parts import check_gaussians, require
from ..trajectory import following
from .planning import MOST_SKILLS, Stage, Unreachable, plan, usual_stage
from .tracking import tracked
from .variants import VariantMotion

if TYPE_CHECKING:
    from ...fitting import Examples


@register
class HsmmMotion(VariantMotion, frozen=True, tag="hsmm"):
    """Plans a variant and its trajectory as the skill begins, looking ahead to the skills that
    follow and to the goals."""

    fixed_path: ClassVar[bool] = False
    plans: ClassVar[bool] = True

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        from .fitting import learn_hsmm

        return learn_hsmm(cls, examples)

    def plan(self, skill: Skill, context: Context) -> Plan:
        objection = None
        options = [
            usual_stage(self, variant, context.situation, skill.name) for variant in self.variants
        ]
        try:
            stages, onward = _plan_ahead(skill, context)
        except Unreachable as reason:
            stages = [min(options, key=lambda each: each.variant.before.misfit(context.situation))]
            objection = str(reason).replace(f"{skill.name} cannot begin", "it cannot begin")
            onward = False
        if (recording := context.replayed) is not None and self.variant_names:
            misses_m = [_miss_m(tracked([o], context.target).poses, recording) for o in options]
            stages = [options[int(np.argmin(misses_m))]]
        trajectory = tracked(stages if onward else stages[:1], context.target, context.twist)
        laid = following(skill, trajectory, may_return=True)
        if not self.variant_names and not context.goals:
            return Plan(laid, objection)
        words = [s.skill + (f" ({s.variant.name})" if s.variant.share < 1 else "") for s in stages]
        return Plan(laid, objection, stages[0].variant.name, f"plan: {' → '.join(words)}")

    @property
    def variant_names(self) -> list[str]:
        return [variant.name for variant in self.variants] if len(self.variants) > 1 else []

    @property
    def goal_objects(self) -> set[str]:
        related = (
            name for variant in self.variants for pair in variant.before.relations for name in pair
        )
        return {*related, *(frame.object or BASE for frame in self.frames)} - {BASE}

    def frames_of(self, skill: Skill) -> Sequence[Frame]:
        return self.frames

    def check(self, skill: Skill) -> None:
        require(bool(self.variants), "a skill has no variant")
        for variant in self.variants:
            wanted = (
                len(variant.measured),
                max(2 * len(variant.gripper) - 1, 1),
                1 + len(variant.moved),
            )
            shapes = [
                each.means.shape[:2]
                for each in (variant.components, variant.stops, variant.effects)
            ]
            require(
                shapes == [(count, len(self.frames)) for count in wanted], "a variant lacks a part"
            )
            require(
                0 < variant.durations_s.min() <= variant.durations_s.max() < LONGEST_STEP_S,
                "a duration is absurd",
            )
            require(variant.spreads.min() > 0, "a variant has no noise")
            for conditions in (variant.before, variant.after):
                check_gaussians(conditions.means, conditions.precisions)


def _miss_m(poses: Array, recording: Recording) -> float:
    """The mean distance in m of a trajectory's (M, 7) poses from where the recording goes next, at
    half the trajectory's pace or more."""
    times = recording.t[0] + PATH_STEP_S * np.arange(0, 2 * len(poses), 2)
    rows = np.minimum(recording.t.searchsorted(times), len(recording) - 1)
    coming = recording.rows(rows).poses()
    return float(np.linalg.norm(log_map(poses[::5, None], coming), axis=2).min(axis=1).mean())


def _plan_ahead(skill: Skill, context: Context) -> tuple[list[Stage], bool]:
    """The stages from this skill on, and whether the second follows the first at once."""
    task, situation = context.task, context.situation
    if list(context.agenda[:1]) == [skill]:
        return plan(context.agenda, situation, context.goals), True
    if task is None or task.unordered:
        return plan([skill], situation, ()), True

    def through(skills: list[Skill]) -> list[Stage]:
        later = task.graph.after(skills[-1].id) - {skills[-1].id} if skill in task.flow else None
        last = later is not None and not any(task.skill(each).motion.plans for each in later)
        return plan(skills, situation, context.goals if last else ())

    chain = task.chain(skill)
    together = list(takewhile(lambda each: each.motion.plans, chain))[:MOST_SKILLS]
    # A step that leaves the gripper alone keeps the grip that a later skill depends on. It may move
    # things as no effect predicts, so a plan across it is a preference only.
    same_grip = takewhile(lambda each: each.motion.plans or not each.works_gripper, chain)
    if len(across := [each for each in same_grip if each.motion.plans][:MOST_SKILLS]) > len(
        together
    ):
        with contextlib.suppress(Unreachable):
            return through(across), len(together) > 1
    return through(together), True
