"""The leaf that selects a recovery or a retry by the kind of alarm."""

from typing import Literal

from py_trees.common import Status

from ..model import Skill
from ..runtime.cycle import Cycle
from .leaf import AlarmLeaf


class Diagnosed(AlarmLeaf):
    """SUCCESS if the alarm is of `kind` and the recovery or retry has tries left, else FAILURE."""

    def __init__(
        self,
        cycle: Cycle,
        skill: Skill,
        kind: str,
        answer: Literal["recovery", "retry"] = "recovery",
    ) -> None:
        super().__init__(cycle, skill, "Diagnosed?")
        self._kind, self._answer = kind, answer

    def update(self) -> Status:
        if self.alarm is None or self.alarm.kind != self._kind:
            return Status.FAILURE
        if not self._state.budget.take(self.skill.id, self._kind, self._answer):
            return Status.FAILURE
        self._state.report("recovery", self.skill, self._answer, self._kind)
        return Status.SUCCESS
