"""Commands that make, show and change tasks."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from .. import engine
from ..engine.display import Format, describe_task
from ..model import Task, TaskError, load_task, save_task
from ..model.storage.folder import check_free
from ..model.storage.manifest import is_task
from ..model.tasks.lessons import FALSE_ALARM_RATE
from .naming import own_recogniser
from .options import (
    Files,
    Json,
    Map,
    Rate,
    RecogniserFile,
    Seed,
    Segmenter,
    Skills,
    TaskFolder,
    TaskOrFile,
    Urdf,
    UseLabels,
    warn_unless,
)
from .output import print_json, print_skills, progress_bar, say
from .reading import Reader

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="TASK", help="The folder to write.")
]
Force = Annotated[bool, typer.Option("--force", help="Write over a task, as its next revision.")]


def learn(
    context: typer.Context,
    files: Files,
    output: Output,
    segmenter: Segmenter = "auto",
    skills: Skills = None,
    solutions: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of solutions demonstrated, if you know it."),
    ] = None,
    use_labels: UseLabels = False,
    motion: Annotated[
        str,
        typer.Option(
            help="gmr, dmp, path, hsmm, touch, insert, a plug-in, or auto to choose per skill."
        ),
    ] = "auto",
    monitor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[SKILL=]NAME",
            help="gmr, hmm, an installed one, or auto to choose per skill. Repeat it as 3=hmm for "
            "one skill.",
        ),
    ] = None,
    classifier: Annotated[
        Literal["svm", "hmm"], typer.Option(help="How to tell the kinds of anomaly apart.")
    ] = "svm",
    recogniser: RecogniserFile = None,
    false_alarm_rate: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of good runs that may raise an alarm.")
    ] = FALSE_ALARM_RATE,
    size: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="The task's size. By default from the demonstrations."),
    ] = None,
    contact: Annotated[
        float | None,
        typer.Option(
            metavar="NEWTONS", help="The smallest force that counts as a contact, if you know it."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The task's name, by default its folder's.")
    ] = None,
    seed: Seed = 0,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Learn a task from demonstrations."""
    _check_output(output, force)
    warn_unless(context, not use_labels, "with --use-labels", "segmenter")
    monitors = {skill: name for skill, _, name in (each.rpartition("=") for each in monitor or ())}
    with progress_bar() as progress:
        demonstrations = Reader(rate, mapping, urdf).recordings(files)
        warn_unless(context, demonstrations[0].has_pose, "without a pose", "motion")
        from .. import learning

        task = learning.learn(
            demonstrations,
            name=name or output.resolve().name,
            segmenter=segmenter,
            skills=skills,
            solutions=solutions,
            use_labels=use_labels,
            motion=motion,
            monitor=monitors.pop("", "auto"),
            classifier=classifier,
            recogniser=own_recogniser(recogniser),
            false_alarm_rate=false_alarm_rate,
            size_m=size,
            contact_n=contact,
            seed=seed,
            progress=progress,
        )
        summary = task.last_lesson
        for skill, kind in monitors.items():
            task = learning.edit(task, "monitor", skill, name=kind)
    save_and_report(task, output, summary, as_json, overwrite=force)


def compose(
    file: Annotated[Path, typer.Argument(metavar="FILE.yaml", help="A task file.")],
    output: Output,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Make a task of written steps and of skills that were taught elsewhere."""
    _check_output(output, force)
    task = _composed(file)
    save_and_report(task, output, f"composed from {file.name}", as_json, overwrite=force)


def open_task(path: Path) -> Task:
    """Loads a task folder, or composes a task from a task file."""
    return _composed(path) if is_task_file(path) else load_task(path)


def is_task_file(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml") and not path.is_dir()


def _composed(file: Path) -> Task:
    from .. import learning

    with progress_bar() as progress:
        return learning.compose(file, progress=progress)


def _check_output(output: Path, force: bool) -> None:
    """Refuses an output folder that is in use, unless it holds a task and `force` is set."""
    if not is_task(output):
        check_free(output)
    elif not force:
        raise TaskError(f"{output} is a task already. Choose another folder, or add --force.")


def show(
    task: TaskOrFile,
    format: Annotated[Format, typer.Option(help="dot is for Graphviz, xml for Groot2.")] = "text",
    full: Annotated[bool, typer.Option("--full", help="Unfold each skill's leaves.")] = False,
    as_json: Json = False,
) -> None:
    """Print a task's behaviour tree."""
    print(engine.show(open_task(task), "json" if as_json else format, full=full))


def rebuild(task: TaskFolder, as_json: Json = False) -> None:
    """Learn a task again from the recordings in its folder."""
    sources = load_task(task, models=False)
    with progress_bar() as progress:
        from .. import learning

        rebuilt = learning.rebuild(sources, progress=progress)
    save_and_report(rebuilt, task, "rebuilt", as_json)


def save_and_report(
    task: Task, folder: Path, summary: str, as_json: bool, overwrite: bool = False
) -> None:
    """Saves a task as a revision described by `summary`, and prints its skills or its JSON."""
    changed = save_task(task, folder, summary, overwrite=overwrite)
    if as_json:
        print_json({"task": str(folder), "changed": changed, **describe_task(task)})
        return
    say(f"{folder}: {summary}{'' if changed else ', identical to what it was'}.", "bold")
    print_skills(task)
