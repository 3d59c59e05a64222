"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

from .. import engine
from ..model import Task
from .output import print_findings, progress_bar, say


def demo(
    scene: Annotated[str, typer.Argument(help="box-lock or pick-place.")] = "box-lock",
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="Where the task and demonstrations go."),
    ] = Path("kinetree-demo"),
) -> None:
    """Teach, refine, fail, ask, learn and recover, in the simulated cell."""
    from ..sim.story import Chapter, Story, Trial

    alone_and_well = True
    with progress_bar() as progress:
        for part in Story(scene, output, progress=progress):
            match part:
                case Chapter(title):
                    say(f"\n{title}.", "bold")
                    alone_and_well = True
                case Task():
                    say(f"\n{engine.show(part)}\n")
                case Trial(title, result, goal_met):
                    alone_and_well &= goal_met
                    say(
                        f"  {title}: goal {'met' if goal_met else 'not met'}",
                        "green" if goal_met else "red",
                    )
                    print_findings(result)
    say(f"\nThe task is in {output / 'task'}. Try:")
    say(f"  kinetree history {output / 'task'}")
    say(f"  kinetree run {output / 'task'} --robot sim:{scene} --seed 42 --fault {title}")
    raise typer.Exit(0 if alone_and_well else 1)
