"""The leaves that choose what to do about an alarm."""

from typing import Literal

from py_trees.common import Status

from ..model import Command, Skill
from ..model.events import Event
from ..model.path import length
from .cycle import Cycle
from .leaf import Leaf
from .vigil import WINDOW_S

CALM_N, LONGEST_SETTLE_S = 5.0, 3.0


class AlarmLeaf(Leaf):
    """A leaf among the ways out of one skill."""

    def __init__(self, cycle: Cycle, skill: Skill, name: str | None = None) -> None:
        super().__init__(cycle, name)
        self.skill = skill

    @property
    def alarm(self) -> Event | None:
        """This skill's own. That of a recovery which failed in turn has been dealt with there."""
        alarm = self.cycle.alarm
        return alarm if alarm is not None and alarm.skill == self.skill.name else None


class Diagnosed(AlarmLeaf):
    """SUCCESS if the alarm is of this kind and this answer is not worn out, else FAILURE."""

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
        cycle, alarm = self.cycle, self.alarm
        if alarm is None or alarm.kind != self._kind:
            return Status.FAILURE
        if not cycle.tries.take(self.skill.id, self._kind, self._answer):
            return Status.FAILURE
        cycle.report("recovery", self.skill, self._answer, self._kind)
        return Status.SUCCESS


class Settle(Leaf):
    """Holds the tool where it is. SUCCESS once nothing pushes on it, or after three seconds."""

    def initialise(self) -> None:
        self._pose = self.cycle.observation.pose
        self._began = self.cycle.t
        self._pushed_at = self.cycle.t

    def update(self) -> Status:
        cycle = self.cycle
        cycle.command = Command(self._pose)
        if length(cycle.vigil.tare.wrench[:3]) > CALM_N:
            self._pushed_at = cycle.t
        if cycle.t - self._pushed_at < WINDOW_S and cycle.t - self._began < LONGEST_SETTLE_S:
            return Status.RUNNING
        cycle.vigil.start_afresh()
        return Status.SUCCESS


class AskTeacher(AlarmLeaf):
    """RUNNING until the teacher's answer sends the tree elsewhere. FAILURE if there is no teacher.

    A replay has nobody to ask, and goes on with the skill.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "ask the teacher")

    def update(self) -> Status:
        cycle, alarm = self.cycle, self.alarm
        if alarm is None or (cycle.driven and not cycle.attended):
            return Status.FAILURE
        self.feedback_message = alarm.message
        if cycle.driven:
            cycle.asking, cycle.command = True, Command(cycle.observation.pose)
        else:
            cycle.resume()
        return Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        self.cycle.asking = False
