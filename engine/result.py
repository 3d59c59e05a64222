"""What came of a run or a check."""

from typing import NamedTuple

import msgspec

from ..model.events import Event

SUCCESS = "success"


class Visit(NamedTuple):
    skill: str
    start_s: float
    end_s: float


class Result(msgspec.Struct, frozen=True):
    """Times are seconds since the first observation."""

    outcome: str
    """"success", or the reason why not."""
    duration_s: float
    events: tuple[Event, ...]
    """Of a very long run, the latest ten thousand or more."""
    ticks: int
    cycle_us: dict[str, float]
    """p50, p99 and max of the time from observation in to command out."""
    rounds: int = 0
    """How often the task was got through."""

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
        """Those that the tree chose by itself. The message is "recovery", "retry" or "switch"."""
        return [event for event in self.events if event.what == "recovery"]

    @property
    def decisions(self) -> list[Event]:
        """Each is at the skill before its fork. The message gives the rule and the branch."""
        return [event for event in self.events if event.what == "decision"]

    @property
    def unfamiliar(self) -> list[tuple[float, float]]:
        """The start and end of each stretch spent outside what was taught."""
        ends = ("familiar", "started", "reached")
        return [(start, end) for _, start, end in self._stretches("unfamiliar", ends)]

    def _stretches(self, opening: str, closing: tuple[str, ...]) -> list[tuple[str, float, float]]:
        stretches, end_s = [], self.duration_s
        for event in reversed(self.events):
            if event.what == opening:
                stretches.append((event.skill, min(event.t, end_s), end_s))
            if event.what in closing:
                end_s = min(event.t, end_s)
        return stretches[::-1]
