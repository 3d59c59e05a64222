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
from .options import Files, Goals, Json, Map, Plot, Rate, Sensitivity, TaskFolder, Urdf
from .output import findings_json, print_json, print_result, progress_bar, say, warn
from .reading import Reader, files_in

Replay = Callable[[Recording], Result]
Checked = list[tuple[str, Result, tuple[str, ...]]]
"""The name, the result and the warnings of each recording in a file."""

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
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Replay recordings through a task's tree and monitors."""
    loaded, files, results = load_task(task), files_in(files), []
    loaded = loaded.towards([Goal.parse(each) for each in goal]) if goal else loaded
    reader = Reader(rate, mapping, urdf, loaded)
    replay = partial(engine.check, loaded, sensitivity=sensitivity, use_labels=use_labels)
    with progress_bar() as progress:
        for count, checked in enumerate(_check_all(replay, reader, files), 1):
            for name, result, warnings in checked:
                warn(name, warnings)
                results.append((name, result))
            progress("checking", count / len(files))
    if plot is not None:
        from ..viewer import write_report

        write_report(loaded, [each for file in files for each in reader.quietly(file)], plot)
    if as_json:
        described = [
            {"file": name, "finished": result.succeeded, **findings_json(result)}
            for name, result in results
        ]
        print_json({"recordings": described})
    else:
        for name, result in results:
            say(name, "bold")
            print_result(result)
    raise typer.Exit(
        0 if all(result.succeeded and not result.anomalies for _, result in results) else 1
    )


def _check_all(replay: Replay, reader: Reader, files: list[Path]) -> Iterator[Checked]:
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=-1 if len(files) >= WORTH_SPREADING else 1, return_as="generator")
    yield from parallel(delayed(_check_one)(replay, reader, file, Path.cwd()) for file in files)


def _check_one(replay: Replay, reader: Reader, file: Path, folder: Path) -> Checked:
    # joblib reuses its processes, and they stay in the folder that they started in.
    os.chdir(folder)
    return [(each.name, replay(each), each.provenance.warnings) for each in reader.quietly(file)]
