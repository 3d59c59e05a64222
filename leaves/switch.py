"""Changing to another solution in the middle of a skill (Eiband, §7.2.4)."""

import numpy as np
from py_trees.common import Status

from ..model import Skill, Task
from ..model.skills.path import PATH_STEP_S, length
from ..model.tasks.graph import END, START
from ..runtime.cycle import Cycle
from ..runtime.matching import SkillMatch
from ..runtime.preconditions import Entry
from .leaf import AlarmLeaf

ENTRY_MARGINS = 3.0
"""Another branch may be entered from this many of its envelope's margins outside its tube."""


class Switch(AlarmLeaf):
    """Jumps to the nearest point of another branch that explains the wrench and the gripper.

    RUNNING if there is one, else FAILURE. A run does not go back to a branch that it has left.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "another branch")

    def update(self) -> Status:
        state, gate, alarm = self._state, self.cycle.gate, self.alarm
        if alarm is None or alarm.flagged or self._still_fits():
            return Status.FAILURE
        others = alternatives(state.task, self.skill)
        found = [self._entry(each) for each in others if each.id not in state.progress.abandoned]
        entries = [entry for _, entry in sorted(filter(None, found), key=lambda each: each[0])]
        if not entries or not isinstance(entry := gate.go_to(*entries), Entry):
            return Status.FAILURE
        state.alarms.start_afresh()
        state.report("recovery", self.skill, "switch", entry.skill.name)
        return Status.RUNNING

    def _still_fits(self) -> bool:
        """Whether the signals fit this skill, and so are no evidence for another branch."""
        attempt = self.cycle.gate.attempt
        return bool(attempt and SkillMatch(self.skill).accepts(self._state, attempt.origin))

    def _entry(self, skill: Skill) -> tuple[float, Entry] | None:
        """The distance in m to where `skill` would be entered, and that entry, if one fits."""
        state, path = self._state, skill.path
        if not skill.motion.fixed_path or self.cycle.gate.unseen(
            skill.objects - {state.anchors.held}
        ):
            return None
        origin = state.anchors.origin(skill.frame)
        here = skill.chart(origin).state(state.observation.pose, path.states[len(path.states) // 2])
        index = 0 if skill.works_gripper else path.nearest(here)
        away_m = length(here - path.states[index])
        if away_m > path.radii_m[index] + ENTRY_MARGINS * skill.envelope.margin_m:
            return None
        if not SkillMatch(skill).accepts(state, origin, np.array(path.states[index])):
            return None
        return away_m, Entry(skill, "switch", index * PATH_STEP_S, vouched=True)


def alternatives(task: Task, skill: Skill) -> list[Skill]:
    """The skills of the branches that were not taken at the forks before `skill`."""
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
