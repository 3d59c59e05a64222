"""What the leaves of one tree share. It stands in for py_trees' blackboard, which is global."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from py_trees.behaviour import Behaviour

from ..model import Command, Goal, Observation, Pose, Recording, Skill, Task
from ..model.anchors import Anchors
from ..model.events import UNKNOWN, Event, What
from ..model.frame import Frame
from .attempt import Attempt
from .preparing import Prepared, prepare
from .symptoms import symptoms
from .trail import Trail
from .tries import Tries
from .vigil import Vigil

LONGEST_STEP_S = 0.05
"""After a longer gap between cycles, motions lose the time instead of leaping to make it up."""


class Jump(NamedTuple):
    """A request to go on at another place in the tree."""

    skill_id: int
    progress_s: float | None = None
    """Where along its path. None begins it."""
    origin: Pose | None = None
    """Its frame, if that is to stay as it was."""
    to_recovery: bool = False
    """Enter the skill's ways out instead, with the alarm still standing."""
    planned: bool = False
    """It follows an edge of the graph, so the skill before has led here."""


class Cycle:
    """Leaves read `observation` and may set `command`. They never talk to the robot."""

    def __init__(self, *, driven: bool = True) -> None:
        self.driven = driven
        """False in a replay, where commands have no effect."""
        self.replayed: Recording | None = None
        """It shows which way of a skill was taken, where a run would choose one."""
        self.observation = Observation(0.0, Pose())
        self.t = 0.0
        """Seconds since the first observation."""
        self.dt_s = 0.0
        """The time since the observation before."""
        self.command: Command | None = None
        """What to send this cycle. If no leaf sets it, the robot stays where it is."""
        self.sent = Command(Pose())
        """The last command that went out. Motions start from it, so the target never jumps."""
        self.events: list[Event] = []

        self.task: Task | None = None
        self.attempt: Attempt | None = None
        self.alarm: Event | None = None
        """Why the present skill failed."""
        self.jump: Jump | None = None
        self.entry: Jump | None = None
        """The jump that was just made, for the skill that it leads to."""
        self.chosen: int | None = None
        """The branch that was just decided on."""
        self.passes: Counter[int] = Counter()
        """Of each fork, in this run."""
        self.given_up: set[int] = set()
        """The skills of the branches that this run has switched away from."""
        self.goals: Sequence[Goal] = ()
        self.agenda: list[Skill] = []
        """The skills that were last found to lead to them."""
        self.prepared: dict[int, Skill] = {}
        """Each skill as it was last run, with the path that was worked out for it."""
        self.behaviours: Mapping[str, Behaviour | Callable[..., Behaviour]] = {}
        """The user's own, by the names that steps call them."""
        self.attended = False
        """Whether there is a teacher to ask."""
        self.asking = False
        self.anchors, self.vigil, self.trail, self.tries = Anchors(), Vigil(), Trail(), Tries()
        self._first_t: float | None = None
        self._attempted: Skill | None = None
        self._interrupted, self._entered = True, False

    @property
    def patience(self) -> float:
        """A factor on how long leaves wait. A person who helps needs time to notice."""
        return 4.0 if self.vigil.supervised else 1.0

    def begin(self, observation: Observation) -> None:
        """Opens a cycle. Call it once before each tick."""
        if self._first_t is None:
            self._first_t = observation.t
        self.t = observation.t - self._first_t
        self.dt_s = (
            0.0 if self._interrupted else min(observation.t - self.observation.t, LONGEST_STEP_S)
        )
        if self._interrupted:
            self.sent = Command(observation.pose)
        self.observation, self.command = observation, None
        self._interrupted = self._entered = False
        self.anchors.update(observation)
        self.vigil.tare.measure(observation.wrench, self.dt_s)
        self.trail.add(observation.pose)
        if self.attempt is not None and not self.attempt.over:
            self.attempt.locate(observation)

    def interrupt(self) -> None:
        """The robot was held or guided. The next cycle starts from wherever it is then."""
        self._interrupted = True

    def enter(self, skill: Skill) -> Attempt:
        """The running attempt at `skill`, which the first of its leaves to ask begins."""
        attempt = self.attempt
        if (
            attempt
            and skill in (self._attempted, attempt.skill)
            and (self._entered or not attempt.over)
        ):
            return attempt
        entry = self.entry if self.entry and self.entry.skill_id == skill.id else Jump(skill.id)
        part_way = entry.progress_s is not None and skill.laid_out and skill.id in self.prepared
        ready = Prepared(self.prepared[skill.id]) if part_way else prepare(skill, self)
        origin = entry.origin or self.anchors.origin(ready.skill.frame)
        self.attempt = Attempt(ready.skill, origin, self.observation, entry.progress_s)
        self.attempt.objection = ready.objection if entry.progress_s is None else None
        self._attempted, self.prepared[skill.id] = skill, ready.skill
        self.attempt.afresh = attempt is None or entry is self.entry or self.alarm is not None
        self.alarm, self.entry, self._entered = None, None, True
        if entry.origin is None:
            self.vigil.excused &= self.vigil.anomalous.holds
            self.trail.mark(skill.id)
            part = "part of the way along" if self.attempt.first_index else ""
            self.report("started", skill, part, ready.way)
            if ready.reason and not ready.objection:
                self.report("decision", skill, ready.reason)
        return self.attempt

    def finish(self, skill: Skill) -> None:
        """The skill has been got through."""
        if (effect := skill.effect) is not None:
            storage = self.anchors.origin(Frame(effect.place.partition("/")[0]))
            self.anchors.stock.apply(effect, storage.inverse() @ self.observation.pose)
        self.tries.forget(skill.id)
        self.report("reached", skill)

    def resume(self) -> None:
        """Goes on with the skill that failed, from where it was."""
        if (attempt := self.attempt) is not None:
            self.jump = Jump(attempt.skill.id, attempt.progress_s, attempt.origin)

    def report(self, what: What, skill: Skill, message: str = "", kind: str | None = None) -> None:
        self.events.append(Event(self.t, what, skill.name, message, kind))

    def sound_alarm(
        self, skill: Skill, message: str, channels: tuple[str, ...], flagged: bool = False
    ) -> Event:
        """Reports an anomaly, under its kind if that is a known one.

        Whoever flags one is there to be asked, and saw what the signals may not show.
        """
        evidence, kind = tuple(self.vigil.evidence), None
        if evidence and not flagged and self.task is not None and self.task.diagnoser is not None:
            kind = self.task.diagnoser.diagnose(symptoms(evidence))
        self.alarm = Event(
            self.t, "anomaly", skill.name, message, kind or UNKNOWN, channels, flagged, evidence
        )
        self.events.append(self.alarm)
        return self.alarm
