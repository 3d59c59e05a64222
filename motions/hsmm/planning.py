"""Chooses the variants of skills, and if need be the skills, that lead to a goal.

After Rozo et al., §V-B. The cascade is built for the situation at hand, so a branch whose
precondition will not hold is never copied.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...cython_ext import semimarkov
from ...model import Skill
from ...model.frozen import Array
from ...model.objects.goal import Goal
from ...model.objects.situation import BASE, TOOL, Situation
from ...model.skills.path import PATH_STEP_S
from .variants import Variant, VariantMotion

DURATION_SIGMAS = 3.0
"""A component's duration stays within this many standard deviations of its mean."""
MOST_SKILLS = 8
"""The most skills in a sequence that is searched for or planned together."""
MOST_BRANCHES = 400
"""The most branches at one depth of a search. Beyond that, the least likely are dropped."""
SAME_M, SAME_QUATERNION = 0.03, 0.15
"""The grid on positions and on quaternion components. Situations in one cell of it are searched
from only once."""


class Unreachable(Exception):
    """No plan can begin, or none leads to the goals. The message says why."""


class Branch(NamedTuple):
    """One variant of one skill, at one place in a cascade."""

    skill: Skill
    variant: Variant
    before: Situation
    after: Situation
    parent: Branch | None
    weight: float
    """The log probability of entering the branch, unnormalised."""

    @property
    def route(self) -> list[Branch]:
        """The branches from the first skill up to and including this one."""
        return [*(self.parent.route if self.parent else ()), self]


class Stage(NamedTuple):
    """One skill of a plan."""

    skill: str
    variant: Variant
    origins: Array
    """(P, 7) the poses of the skill's frames, as the skill will begin."""
    stays: list[int]
    """The number of path steps to spend in each component."""


class Cascade(NamedTuple):
    """Several skills joined into one HSMM of S states: the arguments of `semimarkov.search`, and
    the branch that each state belongs to."""

    start: Array
    """(S,) the log probability of beginning in each state."""
    edges: NDArray[np.intp]
    """(E, 2) the source and the target state of each transition."""
    weights: Array
    """(E,) the log probability of each transition."""
    durations: Array
    """(S, D) the log probability of staying in each state for 1 to D path steps."""
    goal: Array
    """(S,) the log probability of meeting the goals on ending in each state."""
    horizon: tuple[int, int]
    """The fewest and the most path steps that a plan may take."""
    owners: list[Branch]


def plan(skills: Sequence[Skill], situation: Situation, goals: Sequence[Goal]) -> list[Stage]:
    """The likeliest variants and durations of these skills, in their order. Raises `Unreachable` if
    there are none."""
    return stages(cascade(skills, situation, goals))


def cascade(skills: Sequence[Skill], situation: Situation, goals: Sequence[Goal]) -> Cascade:
    """Joins the skills into one model (Rozo et al., algorithm 1). Each skill is copied for each
    final component of the one before."""
    levels: list[list[Branch]] = []
    for skill in skills:
        parents: Sequence[Branch | None] = levels[-1] if levels else [None]
        level = [each for parent in parents for each in _branches(skill, parent, situation)]
        if not level:
            raise Unreachable(_why_blocked(skill, parents, situation))
        levels.append(sorted(level, key=lambda each: -_likelihood(each))[:MOST_BRANCHES])
    if not any(_meets(each.after, goals) for each in levels[-1]):
        raise Unreachable(_why_goal_missed(levels[-1], goals))
    return _joined(levels, goals)


def stages(model: Cascade) -> list[Stage]:
    """The likeliest route through a cascade (Rozo et al., equation 3), as one stage for each
    skill."""
    found = semimarkov.search(*model[:5], *model.horizon)
    assert found is not None, "the horizon spans every route"
    planned: list[Stage] = []
    branch = None
    for state, stay in zip(*found[:2], strict=True):
        if branch is not model.owners[state]:
            branch = model.owners[state]
            origins = branch.before.origins(_motion(branch.skill).frames)
            planned.append(Stage(branch.skill.name, branch.variant, origins, []))
        planned[-1].stays.append(stay)
    return planned


def usual_stage(
    motion: VariantMotion, variant: Variant, situation: Situation, skill: str = ""
) -> Stage:
    """A stage of `variant` at its usual pace, whether or not that fits the situation or leads
    anywhere."""
    stays = (_durations(variant).argmax(axis=1) + 1).tolist()
    return Stage(skill, variant, situation.origins(motion.frames), stays)


def sequence(skills: Sequence[Skill], situation: Situation, goals: Sequence[Goal]) -> list[Skill]:
    """The shortest sequence of these skills that leads to the goals, found breadth first. Empty if
    the goals are met already."""
    if _meets(situation, goals):
        return []
    seen, reached = {_key(situation)}, list[Branch]()
    parents: Sequence[Branch | None] = [None]
    for _ in range(MOST_SKILLS):
        level = [
            b for each in parents for skill in skills for b in _branches(skill, each, situation)
        ]
        level.sort(key=lambda each: -_likelihood(each))
        for each in level:
            if _meets(each.after, goals):
                return [step.skill for step in each.route]
        fresh = {_key(each.after): each for each in level[::-1] if _key(each.after) not in seen}
        parents = list(fresh.values())[-MOST_BRANCHES:]
        seen.update(fresh)
        reached += fresh.values()
    if reached:
        raise Unreachable(_why_goal_missed(reached, goals))
    nearest = min(
        skills, key=lambda s: min(v.before.misfit(situation) for v in _motion(s).variants)
    )
    raise Unreachable(f"no skill can begin; {_why_blocked(nearest, [None], situation)}")


def clearance_m(skills: Sequence[Skill], name: str) -> float:
    """The least distance from the tool at which any skill leaves an object that it let go of."""
    distances = []
    for variant in (variant for skill in skills for variant in _motion(skill).variants):
        after = variant.after
        if name in variant.moved and not after.holding and (name, BASE) in after.relations:
            tool, thing = (after.means[after.relations.index((n, BASE)), :3] for n in (TOOL, name))
            distances.append(math.dist(tool, thing))
    return min(distances, default=0.0)


def _branches(skill: Skill, parent: Branch | None, situation: Situation) -> Iterator[Branch]:
    """A branch for each of the skill's variants whose precondition holds after `parent`, or in
    `situation` if there is no parent."""
    motion, before = _motion(skill), parent.after if parent else situation
    for variant in motion.variants:
        if variant.before.misfit(before) <= 1:
            weight = (
                math.log(variant.share)
                - float(np.square(variant.before.distances(before)).sum()) / 2
            )
            weight -= _divergence(parent.variant, variant) if parent else 0.0
            yield Branch(
                skill, variant, before, variant.effect(before, motion.frames), parent, weight
            )


@lru_cache(maxsize=4096)
def _divergence(first: Variant, second: Variant) -> float:
    """The cost of `second` following `first`: the divergence in Rozo et al., equation 4. It is not
    normalised, or the better of two bad transitions would look good."""
    return first.after.divergence(second.before)


def _joined(levels: list[list[Branch]], goals: Sequence[Goal]) -> Cascade:
    """The cascade of the branches in `levels`, which has one list for each skill."""
    branches = [each for level in levels for each in level]
    tables = [_durations(each.variant) for each in branches]
    lasts = np.cumsum([len(table) for table in tables]) - 1
    final = {id(each): last for each, last in zip(branches, lasts.tolist(), strict=True)}
    count = lasts[-1] + 1
    start, goal = np.full((2, count), -np.inf)
    sources, weights = np.arange(count) - 1, np.zeros(count)
    durations = np.full((count, max(table.shape[1] for table in tables)), -np.inf)
    for each, table, last in zip(branches, tables, lasts, strict=True):
        first = last + 1 - len(table)
        durations[first : last + 1, : table.shape[1]] = table
        if each.parent is None:
            start[first], sources[first] = each.weight, -1
        else:
            sources[first], weights[first] = final[id(each.parent)], each.weight
    for each in levels[-1]:
        misses = [wanted.miss(each.after.objects)[0] for wanted in goals]
        if max(misses, default=0.0) <= 1:
            goal[final[id(each)]] = -float(np.square(misses).sum())

    usual = [sum(_usual_steps(step.variant) for step in each.route) for each in levels[-1]]
    entered = np.flatnonzero(sources >= 0)
    edges = np.column_stack([sources[entered], entered]).astype(np.intp)
    owners = [each for each, table in zip(branches, tables, strict=True) for _ in table]
    horizon = min(usual), max(usual)
    return Cascade(start, edges, weights[entered], durations, goal, horizon, owners)


@lru_cache(maxsize=1024)
def _durations(variant: Variant) -> Array:
    """(K, D) the log probabilities of staying in each component for 1 to D path steps. They peak at
    zero, so that a variant of many components is no worse."""
    means, deviations = np.maximum(variant.durations_s / PATH_STEP_S, 1.0).T[:, :, None]
    sigmas = (np.arange(1, (means + DURATION_SIGMAS * deviations).max() + 1) - means) / deviations
    return np.where(np.abs(sigmas) <= DURATION_SIGMAS, -np.square(sigmas) / 2, -np.inf)


def _usual_steps(variant: Variant) -> int:
    return int(_durations(variant).argmax(axis=1).sum()) + len(variant.components)


def _motion(skill: Skill) -> VariantMotion:
    assert isinstance(skill.motion, VariantMotion)
    return skill.motion


def _likelihood(branch: Branch) -> float:
    return sum(each.weight for each in branch.route)


def _meets(situation: Situation, goals: Sequence[Goal]) -> bool:
    return all(goal.miss(situation.objects)[0] <= 1 for goal in goals)


def _key(situation: Situation) -> tuple[bool | None, bytes]:
    """The situation rounded to a grid, so that nearly equal situations mostly compare equal."""
    poses = np.array([situation.tool, *situation.objects.values()])
    poses[:, 3:] *= np.where(poses[:, 3:] @ (1.0, 0.9, 0.8, 0.7) < 0, -1, 1)[:, None]
    grid = [SAME_M] * 3 + [SAME_QUATERNION] * 4
    return situation.holding, np.rint(poses / grid).astype(np.int64).tobytes()


def _why_blocked(skill: Skill, parents: Sequence[Branch | None], situation: Situation) -> str:
    """Why the skill cannot begin, in words, for the variant and the parent that come closest."""
    tried = [
        (p, p.after if p else situation, variant)
        for p in parents
        for variant in _motion(skill).variants
    ]
    parent, before, variant = min(tried, key=lambda each: each[2].before.misfit(each[1]))
    when = f"could not follow {parent.skill.name}" if parent else "cannot begin"
    return f"{skill.name} {when}: {variant.before.out_of_place(before)}"


def _why_goal_missed(branches: Sequence[Branch], goals: Sequence[Goal]) -> str:
    """Why the goals cannot be reached, in words, for the branch that comes closest."""
    misses = [max(goal.miss(each.after.objects) for goal in goals) for each in branches]
    best = misses.index(min(misses))
    names = ", ".join(each.skill.name for each in branches[best].route)
    return f"the goal cannot be reached: at best, {names} would leave {misses[best][1]}"
