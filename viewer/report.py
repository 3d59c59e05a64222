"""The page as one file that needs nothing else."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
from plotly.offline import get_plotlyjs

from ..model import KinetreeError, Recording, Task
from ..model.arguments import expect, expect_each
from ..model.files import StrPath, write_whole
from ..recordings import Run
from .describing import Json, describe_task
from .timeline import Timeline

PAGE = Path(__file__).with_name("page")
SCRIPTS = ("common", "canvas", "tree", "graph", "skill", "segments", "timeline", "teacher", "app")


def write_report(task: Task, runs: Sequence[Recording | Run], path: StrPath) -> None:
    expect(task, Task)
    expect_each(runs, Recording, Run)
    write_page(
        {"task": describe_task(task), "runs": [Timeline.of(task, run).since(0) for run in runs]},
        path,
    )


def write_page(data: Json, path: StrPath) -> None:
    path = Path(path)
    if path.exists() and path.suffix not in (".html", ".htm"):
        raise KinetreeError(f"A page would replace {path}. Give a file that ends in .html.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, page(data).encode())
    except OSError as error:
        raise KinetreeError(
            f"{path} cannot be written: {error.strerror}. Choose another file."
        ) from None


def encoded(value: object) -> bytes:
    """As JSON, with NumPy's numbers as plain ones."""
    return msgspec.json.encode(value, enc_hook=lambda number: number.item())


def page(data: Json | None) -> str:
    """Without data, it asks its server."""
    # No name that a user typed can then end the script element.
    embedded = encoded(data).decode().replace("<", "\\u003c")
    scripts = "\n".join((PAGE / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    return (
        f"{(PAGE / 'page.html').read_text('utf-8')}"
        f"<style>{(PAGE / 'page.css').read_text('utf-8')}</style>\n"
        f'<script id="data" type="application/json">{embedded}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n"
        f'<script type="module">{scripts}</script>\n'
    )
