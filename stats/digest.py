"""Reduces one run log to what the statistics need."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ..model import RecordingError
from ..model.diagnoser import summarise
from ..model.events import MIDWAY, ROUND, UNKNOWN, Event
from ..model.frozen import Array
from ..recordings.runlog import LogReader, Moment
from ..runtime.symptoms import symptoms

CUT_SHORT = "its log was cut short"
"""The outcome of a run whose log has no end."""
LONGEST_GAP_S = 0.25
"""A longer gap between two readings of a skill's monitor is a pause, and counts as this long."""


class Pass(NamedTuple):
    """One execution of a skill from its start to its subgoal, with no alarm."""

    skill: str
    duration_s: float
    """The time that the skill took, without pauses."""
    force_n: float
    """The mean magnitude of the measured force."""
    score: float
    """The highest anomaly score."""


class Alarm(NamedTuple):
    """One alarm of a run, and what it cost."""

    event: Event
    """The anomaly event, without its evidence."""
    symptoms: Array | None
    """(6 * channels,) the diagnoser's unitless summary of the symptoms, if the kind is unknown."""
    delay_s: float
    """The time until the flow went on, the next alarm came, or the run ended."""
    fatal: bool
    """Whether the run failed without the flow going on, and this was its last alarm."""


class Digest(NamedTuple):
    """What the statistics keep of one run."""

    outcome: str
    cycles_s: list[float]
    """The duration of each finished round of the task."""
    entered: list[str]
    """The skills that started or raised an alarm, each once."""
    passes: list[Pass]
    alarms: list[Alarm]
    recoveries: list[str]
    """For each recovery or retry, the skill whose alarm it answered."""


def digest(task_name: str, flow: Collection[str], file: Path) -> Digest:
    """Reads a run log once through. `flow` names the skills that are not part of a recovery."""
    events, passes, current = list[Event](), list[Pass](), None
    reader, t, stopped = LogReader(file), 0.0, False
    for entry in reader:
        t = max(t, entry.t)
        if isinstance(entry, Moment) and current is not None:
            current.add(entry)
        elif isinstance(entry, Moment) and stopped and entry.reading is not None:
            # After an alarm that was excused, only these readings show that the skill goes on.
            events.append(Event(entry.t, "started", entry.reading.skill))
            stopped = False
        elif isinstance(entry, Event):
            events.append(entry)
            stopped = entry.what == "anomaly" or (stopped and entry.what != "started")
            if entry.what == "reached" and current is not None:
                passes.append(current.ended(entry))
            if entry.what in ("started", "reached", "anomaly"):
                current = (
                    _PassInProgress(entry)
                    if entry.what == "started" and entry.message != MIDWAY
                    else None
                )
    if reader.task_name != task_name:
        raise RecordingError(
            f"{file} is a run of {reader.task_name}, not of {task_name}. Leave it out."
        )
    if not events:
        raise RecordingError(f"{file} holds nothing of a run. Leave it out.")
    outcome = next((e.message for e in reversed(events) if e.what == "ended"), CUT_SHORT)
    ends = [e.t for e in events if e.kind == ROUND] + [t] * (outcome == "success")
    starts = [next((e.t for e in events if e.what == "started"), 0.0), *ends]
    return Digest(
        outcome,
        [end - start for start, end in zip(starts, ends, strict=False)],
        list(dict.fromkeys(e.skill for e in events if e.what in ("started", "anomaly"))),
        passes,
        _alarms(events, flow, t, outcome),
        [e.skill for e in events if e.what == "recovery"],
    )


class _PassInProgress:
    """Accumulates the time, force and highest score of the skill that is running."""

    def __init__(self, start: Event) -> None:
        self._skill, self._t = start.skill, start.t
        self._active_s = self._impulse_n_s = self._score = 0.0

    def add(self, moment: Moment) -> None:
        if moment.reading is not None and moment.reading.skill == self._skill:
            self._impulse_n_s += self._advance(moment.t) * math.hypot(*moment.reading.force)
        self._score = max(self._score, moment.score)

    def ended(self, end: Event) -> Pass:
        force_n = self._impulse_n_s / max(self._active_s, 1e-9)
        self._advance(end.t)
        return Pass(self._skill, self._active_s, force_n, self._score)

    def _advance(self, t: float) -> float:
        step_s, self._t = min(t - self._t, LONGEST_GAP_S), t
        self._active_s += step_s
        return step_s


def _alarms(events: list[Event], flow: Collection[str], end_s: float, outcome: str) -> list[Alarm]:
    """A run's alarms in time order. The events are read backwards, to find each one's delay."""
    alarms: list[Alarm] = []
    until_s, fatal = end_s, outcome != "success"
    for event in reversed(events):
        if event.what == "anomaly":
            unknown = event.kind == UNKNOWN and event.evidence
            summary = summarise(symptoms(event.evidence)) if unknown else None
            bare = Event(event.t, "anomaly", event.skill, event.message, event.kind)
            alarms.append(Alarm(bare, summary, until_s - event.t, fatal))
            until_s, fatal = event.t, False
        elif event.what in ("started", "reached") and event.skill in flow:
            until_s, fatal = event.t, False
    return alarms[::-1]
