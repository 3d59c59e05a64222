"""The leaf that chooses among the skills of a repertoire."""

from py_trees.common import Status

from ..model.graph import START
from ..motions.hsmm.planning import Unreachable, sequence
from .leaf import RUNNING, WaitingLeaf

MOST_PLANS = 25
"""In one round. Skills that keep missing the goal must not go on for ever."""


class Plan(WaitingLeaf):
    """SUCCESS once it has `chosen` the first of the skills that lead to the goal, or none because
    the goal is met.

    FAILURE if there is no way. That raises an alarm at the skill before, if there is one.
    """

    chosen: int | None = None

    def update(self) -> Status:
        state, gate = self.cycle.state, self.cycle.gate
        objects = state.task.objects | {goal.frame for goal in state.setup.goals if goal.frame}
        if self.waits_for(objects):
            return RUNNING
        try:
            if name := gate.unseen(objects):
                raise Unreachable(state.why_unseen(name))
            situation = state.anchors.situation(state.observation)
            found = sequence(state.task.flow, situation, state.setup.goals)
            if found and state.progress.passes[START] >= MOST_PLANS:
                raise Unreachable(f"the goal is still not met after {MOST_PLANS} skills")
        except Unreachable as reason:
            self.feedback_message = str(reason)
            if gate.skill is not None:
                state.anomaly(gate.skill, str(reason))
                gate.recover(gate.skill)
            return Status.FAILURE
        self.chosen = found[0].id if found else None
        if found:
            gate.decided(START, found[0].id, found)
        self.feedback_message = " → ".join(skill.name for skill in found) or "the goal is met"
        return Status.SUCCESS
