"""The leaf that asks the gate, before each skill."""

from py_trees.common import Status

from ..model import Skill
from ..runtime.cycle import Cycle
from .leaf import RUNNING, WaitingLeaf


class Ready(WaitingLeaf):
    """SUCCESS if the gate lets the skill be entered, RUNNING while it waits to see an object or
    is at a breakpoint.

    Otherwise FAILURE, with an alarm that says why not. What a teacher could overrule is only
    reported under supervision, and in a replay.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, "Ready?")
        self.skill = skill

    def update(self) -> Status:
        state, gate, skill = self.cycle.state, self.cycle.gate, self.skill
        if gate.pauses_before(entry := gate.approach(skill)) or self.waits_for(
            gate.followed(entry)
        ):
            return RUNNING
        gate.enter(skill)
        self.feedback_message = gate.refusal.reason if gate.refusal else ""
        if (refusal := gate.refusal) is None:
            return Status.SUCCESS
        stops = refusal.firm or (state.driven and not state.alarms.lenient)
        if not refusal.unfamiliar:
            state.anomaly(skill, refusal.reason)
        elif stops:
            state.report("unfamiliar", skill)
            state.unfamiliar(skill, refusal.reason)
        if not stops:
            return Status.SUCCESS
        gate.fail(skill)
        return Status.FAILURE
