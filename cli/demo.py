"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

from .. import engine
from ..model import save_task
from ..recordings import write_recording
from .output import print_result, print_skills, progress_bar, say


def demo(
    scene: Annotated[str, typer.Argument()] = "pick-place",
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR")] = Path("kinetree-demo"),
) -> None:
    """Teach and run a task in the simulated cell."""
    from ..learning import learn
    from ..sim import demonstrate, open_cell

    shown = [demonstrate(open_cell(scene, seed)) for seed in range(3)]
    for number, recording in enumerate(shown, 1):
        write_recording(recording, output / f"demo{number}.csv")
    with progress_bar() as progress:
        task = learn(shown, name=scene, progress=progress)
    save_task(task, output / "task", "learned from 3 demonstrations")
    print_skills(task)
    say(engine.show(task))
    cell = open_cell(scene, 3)
    print_result(engine.run(task, cell))
    raise typer.Exit(0 if cell.goal_met else 1)
