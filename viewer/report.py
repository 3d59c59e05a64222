"""Assembles the page, and writes it as one self-contained HTML file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from plotly.offline import get_plotlyjs

from ..engine.svg import SIGNS
from ..model import KinetreeError, Pose, Recording, Task
from ..model.arguments import expect, expect_each
from ..model.files import StrPath, write_whole
from ..recordings import Run
from .describing import Json, describe_task
from .revisions import describe_history, describe_revision
from .timeline import Timeline

if TYPE_CHECKING:
    from .arm import DrawnArm

PAGE = Path(__file__).with_name("page")
SCRIPTS = (
    *("common", "panels", "focus", "run", "tree", "canvas", "graph"),
    *("geometry", "gl", "camera", "scene", "skill", "signals", "segments", "history"),
    *("timeline", "controls", "teacher", "studio", "app"),
)
"""The page's scripts, in the order in which they are joined into one module."""
MOST_REVISIONS = 10
"""How many of the latest revisions a report holds the changes of."""


def write_report(
    task: Task,
    runs: Sequence[Recording | Run],
    path: StrPath,
    *,
    folder: StrPath | None = None,
    urdf: StrPath | None = None,
    sensitivity: float = 1.0,
    use_labels: bool = False,
) -> None:
    """Writes the page of a task and its runs as one HTML file.

    With the task's `folder`, the page has its history too. `urdf` describes an arm to draw.
    Recordings are replayed as by `check`, with its `sensitivity` and `use_labels`.
    """
    expect(task, Task)
    expect_each(runs, Recording, Run)
    revisions = [] if folder is None else describe_history(Path(folder))
    for each in revisions[-MOST_REVISIONS:]:
        each["changed"] = describe_revision(Path(folder or ""), each["number"])
    checking = {"sensitivity": sensitivity, "use_labels": use_labels}
    timelines = [Timeline.of(task, run, arm_of(task, urdf), **checking) for run in runs]
    data = {
        "task": describe_task(task) | {"revisions": revisions},
        "runs": [each.since(0) for each in timelines],
        "meshes": {arm: links for each in timelines for arm, links in each.meshes.items()},
    }
    write_page(data, path)


def arm_of(task: Task, urdf: StrPath | None) -> DrawnArm | None:
    """The arm to draw, from `urdf` or the task's own. None without a URDF or a tool pose."""
    if not (source := str(urdf or task.urdf)) or not task.has_pose:
        return None
    from .arm import DrawnArm  # Imported late, since it loads MuJoCo.

    starts = [Pose(*each.poses()[0].tolist()) for each in task.demonstrations[:1]]
    return DrawnArm(source, starts[0] if starts else Pose())


def write_page(data: Json, path: StrPath) -> None:
    write_html(page(data), path)


def write_html(text: str, path: StrPath) -> None:
    """Writes a page, making its folder. Refuses to replace a file that is not named as HTML."""
    path = Path(path)
    if path.exists() and path.suffix not in (".html", ".htm"):
        raise KinetreeError(f"A page would replace {path}. Give a file that ends in .html.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
    except OSError as error:
        raise KinetreeError(
            f"{path} cannot be written: {error.strerror}. Choose another file."
        ) from None


def encoded(value: object) -> bytes:
    """A value as JSON, with NumPy's numbers and arrays as plain ones."""
    return msgspec.json.encode(value, enc_hook=lambda number: number.tolist())


def styles(*names: str) -> str:
    """The style sheets of these names, joined."""
    return "\n".join((PAGE / f"{name}.css").read_text("utf-8") for name in names)


def page(data: Json | None) -> str:
    """The page's HTML with `data` embedded. Without data, the page polls its server."""
    # With "<" escaped, no name that a user typed can end the script element.
    embedded = encoded(data).decode().replace("<", "\\u003c")
    scripts = "\n".join((PAGE / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    return (
        f"{(PAGE / 'page.html').read_text('utf-8')}"
        f"<style>{styles('base', 'page')}</style>\n"
        f"<script>const SIGNS = {encoded(SIGNS).decode()};</script>\n"
        f'<script id="data" type="application/json">{embedded}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n"
        f'<script type="module">{scripts}</script>\n'
    )
