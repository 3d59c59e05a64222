"""The leaf that checks a skill's preconditions at the gate."""

from py_trees.common import Status

from ..model import Skill
from ..runtime.cycle import Cycle
from .leaf import RUNNING, WaitingLeaf


class Ready(WaitingLeaf):
    """SUCCESS if the gate admits the skill, RUNNING while it waits for an object, a survey or
    at a breakpoint.

    Otherwise FAILURE, with an alarm that gives the reason. In a supervised run, a
    refusal that a teacher could overrule does not stop the skill.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, "Ready?")
        self.skill = skill

    def update(self) -> Status:
        state, gate, skill = self.cycle.state, self.cycle.gate, self.skill
        entry = gate.approach(skill)
        waits = gate.pauses_before(entry) or self.waits_for(gate.followed(entry))
        if waits or gate.awaits_its_way(entry):
            return RUNNING
        gate.enter(skill)
        self.feedback_message = gate.refusal.reason if gate.refusal else ""
        if (refusal := gate.refusal) is None:
            return Status.SUCCESS
        stops = refusal.firm or (self.alarms_stop and not state.alarms.lenient)
        if not refusal.unfamiliar:
            state.anomaly(skill, refusal.reason)
        elif stops:
            state.report("unfamiliar", skill)
            state.unfamiliar(skill, refusal.reason)
        if not stops:
            return Status.SUCCESS
        gate.fail(skill)
        return Status.FAILURE
