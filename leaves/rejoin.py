"""Finding the way back into the task after a recovery."""

import numpy as np
from py_trees.common import Status

from ..model import Pose, Skill, Task
from ..model.channels import HOLDING, OPENING
from ..model.path import PATH_STEP_S, length
from ..model.written import WrittenMotion
from .cycle import Cycle, Jump
from .recovering import AlarmLeaf

WITHIN_TUBE = 0.3
"""How much distance from a path counts while still inside its tube."""
GRIPPER_M = 0.3
"""How far away a gripper in the wrong state puts a skill."""
SKIPPING_M, REPEATING_M = 0.01, 0.002
"""Between skills that know a pose alike, these favour the interrupted one, then earlier ones."""


class Rejoin(AlarmLeaf):
    """Jumps into the skill that best knows the tool's pose and the gripper's state. SUCCESS."""

    def update(self) -> Status:
        if self.cycle.task is None:
            return Status.FAILURE
        self.cycle.jump = rejoining(self.cycle, self.cycle.task, self.skill)
        self.feedback_message = self.cycle.task.skill(self.cycle.jump.skill_id).name
        return Status.SUCCESS


def rejoining(cycle: Cycle, task: Task, interrupted: Skill) -> Jump:
    if interrupted.laid_out or interrupted.touches:
        return _carrying_on(cycle, task, interrupted)
    choices = []
    for failed, chain in task.lineage(interrupted):
        for ahead, skill in enumerate(chain, -chain.index(failed)):
            if skill.laid_out or not cycle.anchors.knows(skill.frame):
                continue
            distance_m, jump = _strangeness(cycle, skill)
            order_m = ahead * SKIPPING_M if ahead > 0 else -ahead * REPEATING_M
            # A skill that starts wherever the tool is knows every pose, which says nothing. And
            # halfway through closing the gripper is no place to begin.
            choices.append(
                (skill.frame.from_tool or len(skill.gripper) > 1, distance_m + order_m, jump)
            )
    return min(choices, key=lambda choice: choice[:2])[2]


def _carrying_on(cycle: Cycle, task: Task, skill: Skill) -> Jump:
    """A search begins again, and so does a step that is laid out to a fixed place. A plan is made
    again unless the gripper has been worked; it then goes on from the nearest point since."""
    ran, seen = cycle.prepared.get(skill.id), cycle.observation
    if ran is None or ran.touches:
        return Jump(skill.id)
    if isinstance(skill.motion, WrittenMotion) and not any(
        leg.relative for leg in skill.motion.legs
    ):
        return Jump(skill.id)
    holding = seen.grasp is not None and bool(seen.grasp)
    alike = [i for i, action in enumerate(ran.gripper) if action.grasp == holding] or [0]
    if skill.planned and task.unordered and not holding:
        return Jump(skill.id)
    bounds_s = (
        [0.0, *(action.end_s for action in ran.gripper[1:])],
        [*(a.start_s for a in ran.gripper[1:]), ran.path.duration_s],
    )
    first, last = (ran.path.index_at(each[alike[-1]]) for each in bounds_s)
    states = ran.path.states[first : max(last, first) + 1]
    state = ran.chart(Pose()).state(seen.pose, states[len(states) // 2])
    return Jump(
        skill.id, (first + int(np.square(states - state).sum(axis=1).argmin())) * PATH_STEP_S
    )


def _strangeness(cycle: Cycle, skill: Skill) -> tuple[float, Jump]:
    path, seen = skill.path, cycle.observation
    chart = skill.chart(cycle.anchors.origin(skill.frame))
    state = chart.state(seen.pose, path.states[len(path.states) // 2])
    index = path.nearest(state)
    away_m = length(state - path.states[index])
    distance_m = max(away_m - path.radii_m[index], WITHIN_TUBE * away_m)

    regressor = skill.monitor.mixture.regressor()
    regressor.query(path.states[len(path.states) // 2].copy())
    opening = None if seen.gripper is None else seen.gripper / skill.widest_opening
    for value, modality in ((opening, OPENING), (seen.grasp, HOLDING)):
        if value is not None and modality.name in skill.monitor.limits:
            distance_m += GRIPPER_M * max(
                abs(value - regressor.mean[modality.columns][0]) - 0.2, 0.0
            )
    inside = not skill.touches and away_m <= path.radii_m[index] + skill.monitor.margin_m
    return distance_m, Jump(skill.id, index * PATH_STEP_S if inside else None)
