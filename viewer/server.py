"""Serving the page, on a thread beside the control loop.

The page polls. The server therefore keeps nothing for a client, and one that stalls costs nothing.
"""

from __future__ import annotations

import errno
import secrets
import socket
import sys
import threading
from collections.abc import Callable
from typing import Literal

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from ..engine import Answer, Executor
from ..engine.chronicler import Chronicler
from ..engine.timing import SWITCH_INTERVAL_S
from ..learning import edit
from ..model import KinetreeError, Recording, Task
from ..recordings import Run
from .access import Gate, user_token
from .describing import describe_task
from .report import encoded, page
from .teacher import PageTeacher
from .timeline import Timeline

PORT = 8765
ROWS_PER_POLL = 5000
POLICY = (
    "default-src 'none'; connect-src 'self'; img-src data: blob:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'"
)


class _Edit(msgspec.Struct, forbid_unknown_fields=True):
    action: Literal["rename", "move", "split", "merge"]
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0


class Viewer:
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
        self.teacher = PageTeacher()
        self._task, self._keep = task, keep
        self._timeline = None if run is None else Timeline.of(task, run)
        self._chronicler: Chronicler | None = None
        self._run_id = secrets.token_hex(4)
        self._described: tuple[Task, str, bytes] | None = None
        self._describing, self._editing = threading.Lock(), threading.Lock()

        self._socket, token = _listening(host, port), user_token()
        shown = socket.gethostname() if host == "0.0.0.0" else host
        self.url = f"http://{shown}:{self._socket.getsockname()[1]}/?token={token}"
        self._page = page(None).encode()
        routes = [
            Route("/", self._index),
            Route("/task", self._get_task),
            Route("/state", self._get_state),
            Route("/{action}", self._post, methods=["POST"]),
        ]
        app = Gate(Starlette(routes=routes), token, host)
        self._server = uvicorn.Server(
            uvicorn.Config(
                app,
                log_level="critical",
                lifespan="off",
                ws="none",
                limit_concurrency=64,
                timeout_graceful_shutdown=1,
            )
        )
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), name="viewer", daemon=True
        )

    def __enter__(self) -> Viewer:
        self._switch_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        self._description()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._thread.join()
        self._socket.close()
        sys.setswitchinterval(self._switch_interval_s)

    @property
    def task(self) -> Task:
        executor = self.teacher.executor
        return self._task if executor is None else executor.task

    def show(self, executor: Executor, name: str = "live") -> None:
        """From now on the page follows this run, and its buttons act on it."""
        self._timeline, self._run_id = Timeline(name), secrets.token_hex(4)
        self._chronicler = Chronicler(self._timeline.add)
        executor.listeners.append(self._chronicler)
        self.teacher.executor = executor

    def _description(self) -> tuple[str, bytes]:
        with self._describing:
            task = self.task
            if self._described is None or self._described[0] is not task:
                self._described = task, secrets.token_hex(4), encoded(describe_task(task))
            return self._described[1:]

    def _index(self, request: Request) -> Response:
        return HTMLResponse(
            self._page,
            headers={"Content-Security-Policy": POLICY, "Referrer-Policy": "same-origin"},
        )

    def _get_task(self, request: Request) -> Response:
        return _json(self._description()[1])

    def _get_state(self, request: Request) -> Response:
        teacher, executor = self.teacher, self.teacher.executor
        running = executor is not None and executor.outcome is None
        if self._chronicler is not None and not running:
            with self._describing:
                self._chronicler.catch_up()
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
        return _json(encoded(state))

    async def _post(self, request: Request) -> Response:
        try:
            await run_in_threadpool(self._act, request.path_params["action"], await request.body())
        except (KinetreeError, msgspec.DecodeError) as error:
            return _json(encoded({"error": str(error)}))
        return _json(b"{}")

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


def _listening(host: str, port: int | None) -> socket.socket:
    """Without a port, the usual one if it is free, so that an open page finds the next run."""
    try:
        return socket.create_server((host, PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listening(host, 0)
        raise KinetreeError(
            f"The page cannot be served on {host}: {error}. Choose another --host or --port."
        ) from None


def _json(content: bytes) -> Response:
    return Response(content, media_type="application/json", headers={"Cache-Control": "no-store"})
