"""The commands, in the order that help lists them.

Commands import what only they need, so that running a task loads neither SciPy nor MuJoCo.
"""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from ..model import KinetreeError
from . import (
    checking,
    demo,
    doctor,
    inspecting,
    naming,
    recordings,
    ros,
    running,
    serving,
    statistics,
    studio,
    tasks,
    teaching,
    viewing,
)
from .output import complain

app = typer.Typer(
    help="Teach a robot a contact task by guiding it, and run it as a behaviour tree.",
    epilog="Exit status: 0 fine, 1 the task failed or an anomaly was found, 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    doctor.doctor,
    studio.studio,
    recordings.record,
    inspecting.inspect,
    recordings.segment,
    naming.recognise,
    naming.train,
    tasks.learn,
    tasks.compose,
    tasks.show,
    running.run,
    checking.check,
    statistics.stats,
    statistics.compare,
    viewing.view,
    viewing.report,
    teaching.add,
    teaching.refine,
    teaching.teach,
    tasks.rebuild,
    teaching.history,
    teaching.undo,
    serving.serve,
    ros.preset,
    ros.sim_node,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"kinetree {version('kinetree')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version and exit."
        ),
    ] = False,
) -> None:
    """Declares the options that come before any command."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the `kinetree` command and exits. A `KinetreeError` is printed, with exit status 2.

    `arguments` default to the command line's. Whatever follows `--ros-args` is passed on to ROS.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may hold characters that the output's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    ros_start = words.index("--ros-args") if "--ros-args" in words else len(words)
    try:
        app(words[:ros_start], prog_name="kinetree", obj=words[ros_start + 1 :])
    except KinetreeError as error:
        complain(str(error))
        sys.exit(2)
