"""The leaf that reuses a recovery or a retry that was taught at another skill."""

from py_trees.common import Status

from ..model import Skill
from ..model.path import length
from ..model.task import Edge
from ..runtime.cycle import Cycle
from ..runtime.preconditions import Entry
from .leaf import AlarmLeaf


class ReuseAnswer(AlarmLeaf):
    """SUCCESS if this skill has no recovery or retry for the alarm's kind, but another's fits.

    A retry fits if it leads back; its skill is left in `targets` for the leaves that follow. A
    recovery fits if it belongs to the skill just before or after, the tool is within reach of its
    start, and the grasp is the same; the tree then jumps to it. Otherwise FAILURE.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "Taught elsewhere?")
        self.targets = [skill]

    def update(self) -> Status:
        state, task, alarm, own = self._state, self._state.task, self.alarm, self.skill.id
        if alarm is None or alarm.kind is None:
            return Status.FAILURE
        taught = [edge for edge in task.edges if edge.anomaly == alarm.kind]
        if any(edge.source == own for edge in taught):
            return Status.FAILURE
        for edge in sorted(taught, key=lambda e: (abs(e.source - own), e.kind, -e.count)):
            if edge.kind == "recovery" and self._fits(edge):
                self.cycle.gate.recover(task.skill(edge.source))
                return Status.SUCCESS
            target = self.skill if edge.target == edge.source else task.skill(edge.target)
            goes_back = edge.kind == "retry" and target in task.leading_to(self.skill)
            if goes_back and state.budget.take(own, alarm.kind, "retry"):
                state.report("recovery", self.skill, "retry", alarm.kind)
                self.targets = [target]
                return Status.SUCCESS
        return Status.FAILURE

    def _fits(self, edge: Edge) -> bool:
        state, own = self._state, self.skill.id
        first, seen = state.task.skill(edge.target), state.observation
        beside = {Edge("next", edge.source, own), Edge("next", own, edge.source)}
        if not beside & set(state.task.edges):
            return False
        if first.gripper and seen.grasp is not None and first.gripper[0].grasp != bool(seen.grasp):
            return False
        start = first.path.states[0]
        here = first.chart(state.anchors.origin(first.frame)).state(seen.pose, start)
        admitted = not self.cycle.gate.check(Entry(first, "rejoin"))
        return admitted and length(here - start) <= first.path.reach_m
