"""The `check` command."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from .. import engine
from ..engine import Result
from ..model import Goal, Recording, load_task
from .options import Files, Goals, Json, Map, Plot, Rate, Sensitivity, TaskFolder
from .output import findings_json, print_json, print_result, progress_bar, say, warn
from .reading import Reader, files_in

Replay = Callable[[Recording], Result]
Checked = tuple[Result, tuple[str, ...]]
"""With the file's warnings."""

WORTH_SPREADING = 6
"""Fewer files are checked before other processes could start."""


def check(
    task: TaskFolder,
    files: Files,
    sensitivity: Sensitivity = 1.0,
    use_labels: Annotated[
        bool, typer.Option("--use-labels", help="Take from the label column which skill is when.")
    ] = False,
    goal: Goals = None,
    plot: Plot = None,
    rate: Rate = None,
    mapping: Map = None,
    as_json: Json = False,
) -> None:
    """Replay recordings through a task's tree and monitors."""
    loaded, files, results = load_task(task), files_in(files), []
    loaded = loaded.towards([Goal.parse(each) for each in goal]) if goal else loaded
    reader = Reader(rate, mapping, loaded)
    replay = partial(engine.check, loaded, sensitivity=sensitivity, use_labels=use_labels)
    with progress_bar() as progress:
        for file, (result, warnings) in zip(files, _check_all(replay, reader, files), strict=True):
            warn(file, warnings)
            results.append(result)
            progress("checking", len(results) / len(files))
    if plot is not None:
        from ..viewer import write_report

        write_report(loaded, [reader.quietly(file) for file in files], plot)
    if as_json:
        described = [
            {"file": str(file), "finished": result.succeeded, **findings_json(result)}
            for file, result in zip(files, results, strict=True)
        ]
        print_json({"recordings": described})
    else:
        for file, result in zip(files, results, strict=True):
            say(str(file), "bold")
            print_result(result)
    raise typer.Exit(
        0 if all(result.succeeded and not result.anomalies for result in results) else 1
    )


def _check_all(replay: Replay, reader: Reader, files: list[Path]) -> Iterator[Checked]:
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=-1 if len(files) >= WORTH_SPREADING else 1, return_as="generator")
    yield from parallel(delayed(_check_one)(replay, reader, file, Path.cwd()) for file in files)


def _check_one(replay: Replay, reader: Reader, file: Path, folder: Path) -> Checked:
    # joblib reuses its processes, and they stay in the folder that they started in.
    os.chdir(folder)
    recording = reader.quietly(file)
    return replay(recording), recording.provenance.warnings
