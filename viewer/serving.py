"""Serving a page, on a thread beside the control loop.

Pages poll. The server therefore keeps nothing for a client, and one that stalls costs nothing.
"""

import asyncio
import contextlib
import errno
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TypeVar

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from ..engine.timing import short_switch_interval
from ..model import KinetreeError
from .access import AccessGuard, user_token
from .report import encoded

PORT = 8765
POLICY = (
    "default-src 'none'; connect-src 'self'; img-src data: blob:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'"
)
Self = TypeVar("Self", bound="Served")


class Served(ABC):
    """A web server whose page is at `url`, for as long as the `with` block lasts."""

    def __init__(self, page: str, routes: Sequence[Route], host: str, port: int | None) -> None:
        self._socket, token = _listening(host, port), user_token()
        public_host = socket.gethostname() if host == "0.0.0.0" else host
        self.url = f"http://{public_host}:{self._socket.getsockname()[1]}/?token={token}"
        self._page, self._stack = page.encode(), contextlib.ExitStack()
        routes = [
            Route("/", self._index),
            *routes,
            Route("/{action}", self._post, methods=["POST"]),
        ]
        config = uvicorn.Config(
            AccessGuard(Starlette(routes=routes), token, host),
            log_level="critical",
            lifespan="off",
            ws="none",
            limit_concurrency=64,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._serve, name="viewer", daemon=True)

    def __enter__(self: Self) -> Self:
        self._stack.enter_context(short_switch_interval())
        self._thread.start()
        while self._thread.is_alive() and not self._server.started:
            time.sleep(0.005)
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._thread.join()
        self._socket.close()
        self._stack.close()

    @abstractmethod
    def _act(self, action: str, body: bytes) -> None:
        """Carries out an action that the page posted. A `KinetreeError` is shown on the page."""

    def _serve(self) -> None:
        # The thread pool is imported on first use, which would hold up a run that has begun.
        asyncio.run(run_in_threadpool(int))
        self._server.run([self._socket])

    def _index(self, request: Request) -> Response:
        headers = {"Content-Security-Policy": POLICY, "Referrer-Policy": "same-origin"}
        return HTMLResponse(self._page, headers=headers)

    async def _post(self, request: Request) -> Response:
        try:
            await run_in_threadpool(self._act, request.path_params["action"], await request.body())
        except (KinetreeError, msgspec.DecodeError) as error:
            return as_json(encoded({"error": str(error)}))
        return as_json(b"{}")


def _listening(host: str, port: int | None) -> socket.socket:
    """A listening socket, by default on `PORT` if free, so an open page finds the next run."""
    try:
        return socket.create_server((host, PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listening(host, 0)
        raise KinetreeError(
            f"The page cannot be served on {host}: {error}. Choose another --host or --port."
        ) from None


def as_json(content: bytes) -> Response:
    """An uncached response with JSON that is already encoded."""
    return Response(content, media_type="application/json", headers={"Cache-Control": "no-store"})
