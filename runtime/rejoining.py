"""Ranks the entries back into a task after a recovery. The gate chooses among them."""

import numpy as np

from ..model import Pose, Skill
from ..model.channels import HOLDING, OPENING
from ..model.skills.path import PATH_STEP_S, length
from .preconditions import Entry
from .state import RunState

IN_TUBE_WEIGHT = 0.3
"""The weight of the distance from a path while the tool is still inside its tube."""
GRIPPER_M = 0.3
"""The distance that is added to a skill's for a gripper in the wrong state."""
SKIPPING_M, REPEATING_M = 0.01, 0.002
"""The distance that is added for each skill skipped, and for each repeated. Among skills that fit a
pose alike, this favours the interrupted one, then earlier ones."""


def rejoin_entries(state: RunState, interrupted: Skill, *, vouched: bool) -> list[Entry]:
    """The entries by which the run could rejoin the flow, the best first.

    `vouched` says that the recovery has done work, which may stand for that of later skills.
    """
    task = state.task
    if not interrupted.motion.fixed_path or interrupted.motion.guarded:
        earlier = [each for each in task.leading_to(interrupted)[-2::-1] if each.motion.anchored]
        return [
            _entry_to_continue(state, interrupted),
            *(Entry(each, "rejoin") for each in earlier),
        ]
    choices = []
    for failed, chain in task.lineage(interrupted):
        for ahead, skill in enumerate(chain, -chain.index(failed)):
            is_other_step = task.roles_of(skill).step != task.roles_of(interrupted).step
            if is_other_step or not skill.motion.fixed_path:
                continue
            index, away_m = nearest(state, skill)
            outside_m = away_m - skill.path.radii_m[index]
            distance_m = max(outside_m, IN_TUBE_WEIGHT * away_m) + GRIPPER_M * grip_misfit(
                state, skill
            )
            distance_m += ahead * SKIPPING_M if ahead > 0 else -ahead * REPEATING_M
            inside = not skill.motion.guarded and outside_m <= skill.envelope.margin_m
            entry = Entry(skill, "rejoin", index * PATH_STEP_S if inside else None, None, vouched)
            # A skill that starts wherever the tool is fits every pose, which says nothing. And
            # halfway through closing the gripper is no place to begin.
            choices.append((skill.frame.from_tool or skill.works_gripper, distance_m, entry))
    return [entry for *_, entry in sorted(choices, key=lambda choice: choice[:2])]


def nearest(state: RunState, skill: Skill) -> tuple[int, float]:
    """The row of the skill's path that is nearest to the tool, and its distance in m."""
    states = skill.path.states
    chart = skill.chart(state.anchors.origin(skill.frame))
    here = chart.state(state.observation.pose, states[len(states) // 2])
    return (index := skill.path.nearest(here)), length(here - states[index])


def grip_misfit(state: RunState, skill: Skill) -> float:
    """How unlike the middle of the skill the gripper is: 0 if opening and grasp are about the same,
    and near 1 for each that is the opposite."""
    seen, envelope = state.observation, skill.envelope
    regressor = envelope.mixture.regressor()
    regressor.query(skill.path.states[len(skill.path.states) // 2].copy())
    opening = None if seen.gripper is None else seen.gripper / skill.widest_opening
    return sum(
        max(abs(value - float(regressor.mean[modality.columns][0])) - 0.2, 0.0)
        for value, modality in ((opening, OPENING), (seen.grasp, HOLDING))
        if value is not None and modality.name in envelope.thresholds
    )


def _entry_to_continue(state: RunState, skill: Skill) -> Entry:
    """The entry back into an interrupted skill that is guarded or has no fixed path.

    A search begins again, and so does a step to a fixed place. A plan is made again in a repertoire
    with nothing held. Other skills go on from the nearest point with the same grip.
    """
    ran, motion, holding = state.progress.planned.get(skill.id), skill.motion, state.anchors.holding
    afresh = (state.task.unordered and not holding) if motion.plans else motion.anchored
    if ran is None or motion.guarded or afresh or (ran.works_gripper and not motion.shown):
        return Entry(skill, "rejoin")
    alike = [i for i, action in enumerate(ran.gripper) if action.grasp == holding] or [0]
    bounds_s = (
        [0.0, *(action.end_s for action in ran.gripper[1:])],
        [*(action.start_s for action in ran.gripper[1:]), ran.path.duration_s],
    )
    first, last = (ran.path.index_at(each[alike[-1]]) for each in bounds_s)
    states = ran.path.states[first : max(last - (alike[-1] + 1 < len(ran.gripper)), first) + 1]
    here = ran.chart(Pose()).state(state.observation.pose, states[len(states) // 2])
    index = first + int(np.square(states - here).sum(axis=1).argmin())
    return Entry(skill, "rejoin", index * PATH_STEP_S, vouched=True)
