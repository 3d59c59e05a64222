"""A run as the page wants it."""

import re
import threading
from collections import deque
from itertools import islice
from typing import Any

from ..engine import check
from ..engine.stream import EventStream
from ..model import Recording, Task
from ..model.arguments import expect
from ..model.events import Event
from ..recordings import Run
from ..recordings.runlog import Entry, Moment, Statuses

MOST_LIVE_ENTRIES = 80_000
"""An hour of a run. Older entries are dropped, so that memory stays bounded."""
_BARE_RUN = re.compile("(?<!/if ready)/run(?=/(Watch|Move|Reached|Touched|your own)|$)")


class Timeline:
    """The entries worth showing: the monitor's readings, changes of status, and events."""

    def __init__(self, name: str, most: int | None = MOST_LIVE_ENTRIES) -> None:
        self.name = name
        self._rows: deque[tuple[Any, ...]] = deque(maxlen=most)
        self._count, self._lock = 0, threading.Lock()

    @classmethod
    def of(cls, task: Task, run: Recording | Run) -> "Timeline":
        """A log is shown as it was; any other recording is replayed."""
        expect(run, Recording, Run)
        if isinstance(run, Run):
            timeline = cls(run.of(task).recording.name, None)
            entries: list[Entry] = [
                *run.moments,
                *map(_by_present_paths, run.statuses),
                *run.events,
            ]
        else:
            timeline, entries = cls(run.name, None), []
            result = check(task, run, listeners=[EventStream(entries.append)])
            entries = [e for e in entries if not isinstance(e, Event) and e.t <= run.duration_s]
            entries += [e for e in result.events if e.what != "ended"]
            entries.append(Event(run.duration_s, "ended", "", result.outcome))
        for entry in entries:
            timeline.add(entry)
        return timeline

    def add(self, entry: Entry) -> None:
        row: tuple[Any, ...]
        if isinstance(entry, Moment):
            if (seen := entry.reading) is None:
                return
            numbers = [round(value, 4) for value in seen.position]
            numbers += [round(value, 2) for value in (*seen.force, *seen.expected, *seen.deviation)]
            row = (
                "sample",
                round(entry.t, 3),
                seen.skill,
                round(entry.score, 3),
                entry.familiar,
                *numbers,
            )
        elif isinstance(entry, Statuses):
            row = "status", round(entry.t, 3), entry.nodes
        else:
            row = "event", round(entry.t, 3), entry.what, entry.skill, entry.message, entry.kind
        with self._lock:
            self._rows.append(row)
            self._count += 1

    def since(self, count: int, most: int | None = None) -> dict[str, Any]:
        """The rows after the first `count`, and the count to ask with next."""
        with self._lock:
            left = min(max(self._count - count, 0), len(self._rows))
            rows = list(islice(reversed(self._rows), left))
            total = self._count
        rows = rows[::-1][:most]
        return {"name": self.name, "rows": rows, "next": total - left + len(rows)}


def _by_present_paths(statuses: Statuses) -> Statuses:
    """In a log of version 0.1.0, most skills have no "if ready" above their "run"."""
    nodes = {
        _BARE_RUN.sub("/if ready/run", path): status for path, status in statuses.nodes.items()
    }
    return Statuses(statuses.t, nodes)
