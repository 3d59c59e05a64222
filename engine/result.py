"""The result of a run or a check."""

from typing import NamedTuple

import msgspec

from ..model.measurements.events import SKIPPED, Event

SUCCESS = "success"


class Visit(NamedTuple):
    """The time that a run spent in one skill."""

    skill: str
    start_s: float
    end_s: float


class Unsaved(NamedTuple):
    """Something that a run could not write: a lesson, its log or its recording."""

    what: str
    """The lesson's summary, or the file."""
    message: str


class Result(msgspec.Struct, frozen=True):
    """The outcome and events of a run or a check. Times are in s since the first observation."""

    outcome: str
    """Either "success", or the reason for the failure."""
    duration_s: float
    events: tuple[Event, ...]
    """The events in order. A very long run keeps only the latest ten thousand or more."""
    ticks: int
    cycle_us: dict[str, float]
    """p50, p99 and max of the time from observation in to command out."""
    rounds: int = 0
    """How many times the task was completed."""
    unsaved: tuple[Unsaved, ...] = ()

    @property
    def succeeded(self) -> bool:
        return self.outcome == SUCCESS

    @property
    def skills(self) -> list[Visit]:
        """The skills that were entered, in order."""
        return [
            Visit(*stretch)
            for stretch in self._stretches("started", ("started", "reached", "recovery"))
        ]

    @property
    def anomalies(self) -> list[Event]:
        return [event for event in self.events if event.what == "anomaly"]

    @property
    def recoveries(self) -> list[Event]:
        """The events of recoveries that the tree chose without the teacher.

        The message of each is "recovery", "retry" or "switch".
        """
        return [event for event in self.events if event.what == "recovery"]

    @property
    def taught(self) -> list[str]:
        """The summary of each lesson that was learned in the run, and kept."""
        lessons = [event.message for event in self.events if event.what == "taught"]
        return lessons[: len(lessons) - sum(each.what in lessons for each in self.unsaved)]

    @property
    def decisions(self) -> list[Event]:
        """The events of forks. Each names the skill before the fork, the rule and the branch."""
        return [event for event in self.events if event.what == "decision"]

    @property
    def skipped(self) -> list[Event]:
        """The events of the objects or places that a loop gave up. Each says which, and why."""
        return [event for event in self.decisions if event.kind == SKIPPED]

    @property
    def unfamiliar(self) -> list[tuple[float, float]]:
        """The start and end in s of each interval in which the tool's pose was unfamiliar."""
        ends = ("familiar", "started", "reached")
        return [(start, end) for _, start, end in self._stretches("unfamiliar", ends)]

    def _stretches(self, opening: str, closing: tuple[str, ...]) -> list[tuple[str, float, float]]:
        """The skill, start and end of each interval from an `opening` to a `closing` event."""
        stretches, end_s = [], self.duration_s
        for event in reversed(self.events):
            if event.what == opening:
                stretches.append((event.skill, min(event.t, end_s), end_s))
            if event.what in closing:
                end_s = min(event.t, end_s)
        return stretches[::-1]
