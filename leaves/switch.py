"""Changing to another solution in the middle of a skill (Eiband, §7.2.4)."""

import numpy as np
from py_trees.common import Status

from ..model import Skill, Task
from ..model.graph import END, START
from ..model.path import PATH_STEP_S, length
from .cycle import Cycle, Jump
from .recogniser import Recogniser
from .recovering import AlarmLeaf

MARGINS = 3.0
"""Another branch is entered from up to this many times its monitor's margin outside its tube."""


class Switch(AlarmLeaf):
    """Jumps to the point of another branch that explains wrench and gripper, and lies nearest.

    RUNNING if there is one, else FAILURE. A run does not go back to a branch that it has left.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "another branch")

    def update(self) -> Status:
        cycle, task, alarm = self.cycle, self.cycle.task, self.alarm
        if task is None or alarm is None or alarm.flagged:
            return Status.FAILURE
        if not (
            others := [
                each for each in alternatives(task, self.skill) if each.id not in cycle.given_up
            ]
        ):
            return Status.FAILURE
        # Where this skill itself is content with the signals, they speak for no other.
        own = Recogniser(self.skill)
        if cycle.driven and cycle.attempt is not None and own.accepts(cycle, cycle.attempt.origin):
            return Status.FAILURE
        if not (entries := list(filter(None, map(self._entry, others)))):
            return Status.FAILURE
        _, cycle.jump = min(entries, key=lambda entry: entry[0])
        cycle.given_up |= task.graph.after(self.skill.id) - task.graph.after(cycle.jump.skill_id)
        cycle.vigil.start_afresh()
        cycle.report("recovery", self.skill, "switch", task.skill(cycle.jump.skill_id).name)
        return Status.RUNNING

    def _entry(self, skill: Skill) -> tuple[float, Jump] | None:
        cycle, path = self.cycle, skill.path
        origin = cycle.anchors.origin(skill.frame)
        state = skill.chart(origin).state(
            cycle.observation.pose, path.states[len(path.states) // 2]
        )
        index = 0 if len(skill.gripper) > 1 else path.nearest(state)
        away_m = length(state - path.states[index])
        if away_m > path.radii_m[index] + MARGINS * skill.monitor.margin_m:
            return None
        if not Recogniser(skill).accepts(cycle, origin, np.array(path.states[index])):
            return None
        return away_m, Jump(skill.id, index * PATH_STEP_S)


def alternatives(task: Task, skill: Skill) -> list[Skill]:
    """The skills of the branches that were not taken on the way to `skill`."""
    graph = task.graph
    if not task.forks or skill.id not in graph.sources:
        return []
    passed = {START, *graph.before(skill.id)}
    branches = {
        target
        for fork in task.forks
        if fork.source in passed
        for target in graph.targets[fork.source]
        if target != END
        and not graph.loops(fork.source, target)
        and skill.id not in graph.after(target)
    }
    others = set[int]().union(*map(graph.after, branches)) - graph.after(skill.id)
    return [each for each in task.flow if each.id in others]
