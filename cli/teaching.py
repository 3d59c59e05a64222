"""Commands that add lessons to a task offline, list its revisions, and undo the last."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from .. import model
from ..model import Task, TaskError, load_task
from ..recordings.inbox import COMMAND, waiting
from .options import Json, Map, Rate, TaskFolder, Urdf
from .output import print_json, print_table, progress_bar, say, tell
from .reading import Reader
from .tasks import save_and_report


def refine(
    task: TaskFolder,
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Run logs or recordings of good runs.")
    ],
    fine: Annotated[
        bool,
        typer.Option(
            "--fine", help="The alarms were false: refit the monitors, and not the motions."
        ),
    ] = False,
    failed: Annotated[
        bool,
        typer.Option("--failed", help="They reported success and had failed: tighten the check."),
    ] = False,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Add good runs to the skills that they passed through."""
    loaded = load_task(task)
    with progress_bar() as progress:
        recordings = Reader(rate, mapping, urdf, loaded).runs(runs)
        from .. import learning

        refined = learning.refine(
            loaded, recordings, monitor_only=fine, failed=failed, progress=progress
        )
    _save_and_review(loaded, refined, task, as_json)


def add(
    task: TaskFolder,
    demonstrations: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Demonstrations of the whole task.")
    ],
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Add demonstrations to a task, as equals of its first ones."""
    loaded = load_task(task)
    with progress_bar() as progress:
        recordings = Reader(rate, mapping, urdf, loaded).recordings(demonstrations)
        from .. import learning

        joined = learning.add_demonstrations(loaded, recordings, progress=progress)
    _save_and_review(loaded, joined, task, as_json)


def _save_and_review(before: Task, after: Task, folder: Path, as_json: bool) -> None:
    from ..learning.reviewing import gains_and_losses

    save_and_report(after, folder, after.last_lesson, as_json)
    for line in (found := gains_and_losses(before, after)):
        tell(line, "yellow" if line.startswith("Lost") else "green")
    if any(line.startswith("Lost") for line in found):
        tell(f"`kinetree undo {folder}` takes this lesson back.", "yellow")


def teach(
    task: TaskFolder,
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="The run log or recording in which it went wrong.")
    ],
    kind: Annotated[str | None, typer.Option(help="Your name for what went wrong.")] = None,
    case: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Nothing went wrong: --demo is the rest of a new case."),
    ] = None,
    correction: Annotated[
        bool,
        typer.Option(
            "--correction", help="--demo is how the task should have gone on, to its end."
        ),
    ] = False,
    demo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A demonstration of the recovery or branch.")
    ] = None,
    retry: Annotated[
        str | None, typer.Option(metavar="SKILL", help="Retry from this skill, in place of --demo.")
    ] = None,
    at: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="When it went wrong, if not at the alarm."),
    ] = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Teach a recovery or a retry, one more example of a known kind, or a new branch."""
    if (kind is not None) + (case is not None) + correction != 1:
        raise TaskError(
            "Say what is taught: give one of --kind NAME, --case NAME and --correction."
        )
    if kind is None and (demo is None or retry is not None):
        raise TaskError(
            "A new branch is demonstrated to the task's end. Give --demo FILE, and no --retry."
        )
    loaded = load_task(task)
    with progress_bar() as progress:
        reader = Reader(rate, mapping, urdf, loaded)
        failed = reader.run(run)
        demonstration = None if demo is None else reader.recording(demo)
        from .. import learning

        if kind is None and demonstration is not None:
            taught = learning.correct(
                loaded, failed, demonstration, case=case or "", alarm=at, progress=progress
            )
        else:
            taught = learning.teach(
                loaded,
                failed,
                kind or "",
                demonstration=demonstration,
                back_to=retry,
                alarm=at,
                progress=progress,
            )
    _save_and_review(loaded, taught, task, as_json)


def history(task: TaskFolder, as_json: Json = False) -> None:
    """List a task's revisions."""
    revisions = model.history(task)
    if as_json:
        print_json({"revisions": msgspec.to_builtins(revisions)})
    else:
        print_table(
            ("revision", "saved", "what"), ((r.number, r.saved_at, r.summary) for r in revisions)
        )
    for folder in waiting(task):
        tell(f"Shown, but not learned: {folder}. Run its {COMMAND} there to learn it.", "yellow")


def undo(task: TaskFolder, as_json: Json = False) -> None:
    """Go back to the revision before."""
    undone = model.undo(task)
    if as_json:
        print_json({"undone": msgspec.to_builtins(undone)})
    else:
        say(f"{task}: undid revision {undone.number} ({undone.summary}).")
