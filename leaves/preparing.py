"""Working out a skill's path as it begins, if it is one of those that keep none."""

from __future__ import annotations

from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..model import Recording, Skill
from ..model.channels import ZERO
from ..model.frozen import Array
from ..model.gaussians import log_map
from ..model.hsmm import HsmmMotion
from ..model.path import PATH_STEP_S
from ..model.written import OwnMotion, WrittenMotion
from .course import following
from .planning import MOST_SKILLS, Unreachable, by_way, plan, regardless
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

    ahead, to_the_goal = _ahead(skill, cycle)
    situation = cycle.anchors.situation(cycle.observation)
    try:
        stages = plan(ahead, situation, cycle.goals if to_the_goal else ())
    except Unreachable as reason:
        stages, objection = regardless(skill, situation), str(reason)
    if cycle.replayed is not None and skill.ways:
        options = [by_way(skill, way, situation) for way in skill.motion.ways]
        misses_m = [_miss_m(course(each, start).poses, cycle.replayed, cycle.t) for each in options]
        stages = options[int(np.argmin(misses_m))]
    moving = cycle.attempt is not None and not cycle.attempt.skill.subgoal.at_rest
    laid = following(skill, course(stages, start, cycle.observation.twist if moving else ZERO))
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


def _ahead(skill: Skill, cycle: Cycle) -> tuple[list[Skill], bool]:
    """The skills that are planned together from this one on, and whether no other is later."""
    task = cycle.task
    if cycle.agenda[:1] == [skill]:
        return cycle.agenda, True
    if task is None or task.unordered:
        return [skill], False
    ahead = list(takewhile(lambda each: each.planned, task.chain(skill)[:MOST_SKILLS]))
    later = (
        task.graph.after(ahead[-1].id) - {ahead[-1].id} if skill.id in task.graph.sources else None
    )
    return ahead, later is not None and not any(task.skill(each).planned for each in later)
