"""Statistics over the run logs of one task."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ..model import Task
from ..model.arguments import expect
from ..model.files import StrPath
from ..model.frozen import Progress, no_progress
from ..model.measurements.events import UNKNOWN
from ..model.tasks.identity import Lineage
from ..recordings.logs.runlog import began_ns
from .digest import Digest, digest
from .likeness import UnknownAlarm, group
from .spreading import Failure, spread
from .trends import Trend

MOST_UNKNOWN = 2000
"""How many of the latest unknown alarms are kept for grouping."""
LEAST_DRIFT = {"time": (0.05, 0.03), "force": (0.3, 0.02), "score": (0.1, 0.0)}
"""The smallest drift that is reported: its size (in s, N or score) and its share of the mean.

A drift must reach both. The force's size is multiplied by the skill's force scale.
"""
_NUMBER = re.compile(r"[−-]?\d+(\.\d+)?")


class SkillTally:
    """One skill's counts of runs, recoveries and kinds of alarm, and the trends of its passes."""

    def __init__(self) -> None:
        self.runs, self.recoveries, self.kinds = 0, 0, Counter[str]()
        self.trends = {quantity: Trend() for quantity in LEAST_DRIFT}


class StopTally:
    """How often one cause stopped one skill, how many runs it ended, and its total delay."""

    def __init__(self) -> None:
        self.count, self.runs_ended, self.delay_s = 0, 0, 0.0


class Summary:
    """Statistics of a task's runs, which are added in time order and are not themselves kept."""

    def __init__(self, task: Task) -> None:
        self.task_name, self.runs, self.succeeded = task.name, 0, 0
        self.success, self.cycle = Trend(), Trend()
        self.skills = defaultdict(SkillTally, {each.name: SkillTally() for each in task.skills})
        """The skills of a recovery that has since been replaced come last."""
        self.unreadable: list[Failure] = []
        self._stops: dict[tuple[str, str], StopTally] = defaultdict(StopTally)
        self._unknown: deque[UnknownAlarm] = deque(maxlen=MOST_UNKNOWN)
        self._force_scales = {each.name: each.scale.force for each in task.skills}

    def add(self, file: str, run: Digest) -> None:
        """Counts in the next run, whose log is `file`."""
        self.runs, self.succeeded = self.runs + 1, self.succeeded + (run.outcome == "success")
        self.success.add(run.outcome == "success")
        for cycle_s in run.cycles_s:
            self.cycle.add(cycle_s)
        for name in run.entered:
            self.skills[name].runs += 1
        for name in run.recoveries:
            self.skills[name].recoveries += 1
        for name, *values in run.passes:
            for trend, value in zip(self.skills[name].trends.values(), values, strict=True):
                trend.add(value)
        for event, symptoms, delay_s, fatal in run.alarms:
            self.skills[event.skill].kinds[kind := event.kind or UNKNOWN] += 1
            self._count_stop(event.skill, kind, fatal, delay_s)
            if symptoms is not None:
                self._unknown.append(UnknownAlarm(file, event, symptoms))
        if run.outcome != "success" and not any(each.fatal for each in run.alarms):
            self._count_stop("", _NUMBER.sub("…", run.outcome), True, 0.0)

    def described(self) -> dict[str, Any]:
        """The statistics as the JSON that `kinetree stats --json` prints."""
        stops = sorted(
            self._stops.items(), key=lambda each: (-each[1].runs_ended, -each[1].delay_s)
        )
        return {
            "runs": self.runs,
            "succeeded": self.succeeded,
            "cycle": _rounded(self.cycle.mean),
            "longest_cycle": _rounded(self.cycle.highest if self.cycle.count else None),
            "skills": [
                {
                    "skill": name,
                    "runs": each.runs,
                    "anomalies": each.kinds.total(),
                    "kinds": dict(each.kinds.most_common()),
                    "recoveries": each.recoveries,
                    "duration": _rounded(each.trends["time"].mean),
                }
                for name, each in self.skills.items()
            ],
            "stops": [
                {
                    "skill": skill,
                    "cause": cause,
                    "count": each.count,
                    "runs_ended": each.runs_ended,
                    "delay": _rounded(each.delay_s),
                }
                for (skill, cause), each in stops
            ],
            "drifts": list(self._drifts()),
            "unknown": [each._asdict() for each in group(self._unknown)],
            "unreadable": [each._asdict() for each in self.unreadable],
        }

    def _count_stop(self, skill: str, cause: str, fatal: bool, delay_s: float) -> None:
        stop = self._stops[skill, cause]
        stop.count, stop.runs_ended = stop.count + 1, stop.runs_ended + fatal
        stop.delay_s += delay_s

    def _drifts(self) -> Iterator[dict[str, Any]]:
        for name, tally in self.skills.items():
            for quantity, trend in tally.trends.items():
                size, share = LEAST_DRIFT[quantity]
                size *= self._force_scales.get(name, 1.0) if quantity == "force" else 1.0
                if drift := trend.drift(max(size, share * (trend.mean or 0.0))):
                    yield {
                        "skill": name,
                        "quantity": quantity,
                        "before": _rounded(drift.before),
                        "lately": _rounded(drift.lately),
                        "passes": trend.count - drift.since + 1,
                    }


def summarise(
    task: Task,
    logs: Iterable[StrPath],
    *,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Summary:
    """Summarises run logs, reading them on the local cores or the Dask cluster at `scheduler`.

    A log that is damaged or of another task is listed in `unreadable`; the others still count.
    One that is named twice counts once.
    """
    expect(task, Task)
    once = {Path(log).resolve(): Path(log) for log in logs}
    files, summary = sorted(once.values(), key=began_ns), Summary(task)
    work = partial(digest, task.name, Lineage.of(task))
    for count, (file, run) in enumerate(zip(files, spread(work, files, scheduler), strict=True), 1):
        if isinstance(run, Failure):
            summary.unreadable.append(run)
        else:
            summary.add(str(file), run)
        progress("reading", count / len(files))
    return summary


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
