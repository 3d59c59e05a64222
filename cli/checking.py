"""The `check` command."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from .. import engine
from ..engine import Result
from ..model import Goal, Recording, load_task
from ..stats.spreading import Failure, spread
from .options import Files, Goals, Json, Map, Plot, Rate, Scheduler, Sensitivity, TaskFolder, Urdf
from .output import complain, findings_json, print_json, print_result, progress_bar, say, warn
from .reading import Reader, files_in

Replay = Callable[[Recording], Result]
Checked = list[tuple[str, Result, tuple[str, ...]]]
"""The name, the result and the warnings of each recording in a file."""


def check(
    task: TaskFolder,
    files: Files,
    sensitivity: Sensitivity = 1.0,
    use_labels: Annotated[
        bool, typer.Option("--use-labels", help="Take each skill's times from the label column.")
    ] = False,
    goal: Goals = None,
    plot: Plot = None,
    scheduler: Scheduler = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Replay recordings through a task's tree and monitors."""
    loaded, files = load_task(task), files_in(files)
    loaded = loaded.towards([Goal.parse(each) for each in goal]) if goal else loaded
    reader = Reader(rate, mapping, urdf, loaded)
    replay = partial(engine.check, loaded, sensitivity=sensitivity, use_labels=use_labels)
    described, unreadable, all_fine = [], list[Failure](), True
    checks = spread(partial(_check_file, replay, reader), files, scheduler)
    with progress_bar() as progress:
        for count, (file, checked) in enumerate(zip(files, checks, strict=True), 1):
            if isinstance(checked, Failure):
                unreadable.append(checked)
                complain(checked.reason)
                continue
            for absolute, result, warnings in checked:
                warn(name := absolute.replace(str(file.absolute()), str(file)), warnings)
                all_fine &= result.succeeded and not result.anomalies
                if as_json:
                    described.append(
                        {"file": name, "finished": result.succeeded, **findings_json(result)}
                    )
                else:
                    say(name, "bold")
                    print_result(result)
            progress("checking", count / len(files))
    readable = [file for file in files if all(str(file) != each.file for each in unreadable)]
    if plot is not None and readable:
        from ..viewer import write_report

        recordings = [each for file in readable for each in reader.quietly(file)]
        write_report(loaded, recordings, plot, sensitivity=sensitivity, use_labels=use_labels)
    if as_json and readable:
        print_json({"recordings": described, "unreadable": [f._asdict() for f in unreadable]})
    raise typer.Exit(2 if unreadable else 0 if all_fine else 1)


def _check_file(replay: Replay, reader: Reader, file: Path) -> Checked:
    return [
        (each.name, _without_evidence(replay(each)), each.provenance.warnings)
        for each in reader.quietly(file)
    ]


def _without_evidence(result: Result) -> Result:
    """The result without its events' evidence, which is most of its size and is not printed."""
    return replace(result, events=tuple(replace(each, evidence=()) for each in result.events))
