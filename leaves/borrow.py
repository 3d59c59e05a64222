"""Using an answer that was taught at another skill."""

from msgspec.structs import replace
from py_trees.common import Status

from ..model import Skill, Task
from ..model.path import length
from ..model.task import Edge
from .cycle import Cycle, Jump
from .recovering import AlarmLeaf, Settle
from .retry import Retry


class Borrow(AlarmLeaf):
    """Answers a known kind of anomaly that nobody taught an answer to at this skill.

    A retry carries over if it goes back, not ahead. A recovery carries over from the skill just
    before or after, if the tool is within its reach and holds the same. FAILURE if none does.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "as taught elsewhere")
        self._steps: list[Settle | Retry] = []

    def initialise(self) -> None:
        self._steps = []

    def update(self) -> Status:
        if not self._steps:
            return self._choose()
        self._steps[0].tick_once()
        if self._steps[0].status is Status.SUCCESS:
            del self._steps[0]
            return Status.RUNNING
        return self._steps[0].status

    def _choose(self) -> Status:
        cycle, task, alarm = self.cycle, self.cycle.task, self.alarm
        if task is None or alarm is None or alarm.kind is None:
            return Status.FAILURE
        taught = [edge for edge in task.edges if edge.anomaly == alarm.kind]
        if any(edge.source == self.skill.id for edge in taught):
            return Status.FAILURE
        for edge in sorted(
            taught, key=lambda edge: (abs(edge.source - self.skill.id), edge.kind, -edge.count)
        ):
            owner = task.skill(edge.source)
            if edge.kind == "recovery" and self._fits(task, edge):
                cycle.alarm = replace(alarm, skill=owner.name)
                cycle.jump = Jump(owner.id, to_recovery=True)
                return Status.RUNNING
            target = self.skill if edge.target == edge.source else task.skill(edge.target)
            goes_back = edge.kind == "retry" and target in task.leading_to(self.skill)
            if goes_back and cycle.tries.take(self.skill.id, alarm.kind, "retry"):
                cycle.report("recovery", self.skill, "retry", alarm.kind)
                self._steps = [Settle(cycle), Retry(cycle, self.skill, [target])]
                return self.update()
        return Status.FAILURE

    def _fits(self, task: Task, edge: Edge) -> bool:
        if not {
            Edge("next", edge.source, self.skill.id),
            Edge("next", self.skill.id, edge.source),
        } & set(task.edges):
            return False
        first, seen = task.skill(edge.target), self.cycle.observation
        if first.gripper and seen.grasp is not None and first.gripper[0].grasp != bool(seen.grasp):
            return False
        start = first.path.states[0]
        state = first.chart(self.cycle.anchors.origin(first.frame)).state(seen.pose, start)
        return length(state - start) <= first.path.reach_m
