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
from ..model.measurements.events import CUT_SHORT, Event, Reading
from ..model.measurements.scenery import Scenery, Snapshot
from ..model.tasks.identity import Lineage, Renaming
from ..recordings import Run
from ..recordings.logs.runlog import Entry, Moment, Statuses
from ..recordings.sampling.observations import as_recorded
from .meshes import meshes_of_model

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
        self._scenery = Scenery(0.0, "replayed")
        self.add(self._scenery)
        self._pose_due_s = 0.0
        self._bias: tuple[float, ...] = ZERO

    @classmethod
    def of(
        cls, task: Task, run: Recording | Run, arm: DrawnArm | None = None, **checking: Any
    ) -> Timeline:
        """The timeline of a run log as it was logged, or of any other recording's replay.

        `checking` has the options of `check` for that replay.
        """
        expect(run, Recording, Run)
        if isinstance(run, Run):
            run = run.of(task)
            timeline = cls(run.recording.name, None, arm)
            statuses = map(_by_present_paths, run.statuses)
            entries: list[Entry] = [*run.views, *run.moments, *statuses, *run.events]
            if not any(event.what == "ended" for event in run.events):
                entries += [Statuses(t := run.moments[-1].t, {}), Event(t, "ended", "", CUT_SHORT)]
        else:
            timeline, entries = cls(run.name, None, arm), []
            result = check(task, run, listeners=[EventStream(entries.append)], **checking)
            entries = [e for e in entries if not isinstance(e, Event) and e.t <= run.duration_s]
            entries += [e for e in result.events if e.what != "ended"]
            entries.append(Statuses(run.duration_s, {}))
            entries.append(Event(run.duration_s, "ended", "", result.outcome))
        for entry in entries:
            timeline.add(entry)
        return timeline

    @classmethod
    def shown(cls, demonstration: Recording, arm: DrawnArm | None = None) -> Timeline:
        """The timeline of a demonstration, which no task has judged."""
        timeline = cls(demonstration.name, None, arm)
        for seen in as_recorded(demonstration):
            timeline.add(Moment(seen.t - demonstration.t[0], seen, None, 0.0, True))
        return timeline

    def follow(self, task: Task) -> bool:
        """Gives the skills in a finished run's rows the names that they have in a later task.
        Returns whether any of them changed."""
        with self._lock:
            events = [Event(*row[1:5]) for row in self._rows if row[0] == "event"]
            names = Lineage.of(task).renaming(events, self._scenery.lessons)
            self._scenery = replace(self._scenery, lessons=len(task.lessons))
            self._rows = deque((_renamed(row, names) for row in self._rows), self._rows.maxlen)
        return bool(names.new)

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
            self._set_scenery(entry)
        elif isinstance(entry, Statuses):
            self._append("status", entry.t, entry.nodes)
        else:
            words = entry.what, entry.skill, entry.message, entry.kind
            self._append("event", entry.t, *words, entry.channels)

    def _set_scenery(self, scenery: Scenery) -> None:
        self._arm = None if scenery.shapes else self._arm
        if (arm := self._arm) is not None:
            scenery = replace(scenery, shapes=arm.shapes(), arm="urdf", bodies=arm.links)
        known = meshes_of_model(scenery.arm) if arm is None else arm.meshes
        self._scenery, links = scenery, known.keys() & {*scenery.bodies}
        self.meshes = {scenery.arm: {link: known[link] for link in sorted(links)}}
        """The meshes of the arm's links, under the name that the scenery has for the arm."""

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


def _renamed(row: tuple[Any, ...], names: Renaming) -> tuple[Any, ...]:
    kind, t, first, *rest = row
    if kind == "event":
        return kind, t, first, names.name(rest[0]), *rest[1:]
    if kind == "status":
        return kind, t, {names.text(path): status for path, status in first.items()}
    return row if kind == "pose" else (kind, t, names.name(first), *rest)


def _by_present_paths(statuses: Statuses) -> Statuses:
    """Updates the node paths of a 0.1.0 log, where most skills have no "if ready" above "run"."""
    nodes = {
        _BARE_RUN.sub("/if ready/run", path): status for path, status in statuses.nodes.items()
    }
    return Statuses(statuses.t, nodes)
