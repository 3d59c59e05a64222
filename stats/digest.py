"""Reduces one run log to what the statistics need."""

import math
from collections import Counter
from collections.abc import Collection
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..model import RecordingError
from ..model.frozen import Array
from ..model.measurements.events import CUT_SHORT, MIDWAY, ROUND, UNKNOWN, Event
from ..model.measurements.scenery import Scenery
from ..model.statistics.diagnoser import summarise
from ..model.tasks.identity import Lineage, Renaming
from ..recordings.logs.runlog import LogReader, Moment
from ..runtime.symptoms import symptoms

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


def digest(task_name: str, lineage: Lineage, file: Path) -> Digest:
    """Reads a run log once through, and gives its skills the names that they have now."""
    events, passes, current = list[Event](), list[Pass](), None
    reader, t, stopped, lessons = LogReader(file), 0.0, False, 0
    for entry in reader:
        t = max(t, entry.t)
        if isinstance(entry, Moment) and current is not None:
            current.add(entry)
        elif isinstance(entry, Moment) and stopped and entry.reading is not None:
            # After an alarm that was excused, only these readings show that the skill goes on.
            events.append(Event(entry.t, "started", entry.reading.skill))
            stopped = False
        elif isinstance(entry, Scenery):
            lessons = entry.lessons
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
    names = lineage.renaming(events, lessons)
    events, flow = names.events(events), {lineage.present[number] for number in lineage.flow}
    outcome = next((e.message for e in reversed(events) if e.what == "ended"), CUT_SHORT)
    ends = [e.t for e in events if e.kind == ROUND] + [t] * (outcome == "success")
    starts = [next((e.t for e in events if e.what == "started"), 0.0), *ends]
    return Digest(
        outcome,
        [end - start for start, end in zip(starts, ends, strict=False)],
        list(dict.fromkeys(e.skill for e in events if e.what in ("started", "anomaly"))),
        _by_present_skills(passes, names),
        _alarms(events, flow, t, outcome),
        [e.skill for e in events if e.what == "recovery"],
    )


def _by_present_skills(passes: list[Pass], names: Renaming) -> list[Pass]:
    """The passes by present names. Those through the parts of a merged skill become one, and count
    only if none of them is missing."""
    parts = Counter(map(names.name, {each.skill for each in passes}))
    found: list[Pass] = []
    for name, same in groupby(passes, lambda each: names.name(each.skill)):
        own, count = list(same), parts[name]
        for whole in (own[n : n + count] for n in range(0, len(own) - count + 1, count)):
            duration_s = sum(each.duration_s for each in whole)
            force_n = sum(each.force_n * each.duration_s for each in whole) / max(duration_s, 1e-9)
            found.append(Pass(name, duration_s, force_n, max(each.score for each in whole)))
    return found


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
