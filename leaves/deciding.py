"""The leaves at a fork."""

import numpy as np
from py_trees.common import Status

from ..model import Skill, Task
from ..model.channels import WRENCH_COLUMNS
from ..model.events import UNKNOWN, Event
from ..model.fork import PASS, WINDOW_S, Fork, facts, quantity
from ..model.graph import END, START
from .cycle import Cycle, Jump
from .leaf import Leaf
from .recogniser import Recogniser
from .vigil import EVIDENCE_STEP_S


class Decide(Leaf):
    """Chooses a branch. SUCCESS.

    If what it senses resembles no branch, or a loop has reached its bound, it raises an alarm
    and jumps to the ways out of the skill before. Under supervision it takes the nearest branch.
    """

    def __init__(self, cycle: Cycle, fork: Fork) -> None:
        super().__init__(cycle)
        self.fork = fork

    def update(self) -> Status:
        cycle, fork, task = self.cycle, self.fork, self.cycle.task
        if task is None:
            return Status.FAILURE
        cycle.command = cycle.command or cycle.sent
        known = facts(cycle.observation, self._wrench()) | {PASS: cycle.passes[fork.source] + 1.0}
        target, strange = fork.choose(known)
        if fork.blind and not cycle.driven:
            target = self._as_recorded(task, target)
        skill = task.skill(fork.source or target)
        reason = task.branch_words(fork.source, target)
        trouble = ", ".join(
            f"{c.channel} was {quantity(c.channel, known[c.channel])}" for c in strange
        )
        trouble += ", which resembles no branch" if strange else ""
        if cycle.driven and known[PASS] > fork.bound and task.graph.leads_back(fork.source, target):
            trouble = f"it has come here {known[PASS]:.0f} times, and would go round again"
        if trouble:
            evidence, channels = tuple(cycle.vigil.evidence), tuple(c.channel for c in strange)
            if not cycle.vigil.excused:
                cycle.events.append(
                    Event(
                        cycle.t, "anomaly", skill.name, trouble, UNKNOWN, channels, False, evidence
                    )
                )
            if cycle.driven and not cycle.vigil.lenient:
                return self._ask(skill, cycle.events[-1])
        cycle.passes[fork.source] += 1
        cycle.report("decision", skill, reason)
        self.feedback_message, cycle.chosen = reason, target
        return Status.SUCCESS

    def _wrench(self) -> tuple[float, ...] | None:
        """Drift is left in: what a monitor took for that may be the very weight that decides."""
        cycle, tare = self.cycle, self.cycle.vigil.tare
        if cycle.observation.wrench is None or self.fork.source == START:
            return None
        rows = list(cycle.vigil.evidence)[-round(WINDOW_S / EVIDENCE_STEP_S) :]
        mean = np.mean(rows, axis=0)[WRENCH_COLUMNS] if rows else tare.wrench
        return tuple((mean + tare.drift).tolist())

    def _as_recorded(self, task: Task, otherwise: int) -> int:
        def likelihood(skill: Skill) -> float:
            return Recogniser(skill).log_likelihood(
                self.cycle, self.cycle.anchors.origin(skill.frame)
            )

        skills = [task.skill(each) for each in task.graph.targets[self.fork.source] if each != END]
        return otherwise if otherwise == END else max(skills, key=likelihood).id

    def _ask(self, skill: Skill, alarm: Event) -> Status:
        cycle = self.cycle
        if self.fork.source == START:
            cycle.enter(skill).over = True
        self.feedback_message, cycle.alarm = alarm.message, alarm
        cycle.jump = Jump(skill.id, to_recovery=True)
        return Status.SUCCESS


class GoTo(Leaf):
    """Jumps to a skill that stands elsewhere in the tree, or to the task's end. SUCCESS."""

    def __init__(self, cycle: Cycle, target: Skill | None) -> None:
        super().__init__(cycle, "finish" if target is None else f"go to {target.name}")
        self._target = END if target is None else target.id

    def update(self) -> Status:
        self.cycle.command = self.cycle.command or self.cycle.sent
        self.cycle.jump = Jump(self._target, planned=True)
        return Status.SUCCESS
