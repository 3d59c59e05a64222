"""The leaf that chooses among the skills of a repertoire."""

from py_trees.common import Status

from ..model.tasks.graph import START
from ..motions.hsmm.planning import Unreachable, clearance_m, sequence
from .leaf import RUNNING, WaitingLeaf

MAX_PLANS = 25
"""The most skills planned in one round, so that skills that keep missing the goal do stop."""


class Plan(WaitingLeaf):
    """SUCCESS once the next skill towards the goal is `chosen`, which is None if the goal is met.

    RUNNING while waiting to see an object. FAILURE if no sequence of skills reaches the goal, with
    an alarm at the preceding skill if there is one.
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
            if not found and gate.skill is None and (name := self._left_at()):
                raise Unreachable(
                    f"the goal is met, but the tool has not backed away from {name}. Move it clear"
                )
            if found and state.progress.passes[START] >= MAX_PLANS:
                raise Unreachable(f"the goal is still not met after {MAX_PLANS} skills")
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

    def _left_at(self) -> str | None:
        """The goal's object at which a stopped run has left the tool, in the middle of a skill."""
        state, seen = self.cycle.state, self.cycle.state.observation
        for name in (goal.object for goal in state.setup.goals if goal.object in seen.objects):
            if seen.pose.distance_to(seen.objects[name]) < clearance_m(state.task.flow, name) / 2:
                return name
        return None
