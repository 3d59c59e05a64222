"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from .output import tell

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="Recordings: tables, bags, arrays, data sets or run logs; also folders and patterns. "
        "FILE#0,2 picks among a file's demonstrations.",
    ),
]
TaskOrFile = Annotated[Path, typer.Argument(metavar="TASK", help="A task folder, or a task file.")]
TaskFolder = Annotated[Path, typer.Argument(metavar="TASK", help="A task folder.")]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Samples per second of files without time."),
]
Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="KEY=VALUE",
        help="How to read a file that does not say so itself, such as pose=/tool_pose or "
        "length_unit=mm. Repeat it, or give a YAML file. A task keeps the mapping.",
    ),
]
Workcell = Annotated[
    Path | None, typer.Option(metavar="FILE.yaml", help="Shapes to keep clear of, and the arm.")
]
Urdf = Annotated[
    Path | None,
    typer.Option(
        "--urdf",
        metavar="FILE",
        help="The robot's URDF, to compute the tool's pose from its joints. A task keeps it.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Work on this Dask cluster. By default the local cores are used."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Segmenter = Annotated[
    str,
    typer.Option(
        help="bng-irl (skills in one order), bp-ar-hmm (skills that recur), contact (by what is "
        "touched and gripped), or auto to choose."
    ),
]
Skills = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The number of skills, if you know it. A skill that recurs may then be split by "
        "meaning.",
    ),
]
UseLabels = Annotated[
    bool, typer.Option("--use-labels", help="Split by the label column, not by a segmenter.")
]
Sensitivity = Annotated[
    float, typer.Option(help="Multiplies every anomaly score. Above 1 raises more alarms.")
]
Fault = Annotated[str | None, typer.Option(metavar="NAME", help="For sim: the fault to inject.")]
Arm = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="For sim: fr3 (torque control) or fr3-stiff (a position servo). By default the tool "
        "floats.",
    ),
]
Goals = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OBJECT=POSE",
        help="Where an object is wanted: x,y,z[,qw,qx,qy,qz], OTHER for the place of another "
        "object, or OTHER:x,y,z in its frame. Repeat it for several.",
    ),
]
ConfigFile = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="The robot's YAML file, or a preset. For ROS, --ros-args may follow last.",
    ),
]
View = Annotated[bool, typer.Option("--view", help="Show it live in the browser.")]
Host = Annotated[
    str, typer.Option(help="The address to serve the page on. 0.0.0.0 lets a tablet reach it.")
]
Port = Annotated[
    int | None, typer.Option(help="The page's port. By default 8765, or any free one.")
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also draw the result, as a page.")
]
RecogniserFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The recogniser that names contacts. By default your own, or else the built-in one.",
    ),
]
Review = Annotated[
    bool,
    typer.Option(
        "--review", help="Accept or correct each contact's name, which trains your recogniser."
    ),
]


def ros_args(context: typer.Context) -> list[str]:
    """The arguments that followed `--ros-args` on the command line."""
    return list(context.obj)


def warn_unless(context: typer.Context, useful: bool, when: str, *names: str) -> None:
    """Unless `useful`, warns of each parameter in `names` that was given on the command line.

    `when` ends the warning, as in "--port has no effect without --view".
    """
    for parameter in () if useful else context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if parameter.name in names and source is not None and source.name == "COMMANDLINE":
            tell(f"{parameter.opts[0]} has no effect {when}.", "yellow")
