"""The leaf that reuses a recovery or a retry that was taught at another skill."""

from py_trees.common import Status

from ..model import Skill
from ..runtime.answering import taught_elsewhere, why_refused
from ..runtime.cycle import Cycle
from .leaf import AlarmLeaf


class ReuseAnswer(AlarmLeaf):
    """SUCCESS if this skill has no recovery or retry for the alarm's kind, but another's fits.

    A retry fits if it leads back; its skill is left in `targets` for the leaves that follow. A
    recovery fits if it belongs to the skill just before or after, the tool is within reach of its
    start, and the grasp is the same; the tree then jumps to it. Otherwise FAILURE. Answers that the
    gate admits come first.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "Taught elsewhere?")
        self.targets = [skill]

    def update(self) -> Status:
        state, task, alarm = self._state, self._state.task, self.alarm
        if alarm is None or alarm.kind is None:
            return Status.FAILURE
        taught = taught_elsewhere(self.cycle, self.skill, alarm.kind)
        for edge in sorted(taught, key=lambda e: bool(why_refused(self.cycle, self.skill, e))):
            if edge.kind == "recovery":
                self.cycle.gate.recover(task.skill(edge.source))
                return Status.SUCCESS
            if state.budget.take(self.skill.id, alarm.kind, "retry"):
                state.report("recovery", self.skill, "retry", alarm.kind)
                self.targets = [task.skill(edge.target)]
                return Status.SUCCESS
        return Status.FAILURE
