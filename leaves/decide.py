"""The leaf that chooses a branch at a fork."""

import numpy as np
from py_trees.common import Status

from ..model.channels import WRENCH_COLUMNS
from ..model.tasks.fork import PASS, WINDOW_S, Fork, facts, quantity
from ..model.tasks.graph import START
from ..runtime.alarms import EVIDENCE_STEP_S
from ..runtime.cycle import Cycle
from .leaf import RUNNING, WaitingLeaf


class Decide(WaitingLeaf):
    """SUCCESS once a branch is `chosen`, RUNNING while waiting to see an object.

    FAILURE, with an alarm at the preceding skill, if an object stays unseen, the measurements
    resemble no branch, or a loop has reached its bound. A supervised run takes the nearest branch.
    """

    def __init__(self, cycle: Cycle, fork: Fork) -> None:
        super().__init__(cycle)
        self.fork, self._state = fork, cycle.state
        self.chosen: int | None = None

    def update(self) -> Status:
        state, gate, fork, task = self._state, self.cycle.gate, self.fork, self._state.task
        objects = {channel.rpartition(".")[0] for channel in fork.channels} - {""}
        if self.waits_for(objects):
            return RUNNING
        passes = state.progress.passes[fork.source] + 1.0
        known = facts(state.observation, self._wrench()) | {PASS: passes}
        target, unusual = fork.choose(known)
        if fork.blind:
            target = self._blind_choice(target)
        skill = task.skill(fork.source or target)
        problem = ", ".join(
            f"{c.channel} was {quantity(c.channel, known[c.channel])}" for c in unusual
        )
        problem += ", which resembles no branch" if unusual else ""
        if self.alarms_stop and passes > fork.bound and task.graph.leads_back(fork.source, target):
            problem = f"it has come here {passes:.0f} times, and would go round again"
        if unseen := gate.unseen(objects):
            problem = state.why_unseen(unseen)
        if unseen or (problem and not state.alarms.excused):
            state.anomaly(skill, problem, (c.channel for c in unusual))
        if unseen or (problem and self.alarms_stop and not state.alarms.lenient):
            self.feedback_message = problem
            gate.recover(skill)
            return Status.FAILURE
        self.feedback_message, self.chosen = task.describe_branch(fork.source, target), target
        gate.decided(fork.source, target)
        state.report("decision", skill, self.feedback_message)
        return Status.SUCCESS

    def _wrench(self) -> tuple[float, ...] | None:
        """(6,) the recent mean wrench in N and Nm. None without a sensor, or before the first
        skill.

        Drift is added back: what a monitor took for drift may be the very weight that decides.
        """
        alarms = self._state.alarms
        if self._state.observation.wrench is None or self.fork.source == START:
            return None
        rows = list(alarms.evidence)[-round(WINDOW_S / EVIDENCE_STEP_S) :]
        mean = np.mean(rows, axis=0)[WRENCH_COLUMNS] if rows else alarms.tare.wrench
        return tuple((mean + alarms.tare.drift).tolist())

    def _blind_choice(self, counted: int) -> int:
        """The branch to take where no measurement decides, given the one that `counted` passes."""
        return counted
