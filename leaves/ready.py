"""The leaves that come before a skill whose path is worked out as it begins."""

from py_trees.common import Status

from ..model import Skill
from ..model.events import UNKNOWN, Event
from .cycle import Cycle, Jump
from .leaf import Leaf
from .planning import Unreachable, sequence

MOST_PLANS = 25
"""In one run. Skills that keep missing the goal must not go on for ever."""


class Ready(Leaf):
    """SUCCESS if the skill's precondition holds and the goal can be reached through it.

    Otherwise FAILURE, with an alarm that says what is out of place. Under supervision and in a
    replay it only reports.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, "Ready?")
        self.skill = skill

    def update(self) -> Status:
        cycle, attempt = self.cycle, self.cycle.enter(self.skill)
        self.feedback_message = attempt.objection or ""
        if attempt.objection is None:
            return Status.SUCCESS
        # Nothing is wrong with the signals, so they cannot tell its kind.
        alarm = Event(
            cycle.t,
            "anomaly",
            self.skill.name,
            attempt.objection,
            UNKNOWN,
            evidence=tuple(cycle.vigil.evidence),
        )
        cycle.events.append(alarm)
        if cycle.vigil.lenient or not cycle.driven:
            return Status.SUCCESS
        cycle.alarm, attempt.over = alarm, True
        return Status.FAILURE


class Plan(Leaf):
    """Searches for skills that lead to the goal, and chooses the first. SUCCESS.

    With the goal met it chooses none. If there is no way, it raises an alarm and jumps to the ways
    out of the skill before; before any skill it returns FAILURE.
    """

    def update(self) -> Status:
        cycle, task = self.cycle, self.cycle.task
        if task is None:
            return Status.FAILURE
        cycle.command, cycle.agenda = cycle.command or cycle.sent, []
        try:
            found = sequence(task.flow, cycle.anchors.situation(cycle.observation), cycle.goals)
            if found and cycle.passes[0] >= MOST_PLANS:
                raise Unreachable(f"the goal is still not met after {MOST_PLANS} skills")
        except Unreachable as reason:
            return self._give_up(str(reason))
        cycle.passes[0] += 1
        cycle.agenda, cycle.chosen = found, found[0].id if found else None
        self.feedback_message = " → ".join(skill.name for skill in found) or "the goal is met"
        return Status.SUCCESS

    def _give_up(self, reason: str) -> Status:
        cycle, self.feedback_message = self.cycle, reason
        if cycle.attempt is None:
            return Status.FAILURE
        last, evidence = cycle.attempt.skill, tuple(cycle.vigil.evidence)
        cycle.alarm = Event(cycle.t, "anomaly", last.name, reason, UNKNOWN, evidence=evidence)
        cycle.events.append(cycle.alarm)
        cycle.jump = Jump(last.id, to_recovery=True)
        return Status.SUCCESS
