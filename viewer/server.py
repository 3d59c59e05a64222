"""The live page of a task."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable
from typing import Literal

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..engine import Answer, Executor
from ..engine.stream import EventStream
from ..learning import edit
from ..model import KinetreeError, Recording, Task
from ..model.arguments import expect
from ..recordings import Run
from .describing import describe_task
from .report import encoded, page
from .serving import Served, as_json
from .teacher import PageTeacher
from .timeline import Timeline

ROWS_PER_POLL = 5000


class _Edit(msgspec.Struct, forbid_unknown_fields=True):
    action: Literal["rename", "move", "split", "merge"]
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0


class Viewer(Served):
    """The live page, at `url` for as long as the `with` block lasts.

    With `keep`, skills can be edited on it while nothing runs; `keep` is given each revision.
    """

    def __init__(
        self,
        task: Task,
        run: Recording | Run | None = None,
        *,
        keep: Callable[[Task, str], object] | None = None,
        host: str = "127.0.0.1",
        port: int | None = None,
    ) -> None:
        expect(task, Task)
        self.teacher = PageTeacher()
        self._task, self._keep = task, keep
        self._timeline = None if run is None else Timeline.of(task, run)
        self._stream: EventStream | None = None
        self._run_id = secrets.token_hex(4)
        self._described: tuple[Task, str, bytes] | None = None
        self._describing, self._editing = threading.Lock(), threading.Lock()

        self._description()
        routes = [Route("/task", self._get_task), Route("/state", self._get_state)]
        super().__init__(page(None), routes, host, port)

    @property
    def task(self) -> Task:
        executor = self.teacher.executor
        return self._task if executor is None else executor.task

    def show(self, executor: Executor, name: str = "live") -> None:
        """From now on the page follows this run, and its buttons act on it."""
        self._timeline, self._run_id = Timeline(name), secrets.token_hex(4)
        self._stream = EventStream(self._timeline.add)
        executor.listeners.append(self._stream)
        self.teacher.executor = executor

    def _description(self) -> tuple[str, bytes]:
        with self._describing:
            task = self.task
            if self._described is None or self._described[0] is not task:
                self._described = task, secrets.token_hex(4), encoded(describe_task(task))
            return self._described[1:]

    def _get_task(self, request: Request) -> Response:
        return as_json(self._description()[1])

    def _get_state(self, request: Request) -> Response:
        teacher, executor = self.teacher, self.teacher.executor
        running = executor is not None and executor.outcome is None
        if self._stream is not None and not running:
            with self._describing:
                self._stream.catch_up()
        run_id, since = request.query_params.get("run"), request.query_params.get("since", "")
        count = int(since) if run_id == self._run_id and since.isdecimal() else 0
        state = {
            "taskId": self._description()[0],
            "runId": self._run_id,
            "run": self._timeline and self._timeline.since(count, ROWS_PER_POLL),
            "running": running,
            "paused": executor is not None and executor.paused,
            "guided": executor is not None and executor.guided,
            "editable": self._keep is not None and executor is None,
            "question": teacher.question,
            "demonstration": teacher.demonstration,
            "heard": teacher.heard[-1:],
        }
        return as_json(encoded(state))

    def _act(self, action: str, body: bytes) -> None:
        if action in self.teacher.BUTTONS:
            self.teacher.press(action)
        elif action == "answer":
            self.teacher.choose(msgspec.json.decode(body, type=Answer))
        elif action != "edit":
            raise KinetreeError(f"There is no action {action!r}.")
        elif self._keep is None or self.teacher.executor is not None:
            raise KinetreeError("Skills cannot be edited during a run. Use `kinetree view TASK`.")
        else:
            wish = msgspec.json.decode(body, type=_Edit)
            with self._editing:
                edited = edit(self._task, **msgspec.structs.asdict(wish))
                self._keep(edited, edited.last_lesson)
                self._task = edited
