"""The bases of kinetree's behaviours, and of yours."""

from collections.abc import Iterator

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..model import Skill
from .attempt import Attempt
from .cycle import Cycle

RUNNING = Status.RUNNING
"""Looking a member up on the enum takes as long as a small leaf's whole update."""


class Leaf(Behaviour):
    """A behaviour that sees the robot through `cycle`."""

    def __init__(self, cycle: Cycle, name: str | None = None) -> None:
        super().__init__(name or type(self).__name__)
        self.cycle = cycle

    def tick(self) -> Iterator[Behaviour]:
        """As `Behaviour.tick`, less the logging that takes most of its time."""
        if self.status is not RUNNING:
            self.initialise()
        if (status := self.update()) is not RUNNING:
            if not isinstance(status, Status):
                raise TypeError(f"{self.name} returned {status!r} from update. Return a Status.")
            self.stop(status)
        self.status = status
        yield self


class SkillLeaf(Leaf):
    """One of the leaves that run a skill side by side."""

    attempt: Attempt

    def __init__(self, cycle: Cycle, skill: Skill, name: str | None = None) -> None:
        super().__init__(cycle, name)
        self.skill = skill
        self._entered = False

    def initialise(self) -> None:
        self.attempt, self._entered = self.cycle.enter(self.skill), True
        self.feedback_message = ""

    def terminate(self, new_status: Status) -> None:
        if self._entered:
            self.attempt.over, self._entered = True, False

    def succeed(self) -> Status:
        self.cycle.finish(self.skill)
        return Status.SUCCESS

    def fail(self, message: str, channels: tuple[str, ...], flagged: bool = False) -> Status:
        self.feedback_message = message
        self.cycle.sound_alarm(self.skill, message, channels, flagged)
        return Status.FAILURE
