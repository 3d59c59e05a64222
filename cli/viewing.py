"""Commands and helpers that show the page."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from ..model import RecordingError, Task, load_task
from .options import Host, Map, Port, Rate, TaskFolder, Urdf
from .output import say, tell
from .reading import Reader
from .terminal import terminating_like_ctrl_c

if TYPE_CHECKING:
    from ..viewer import Viewer
    from ..viewer.serving import Served

LAST_POLL_S = 1.0
"""How long the server stays up at the end, so that the page can fetch the final state."""
Read = TypeVar("Read")
Page = TypeVar("Page", bound="Served")


def view(
    task: TaskFolder,
    run: Annotated[
        Path | None, typer.Argument(help="A run log or recording to scrub through.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
) -> None:
    """Look at a task in the browser, and edit its skills."""
    loaded = load_task(task)
    loaded_run = (
        None if run is None else _read(lambda reader: reader.run(run), rate, mapping, urdf, loaded)
    )
    from ..viewer import Viewer

    with Viewer(loaded, loaded_run, folder=task, urdf=urdf, host=host, port=port) as viewer:
        say(viewer.url)
        _wait_for_ctrl_c()


def report(
    task: TaskFolder,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ],
    runs: Annotated[
        list[Path] | None, typer.Argument(metavar="[RUN...]", help="Run logs or recordings.")
    ] = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
) -> None:
    """Write the page of a task and its runs as one file."""
    loaded = load_task(task)
    loaded_runs = _read(lambda reader: reader.runs(runs or []), rate, mapping, urdf, loaded)
    from ..viewer import write_report

    write_report(loaded, loaded_runs, output, folder=task, urdf=urdf)
    say(f"Open {output} in a browser.")


def _read(
    read: Callable[[Reader], Read],
    rate_hz: float | None,
    mapping: list[str] | None,
    urdf: Path | None,
    task: Task,
) -> Read:
    """Calls `read` with a reader that uses the URDF and, if that fails, with one that does not.

    The URDF may be meant only for drawing the arm, so a file need not have its joints.
    """
    try:
        return read(Reader(rate_hz, mapping, urdf, task))
    except RecordingError:
        if urdf is not None:
            with contextlib.suppress(RecordingError):
                return read(Reader(rate_hz, mapping, None, task))
        raise


def serving(task: Task, host: str, port: int | None) -> contextlib.AbstractContextManager[Viewer]:
    """Serves a task's page for a `with` block, and keeps it up afterwards as `lingering` does."""
    from ..viewer import Viewer

    return lingering(Viewer(task, host=host, port=port))


@contextlib.contextmanager
def lingering(page: Page) -> Iterator[Page]:
    """Serves a page during a `with` block and, for someone at the terminal, until Ctrl-C."""
    with page:
        tell(f"Watch it at {page.url}")
        yield page
        if sys.stdin.isatty():
            _wait_for_ctrl_c()
        else:
            time.sleep(LAST_POLL_S)


def _wait_for_ctrl_c() -> None:
    tell("Ctrl-C closes the page.")
    with terminating_like_ctrl_c(), contextlib.suppress(KeyboardInterrupt):
        while True:
            time.sleep(60)


def wants_another_run(viewer: Viewer, stay: bool) -> bool:
    """Waits until the page asks for another run (True) or Ctrl-C is pressed (False).

    With neither a terminal nor `stay`, returns False after the page's last poll.
    """
    if not (stay or sys.stdin.isatty()):
        time.sleep(LAST_POLL_S)
        return False
    tell("The page can run it again. Ctrl-C closes the page.")
    with terminating_like_ctrl_c(), contextlib.suppress(KeyboardInterrupt):
        viewer.await_another_run()
        return True
    return False
