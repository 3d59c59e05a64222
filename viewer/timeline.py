"""A run as the rows that the page plots and animates."""

from __future__ import annotations

import re
import threading
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec.structs import replace

from ..engine import check
from ..engine.stream import EventStream
from ..model import Recording, Task
from ..model.arguments import expect
from ..model.channels import ZERO
from ..model.events import Event, Reading
from ..model.scenery import Scenery, Snapshot
from ..recordings import Run
from ..recordings.runlog import Entry, Moment, Statuses

if TYPE_CHECKING:
    from .arm import DrawnArm

POSES_EVERY_S = 0.05
MOST_LIVE_ENTRIES = 190_000
"""The rows of about an hour. Older ones are dropped, so that memory stays bounded."""
_BARE_RUN = re.compile("(?<!/if ready)/run(?=/(Watch|Move|Reached|Touched|your own)|$)")


class Timeline:
    """The entries of a run that the page shows: readings, poses, status changes and events.

    The `arm` is drawn if the run brings no shapes of its own.
    """

    def __init__(
        self, name: str, most: int | None = MOST_LIVE_ENTRIES, arm: DrawnArm | None = None
    ) -> None:
        self.name, self._arm = name, arm
        self._rows: deque[tuple[Any, ...]] = deque(maxlen=most)
        self._count, self._lock = 0, threading.Lock()
        self._scenery = Scenery(0.0, "replayed", arm.shapes() if arm else [])
        self._pose_due_s = 0.0
        self._bias: tuple[float, ...] = ZERO

    @classmethod
    def of(cls, task: Task, run: Recording | Run, arm: DrawnArm | None = None) -> Timeline:
        """The timeline of a run log as it was logged, or of any other recording's replay."""
        expect(run, Recording, Run)
        if isinstance(run, Run):
            timeline = cls(run.of(task).recording.name, None, arm)
            entries: list[Entry] = [
                *run.views,
                *run.moments,
                *map(_by_present_paths, run.statuses),
                *run.events,
            ]
        else:
            timeline, entries = cls(run.name, None, arm), []
            result = check(task, run, listeners=[EventStream(entries.append)])
            entries = [e for e in entries if not isinstance(e, Event) and e.t <= run.duration_s]
            entries += [e for e in result.events if e.what != "ended"]
            entries.append(Event(run.duration_s, "ended", "", result.outcome))
        for entry in entries:
            timeline.add(entry)
        return timeline

    def add(self, entry: Entry) -> None:
        """Appends the rows for a log entry. Poses are thinned to one every `POSES_EVERY_S`."""
        if isinstance(entry, Moment):
            if entry.reading is not None:
                self._add_reading(entry, entry.reading)
            if entry.t >= self._pose_due_s:
                self._add_pose(entry)
        elif isinstance(entry, Snapshot):
            origin = entry.origin and _rounded(entry.origin, 4)
            bodies = np.array(entry.bodies)
            self._append("view", entry.t, entry.skill, origin, _rounded(entry.ahead, 4), bodies)
        elif isinstance(entry, Scenery):
            self._arm = None if entry.shapes else self._arm
            self._scenery = replace(entry, shapes=entry.shapes or self._scenery.shapes)
        elif isinstance(entry, Statuses):
            self._append("status", entry.t, entry.nodes)
        else:
            self._append("event", entry.t, entry.what, entry.skill, entry.message, entry.kind)

    def _add_reading(self, moment: Moment, seen: Reading) -> None:
        numbers = _rounded(seen.position, 4) + _rounded(
            (*seen.force, *seen.expected, *seen.deviation), 2
        )
        self._append(
            "sample", moment.t, seen.skill, round(moment.score, 3), moment.familiar, *numbers
        )

    def _add_pose(self, moment: Moment) -> None:
        """Appends a pose row, whose wrench is relative to the run's first reading."""
        seen = moment.observation
        if not self._pose_due_s:
            self._bias = seen.wrench or ZERO
        self._pose_due_s = moment.t + POSES_EVERY_S - 1e-6
        wrench = seen.wrench and _rounded(
            [a - b for a, b in zip(seen.wrench, self._bias, strict=True)], 3
        )
        objects = {name: _rounded(pose, 4) for name, pose in seen.objects.items()}
        others = {**({} if seen.gripper is None else {"gripper": seen.gripper}), **seen.extras}
        bodies = self._arm and self._arm.body_poses(seen.pose).round(4).ravel()
        self._append("pose", moment.t, _rounded(seen.pose, 4), wrench, objects, others, bodies)

    def _append(self, kind: str, t: float, *content: object) -> None:
        with self._lock:
            self._rows.append((kind, round(t, 3), *content))
            self._count += 1

    def since(self, count: int, most: int | None = None) -> dict[str, Any]:
        """Up to `most` rows after the first `count`, with the count to ask with "next"."""
        with self._lock:
            left = min(max(self._count - count, 0), len(self._rows))
            rows = list(islice(reversed(self._rows), left))
            total = self._count
        rows = rows[::-1][:most]
        scenery = {} if count else {"scenery": self._scenery}
        return {"name": self.name, "rows": rows, "next": total - left + len(rows), **scenery}


def _rounded(numbers: Iterable[float], digits: int) -> list[float]:
    return [round(each, digits) for each in numbers]


def _by_present_paths(statuses: Statuses) -> Statuses:
    """Updates the node paths of a 0.1.0 log, where most skills have no "if ready" above "run"."""
    nodes = {
        _BARE_RUN.sub("/if ready/run", path): status for path, status in statuses.nodes.items()
    }
    return Statuses(statuses.t, nodes)
