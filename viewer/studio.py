"""The page on which a whole task is taught: recorded, looked over, learned and tried."""

import queue
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import msgspec

from ..engine import Robot
from ..engine.robot import scenery_of
from ..model import KinetreeError, Observation, Task, load_task
from ..model.measurements.scenery import RobotKind, Scenic, Snapshot
from ..model.storage.manifest import is_task
from ..recordings.logs.runlog import Moment
from ..recordings.shelf import Shelf
from .describing import Json
from .server import Viewer
from .timeline import POSES_EVERY_S, Timeline


class Work(msgspec.Struct, forbid_unknown_fields=True):
    """What the person at the page has asked for."""

    what: Literal["record", "learn", "try"]
    supervised: bool = False
    fault: str = ""


class _Demonstration(msgspec.Struct, forbid_unknown_fields=True):
    """The body of a request to look at a demonstration, to drop it or to bring it back."""

    name: str
    kept: bool = True


class Studio(Viewer):
    """A page with or without a task yet. Whoever owns the robot does each `Work` that it asks for,
    between `next_work` and `finish`."""

    def __init__(
        self,
        folder: Path,
        shelf: Shelf,
        robot: RobotKind,
        faults: Sequence[str] = (),
        *,
        urdf: Path | None = None,
        host: str = "127.0.0.1",
        port: int | None = None,
    ) -> None:
        self._shelf, self._robot, self._faults = shelf, robot, [*faults]
        self._asked: queue.SimpleQueue[Work] = queue.SimpleQueue()
        self._work: Work | None = None
        self._filmed: dict[str, Timeline] = {}
        """The demonstrations that were recorded here, with the scene that no file keeps."""
        self._progress, self._problem, self._looking_at = ("", 0.0), "", ""
        untaught = Task(folder.resolve().name, 0, (), (), (), ())
        task = load_task(folder) if is_task(folder) else untaught
        super().__init__(task, folder=folder, urdf=urdf, host=host, port=port)

    def next_work(self) -> Work:
        """Waits until the page asks for something."""
        while True:
            try:
                return self._asked.get(timeout=0.2)
            except queue.Empty:
                continue

    def finish(self, problem: str = "") -> None:
        """Lets the page ask for more. `problem` says why the last work was not done."""
        if (executor := self.teacher.executor) is not None:
            executor.outcome = executor.outcome or problem
        if self._work is not None and self._work.what == "learn" and not problem:
            self._look_at(self._shelf.kept[-1])
        self._work, self._progress, self._problem = None, ("", 0.0), problem

    def progress(self, work: str, done: float) -> None:
        self._progress = work, done

    def film(self, robot: Robot, name: str) -> Callable[[Observation], None]:
        """Shows a demonstration as it is recorded. Returns what to call with each sample."""
        timeline, first_t, due_s = Timeline(name, arm=self._arm), None, 0.0
        timeline.add(scenery_of(robot))

        def add(seen: Observation) -> None:
            nonlocal first_t, due_s
            first_t = seen.t if first_t is None else first_t
            timeline.add(Moment(t := seen.t - first_t, seen, None, 0.0, True))
            if isinstance(robot, Scenic) and t >= due_s:
                due_s = t + POSES_EVERY_S
                timeline.add(Snapshot(t, bodies=robot.body_poses().round(4).ravel().tolist()))

        self._filmed[name] = timeline
        self._look_at(name)
        return add

    @property
    def _is_editable(self) -> bool:
        return self._work is None and super()._is_editable

    def _state(self) -> Json:
        kept, task = self._shelf.kept, self.task
        learned = {Path(each.name).stem for each in task.demonstrations}
        return super()._state() | {
            "studio": {
                "robot": self._robot,
                "faults": self._faults,
                "folder": str(self._shelf.folder),
                "demonstrations": [[name, name in kept] for name in self._shelf.files],
                "lookingAt": "" if self.teacher.executor else self._looking_at,
                "isLearned": bool(task.lessons) and (learned == {*kept} or not kept),
                "work": self._work and self._work.what,
                "progress": self._progress,
                "problem": self._problem,
            }
        }

    def _act(self, action: str, body: bytes) -> None:
        if action not in ("work", "look", "keep"):
            return super()._act(action, body)
        with self._editing:
            if self._work is not None:
                raise KinetreeError("Wait until the last step is done.")
            if action == "work":
                return self._begin(msgspec.json.decode(body, type=Work))
            asked = msgspec.json.decode(body, type=_Demonstration)
            if action == "keep":
                return self._shelf.keep(asked.name, asked.kept)
            return self._look_at(asked.name)

    def _begin(self, work: Work) -> None:
        if work.what == "learn" and not self._shelf.kept:
            raise KinetreeError("Record a demonstration first.")
        if work.what == "try" and not self.task.lessons:
            raise KinetreeError("Learn the task first.")
        self._work, self._problem = work, ""
        self._asked.put(work)

    def _look_at(self, name: str) -> None:
        timeline = self._filmed.get(name) or Timeline.shown(self._shelf.read(name), self._arm)
        self.teacher.executor, self._stream, self._looking_at = None, None, name
        self._play(timeline)
