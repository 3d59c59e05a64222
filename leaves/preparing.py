"""Working out a skill's path as it begins, if it is one of those that keep none."""

from __future__ import annotations

import contextlib
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..model import Recording, Skill
from ..model.channels import ZERO
from ..model.frozen import Array
from ..model.gaussians import log_map
from ..model.hsmm import HsmmMotion, Situation
from ..model.path import PATH_STEP_S
from ..model.written import OwnMotion, WrittenMotion
from .course import following
from .planning import MOST_SKILLS, Stage, Unreachable, by_way, plan, regardless
from .tracking import course
from .writing import laid_out

if TYPE_CHECKING:
    from .cycle import Cycle


class Prepared(NamedTuple):
    skill: Skill
    objection: str | None = None
    """Why it should not begin. It can all the same, if a teacher says so."""
    way: str | None = None
    reason: str = ""
    """For that way."""


def prepare(skill: Skill, cycle: Cycle) -> Prepared:
    start = cycle.sent.pose if cycle.driven else cycle.observation.pose
    objection = cycle.anchors.stock.objection(skill.effect) if skill.effect else None
    if isinstance(skill.motion, WrittenMotion | OwnMotion):
        return Prepared(
            laid_out(skill, skill.motion, start, cycle.anchors.origin(skill.frame)), objection
        )
    if not isinstance(skill.motion, HsmmMotion):
        return Prepared(skill, objection)

    situation = cycle.anchors.situation(cycle.observation)
    try:
        stages, onward = _plan_ahead(skill, situation, cycle)
    except Unreachable as reason:
        stages, onward = regardless(skill, situation), False
        objection = str(reason).replace(f"{skill.name} cannot begin", "it cannot begin")
    if cycle.replayed is not None and skill.ways:
        options = [by_way(skill, way, situation) for way in skill.motion.ways]
        misses_m = [_miss_m(course(each, start).poses, cycle.replayed, cycle.t) for each in options]
        stages = options[int(np.argmin(misses_m))]
    moving = cycle.attempt is not None and not cycle.attempt.skill.subgoal.at_rest
    twist = cycle.observation.twist if moving else ZERO
    laid = following(skill, course(stages if onward else stages[:1], start, twist))
    if len(skill.motion.ways) == 1 and not cycle.goals:
        return Prepared(laid, objection)
    words = [
        branch.skill.name + (f" ({branch.way.name})" if branch.way.share < 1 else "")
        for branch, _ in stages
    ]
    return Prepared(laid, objection, stages[0].branch.way.name, f"plan: {' → '.join(words)}")


def _miss_m(poses: Array, recording: Recording, from_s: float) -> float:
    """How far a course lies from where the recording goes next, at half its pace or more."""
    times = recording.t[0] + from_s + PATH_STEP_S * np.arange(0, 2 * len(poses), 2)
    rows = np.minimum(recording.t.searchsorted(times), len(recording) - 1)
    coming = recording.rows(rows).poses()
    return float(np.linalg.norm(log_map(poses[::5, None], coming), axis=2).min(axis=1).mean())


def _plan_ahead(skill: Skill, situation: Situation, cycle: Cycle) -> tuple[list[Stage], bool]:
    """And whether its second stage follows the first at once."""
    task = cycle.task
    if cycle.agenda[:1] == [skill]:
        return plan(cycle.agenda, situation, cycle.goals), True
    if task is None or task.unordered:
        return plan([skill], situation, ()), True

    def through(skills: list[Skill]) -> list[Stage]:
        later = task.graph.after(skills[-1].id) - {skills[-1].id} if skill in task.flow else None
        last = later is not None and not any(task.skill(each).planned for each in later)
        return plan(skills, situation, cycle.goals if last else ())

    chain = task.chain(skill)
    together = list(takewhile(lambda each: each.planned, chain))[:MOST_SKILLS]
    # A step that leaves the gripper alone keeps the grip that a later skill depends on. It may move
    # things in a way that no effect predicts, so a plan across it is a preference only.
    same_grip = takewhile(lambda each: each.planned or not each.works_gripper, chain)
    if len(across := [each for each in same_grip if each.planned][:MOST_SKILLS]) > len(together):
        with contextlib.suppress(Unreachable):
            return through(across), len(together) > 1
    return through(together), True
