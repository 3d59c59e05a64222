"""The leaf that ends a recovery."""

from py_trees.common import Status

from ..model import Skill
from ..runtime.cycle import Cycle
from ..runtime.gate import Refusal
from ..runtime.rejoining import rejoin_entries
from .leaf import AlarmLeaf


class Rejoin(AlarmLeaf):
    """Returns to the flow, at the admitted skill that best matches the tool's pose and the gripper.

    SUCCESS on jumping there. FAILURE, with an alarm, if the gate admits no skill. `vouched` says
    that the recovery does work of its own, so the task may skip skills whose work was left undone.
    """

    def __init__(
        self, cycle: Cycle, skill: Skill, name: str | None = None, *, vouched: bool = True
    ) -> None:
        super().__init__(cycle, skill, name)
        self._vouched = vouched

    def update(self) -> Status:
        gate = self.cycle.gate
        verdict = gate.go_to(*rejoin_entries(self._state, self.skill, vouched=self._vouched))
        if isinstance(verdict, Refusal):
            self.feedback_message = self._state.anomaly(self.skill, verdict.reason).message
            gate.fail(self.skill)
            return Status.FAILURE
        self.feedback_message = verdict.skill.name
        return Status.SUCCESS
