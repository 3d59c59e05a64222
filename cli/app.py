"""The commands, in the order that help lists them.

Commands import what only they need, so that running a task loads neither scikit-learn nor MuJoCo.
"""

import io
import sys
from collections.abc import Sequence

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


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names that its encoding lacks.
    words = list(sys.argv[1:] if arguments is None else arguments)
    ours = words.index("--ros-args") if "--ros-args" in words else len(words)
    try:
        app(words[:ours], prog_name="kinetree", obj=words[ours + 1 :])
    except KinetreeError as error:
        complain(str(error))
        sys.exit(2)
