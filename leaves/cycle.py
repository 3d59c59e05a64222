"""What the leaves of one tree share. It stands in for py_trees' blackboard, which is global."""

from ..model import Command, Observation, Pose, Skill
from ..model.events import Event
from ..model.frame import Anchors
from .attempt import Attempt
from .tare import Tare


class Cycle:
    """Leaves read `observation` and may set `command`. They never talk to the robot."""

    def __init__(self, *, driven: bool = True) -> None:
        self.driven = driven
        """False in a replay, where commands have no effect."""
        self.observation = Observation(0.0, Pose())
        self.dt_s = 0.0
        """The time since the observation before."""
        self.command: Command | None = None
        """What to send this cycle. If no leaf sets it, the robot stays where it is."""
        self.sent = Command(Pose())
        """The last command that went out. Motions start from it, so the target never jumps."""
        self.events: list[Event] = []
        self.alarm: Event | None = None
        """Why the present skill failed."""
        self.attempt: Attempt | None = None
        self.anchors = Anchors()
        self.tare = Tare()
        self._first_t: float | None = None

    @property
    def t(self) -> float:
        """Seconds since the first observation."""
        return self.observation.t - (self._first_t or 0.0)

    def begin(self, observation: Observation) -> None:
        """Opens a cycle. Call it once before each tick."""
        if self._first_t is None:
            self._first_t = observation.t
            self.sent = Command(observation.pose)
        else:
            self.dt_s = observation.t - self.observation.t
        self.observation, self.command = observation, None
        self.anchors.update(observation)
        if self.attempt is not None and not self.attempt.over:
            self.attempt.locate(observation)

    def enter(self, skill: Skill) -> Attempt:
        """The running attempt at `skill`, which the first of its leaves to ask begins."""
        if self.attempt is None or self.attempt.over or self.attempt.skill is not skill:
            self.attempt = Attempt(skill, self.anchors.origin(skill.frame), self.observation)
            self.alarm = None
            self.events.append(Event(self.t, "started", skill.name))
        return self.attempt

    def sound_alarm(self, skill: Skill, message: str, channels: tuple[str, ...]) -> None:
        self.alarm = Event(self.t, "anomaly", skill.name, message, "unknown", channels)
        self.events.append(self.alarm)
