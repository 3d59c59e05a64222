"""Base classes for kinetree's leaves, and for your own."""

from collections.abc import Iterable, Iterator

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..model import Skill
from ..model.measurements.events import Event
from ..runtime.attempt import Attempt
from ..runtime.cycle import Cycle

RUNNING = Status.RUNNING
"""An alias for speed: looking up an enum member takes as long as a small leaf's whole update."""
UNSEEN_TIMEOUT_S = 2.0
"""How long a leaf waits for an object that the robot does not report."""
STAND_INS: dict[type, type] = {}
"""For a class of leaf, the subclass that it becomes in a replay."""


class Leaf(Behaviour):
    """A py_trees behaviour that reads and commands the robot through `cycle`."""

    alarms_stop = True
    """Whether an alarm that a teacher could overrule makes the leaf fail."""

    def __init__(self, cycle: Cycle, name: str | None = None) -> None:
        super().__init__(name or type(self).__name__)
        self.cycle = cycle
        if type(self) in STAND_INS and not cycle.state.driven:
            self.__class__ = STAND_INS[type(self)]

    def tick(self) -> Iterator[Behaviour]:
        """Ticks as `Behaviour.tick` does, without the logging that takes most of its time."""
        if self.status is not RUNNING:
            self.initialise()
        if (status := self.update()) is not RUNNING:
            if not isinstance(status, Status):
                raise TypeError(f"{self.name} returned {status!r} from update. Return a Status.")
            self.stop(status)
        self.status = status
        yield self


class WaitingLeaf(Leaf):
    """A leaf that needs the poses of objects, and waits briefly for any that are missing."""

    def initialise(self) -> None:
        self._waited_s = 0.0

    def waits_for(self, objects: Iterable[str]) -> bool:
        """Holds the robot's command, and returns whether to keep waiting for an unseen object."""
        state = self.cycle.state
        self.cycle.command = self.cycle.command or state.sent
        self._waited_s += state.dt_s
        if (name := self.cycle.gate.unseen(objects)) is not None:
            self.feedback_message = state.why_unseen(name)
        return name is not None and self._waited_s <= UNSEEN_TIMEOUT_S * state.alarms.timeout_factor


class SkillLeaf(Leaf):
    """Base of the leaves that run one skill in parallel, and share its `attempt`."""

    attempt: Attempt

    def __init__(self, cycle: Cycle, skill: Skill, name: str | None = None) -> None:
        super().__init__(cycle, name)
        self.skill, self._state = skill, cycle.state
        self._entered = False

    def initialise(self) -> None:
        gate = self.cycle.gate
        # A sibling may have ended the attempt earlier in this very tick.
        self.attempt = gate.attempt_at(self.skill) or gate.enter(self.skill)
        self._entered, self.feedback_message = True, ""

    def terminate(self, new_status: Status) -> None:
        if self._entered:
            self.attempt.over, self._entered = True, False

    def fail(self, message: str, channels: Iterable[str], flagged: bool = False) -> Status:
        """Raises an alarm, fails the skill and returns FAILURE.

        A `flagged` fault is not diagnosed: the person who flagged it is there to be asked, and saw
        what the signals may not show.
        """
        self.feedback_message = message
        self._state.anomaly(self.skill, message, channels, diagnosed=not flagged, flagged=flagged)
        self.cycle.gate.fail(self.skill)
        return Status.FAILURE


class AlarmLeaf(Leaf):
    """Base of the leaves that respond to an alarm of one skill."""

    def __init__(self, cycle: Cycle, skill: Skill, name: str | None = None) -> None:
        super().__init__(cycle, name)
        self.skill, self._state = skill, cycle.state

    @property
    def alarm(self) -> Event | None:
        """The current alarm, if this skill raised it.

        An alarm of one of its recovery's skills has been handled in that skill's own subtree.
        """
        alarm = self.cycle.alarm
        return alarm if alarm is not None and alarm.skill == self.skill.name else None
