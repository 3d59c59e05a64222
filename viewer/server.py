"""The live page of a task."""

from __future__ import annotations

import contextlib
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..engine import Answer, Executor
from ..engine.stream import EventStream
from ..learning import edit
from ..model import KinetreeError, Recording, Task, history, load_task, save_task, undo
from ..model.arguments import expect
from ..model.files import StrPath
from ..model.storage.manifest import MANIFEST
from ..recordings import Run
from .describing import Json, describe_task
from .report import arm_of, encoded, page
from .revisions import describe_history, describe_revision
from .serving import Served, as_json
from .teacher import PageTeacher
from .timeline import Timeline

ROWS_PER_POLL = 5000


class _Edit(msgspec.Struct, forbid_unknown_fields=True):
    """The body of an `edit` request."""

    action: Literal["rename", "move", "split", "merge"]
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0


class _Control(msgspec.Struct, forbid_unknown_fields=True):
    """The body of a request for an action that is not a button, an answer or an edit."""

    speed: float = 0.0
    skill: int = 0
    on: bool = True
    number: int = 0


class Viewer(Served):
    """The live page, at `url` for as long as the `with` block lasts.

    With the task's `folder`, the page shows its history, follows what is saved there, and can edit
    skills and undo while nothing runs. With `keep` it can edit, and `keep` is given each revision.
    `urdf` is that of an arm to draw; by default it is the task's own, if it has one.
    """

    def __init__(
        self,
        task: Task,
        run: Recording | Run | None = None,
        *,
        keep: Callable[[Task, str], object] | None = None,
        folder: StrPath | None = None,
        urdf: StrPath | None = None,
        host: str = "127.0.0.1",
        port: int | None = None,
    ) -> None:
        expect(task, Task)
        self.teacher, self.opened = PageTeacher(), threading.Event()
        """`opened` is set once a browser has the page open."""
        self._task, self._keep, self._arm = task, keep, arm_of(task, urdf)
        self._folder = None if folder is None else Path(folder)
        self._saved = self._manifest_stamp()
        self._run = run
        self._timeline = None if run is None else Timeline.of(task, run, self._arm)
        self._stream: EventStream | None = None
        self._run_id = secrets.token_hex(4)
        self._again: threading.Event | None = None
        self._described: tuple[Task, object, str, bytes] | None = None
        self._describing, self._editing = threading.Lock(), threading.Lock()

        self._description()
        gets = {
            "/task": self._get_task,
            "/state": self._get_state,
            "/revision": self._get_revision,
            "/meshes": self._get_meshes,
        }
        super().__init__(page(None), [Route(*each) for each in gets.items()], host, port)

    @property
    def task(self) -> Task:
        """The task that the page shows: the run's, or between runs the folder's latest revision."""
        executor = self.teacher.executor
        follows = executor is not None and (self._is_running or self._folder is None)
        return executor.task if executor is not None and follows else self._task

    def show(self, executor: Executor, name: str = "live") -> None:
        """Makes the page follow this run from now on, and its buttons act on it."""
        self._stream = EventStream((timeline := Timeline(name, arm=self._arm)).add)
        self._stream.begin(executor)
        executor.listeners.append(self._stream)
        self._task, self.teacher.executor, self._run = executor.task, executor, None
        self._play(timeline)

    def await_another_run(self) -> None:
        """Offers to run again on the page, and returns once someone has asked for that."""
        self._again = again = threading.Event()
        try:
            while not again.wait(0.2):
                pass
        finally:
            self._again = None

    def _play(self, timeline: Timeline | None) -> None:
        """Makes the page fetch this timeline from its start."""
        self._timeline, self._run_id = timeline, secrets.token_hex(4)

    def _follow_edit(self, task: Task) -> None:
        """Brings the run on the page up to date with a task that was changed after it."""
        try:
            if self._run is not None:
                self._play(Timeline.of(task, self._run, self._arm))
            elif self._timeline is not None and self._timeline.follow(task):
                self._play(self._timeline)
        except KinetreeError as error:
            self.teacher.heard.append(str(error))
            self._play(None)

    @property
    def _is_running(self) -> bool:
        return (executor := self.teacher.executor) is not None and executor.outcome is None

    @property
    def _is_editable(self) -> bool:
        if self._folder is None:
            return self._keep is not None and self.teacher.executor is None
        return not self._is_running and self.teacher.question is None

    def _manifest_stamp(self) -> object:
        """A stamp of the folder's manifest, which changes when a revision is saved or undone."""
        if self._folder is not None:
            with contextlib.suppress(OSError):
                status = (self._folder / MANIFEST).stat()
                return status.st_ino, status.st_mtime_ns
        return None

    def _description(self) -> tuple[str, bytes]:
        """An id and the JSON of the task's description. Both are renewed when the task changes."""
        with self._describing:
            saved, revisions = self._manifest_stamp(), []
            if self._folder is not None and saved != self._saved and not self._is_running:
                self._saved = saved
                try:
                    self._task = load_task(self._folder)
                except KinetreeError as error:
                    self.teacher.heard.append(str(error))
            task, was = self.task, self._described
            if was is None or was[0] is not task or was[1] != saved:
                if was is not None and was[0] is not task and not self._is_running:
                    self._follow_edit(task)
                with contextlib.suppress(KinetreeError):
                    revisions = describe_history(self._folder) if self._folder else []
                described = encoded(describe_task(task) | {"revisions": revisions})
                was = self._described = task, saved, secrets.token_hex(4), described
            return was[2:]

    def _get_task(self, request: Request) -> Response:
        return as_json(self._description()[1])

    def _get_revision(self, request: Request) -> Response:
        try:
            if (
                self._folder is None
                or not (number := request.query_params.get("number", "")).isdecimal()
            ):
                raise KinetreeError("There is no such revision.")
            return as_json(encoded(describe_revision(self._folder, int(number))))
        except KinetreeError as error:
            return as_json(encoded({"error": str(error)}))

    def _get_meshes(self, request: Request) -> Response:
        return as_json(encoded(self._timeline.meshes if self._timeline else {}))

    def _get_state(self, request: Request) -> Response:
        self.opened.set()
        state = self._state()
        if self._stream is not None and not state["running"]:
            with self._describing:
                self._stream.catch_up()
        task_id, run_id, timeline = self._description()[0], self._run_id, self._timeline
        known, since = request.query_params.get("run"), request.query_params.get("since", "")
        count = int(since) if known == run_id and since.isdecimal() else 0
        run = timeline and timeline.since(count, ROWS_PER_POLL)
        return as_json(encoded(state | {"taskId": task_id, "runId": run_id, "run": run}))

    def _state(self) -> Json:
        """What the page's controls show."""
        teacher, executor = self.teacher, self.teacher.executor
        state: Json = {
            "running": self._is_running,
            "paused": executor is not None and executor.paused,
            "guided": executor is not None and executor.guided,
            "editable": self._is_editable,
            "again": self._again is not None,
            "question": teacher.question,
            "demonstration": teacher.demonstration,
            "hasHand": teacher.toggle_gripper is not None,
            "heard": teacher.heard[-1:],
        }
        if executor is not None:
            state["controls"] = {
                "speed": executor.speed,
                "breakpoints": executor.breakpoints,
                "next": executor.next_skill,
            }
        return state

    def _act(self, action: str, body: bytes) -> None:
        teacher = self.teacher
        if action in teacher.BUTTONS:
            teacher.press(action)
        elif action == "answer":
            teacher.choose(msgspec.json.decode(body, type=Answer))
        elif action == "edit":
            self._edit(msgspec.json.decode(body, type=_Edit))
        else:
            self._control(action, msgspec.json.decode(body or b"{}", type=_Control))

    def _control(self, action: str, asked: _Control) -> None:
        teacher = self.teacher
        match action:
            case "speed":
                teacher.running.speed = asked.speed
            case "breakpoint":
                name, present = self.task.skill(asked.skill).name, {*teacher.running.breakpoints}
                teacher.running.breakpoints = present | {name} if asked.on else present - {name}
            case "go_to":
                teacher.go_to(asked.skill)
            case "undo":
                self._undo(asked.number)
            case "again" if (again := self._again) is not None:
                again.set()
            case "again":
                raise KinetreeError("No other run is on offer now.")
            case _:
                raise KinetreeError(f"There is no action {action!r}.")

    def _edit(self, asked: _Edit) -> None:
        if not self._is_editable:
            raise KinetreeError("Skills cannot be edited during a run. Use `kinetree view TASK`.")
        with self._editing:
            edited = edit(self._task, **msgspec.structs.asdict(asked))
            if edited is self._task:
                raise KinetreeError("That is how it is already, so nothing was changed.")
            if self._keep is not None:
                self._keep(edited, edited.last_lesson)
            elif self._folder is not None:
                save_task(edited, self._folder, edited.last_lesson)
            self._task = edited

    def _undo(self, number: int) -> None:
        if self._folder is None or not self._is_editable:
            raise KinetreeError("A revision can be undone only in a task folder, between runs.")
        with self._editing:
            if history(self._folder)[-1].number != number:
                raise KinetreeError(f"Revision {number} is no longer the last. Look again.")
            undo(self._folder)
