"""Commands on recordings."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from .. import engine
from ..model import RecordingError
from ..recordings.writing import check_writable, write_or_rescue
from .options import (
    ConfigFile,
    Files,
    Json,
    Map,
    Plot,
    Rate,
    Seed,
    Segmenter,
    Skills,
    UseLabels,
    ros_args,
)
from .output import print_json, print_table, progress_bar, say, stretch
from .reading import Reader
from .robots import open_rig
from .terminal import terminating_like_ctrl_c


def record(
    context: typer.Context,
    robot: Annotated[str, typer.Option(help="ros, or sim:SCENE, which a scripted person guides.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV to write.")
    ],
    seed: Seed = 0,
    config: ConfigFile = None,
    teacher: Annotated[
        Literal["terminal", "services"], typer.Option(help="For ROS: who begins and ends it.")
    ] = "terminal",
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Record a demonstration."""
    if output.is_dir() or (output.exists() and not force):
        raise RecordingError(f"{output} exists. Choose another file, or replace it with --force.")
    check_writable(output)
    with (
        open_rig(robot, seed=seed, config=config, ros_args=ros_args(context)) as rig,
        terminating_like_ctrl_c(),
    ):
        if rig.cell is not None:
            from ..sim import demonstrate

            recording = demonstrate(rig.cell)
        else:
            guide = rig.teacher(teacher)
            assert rig.link is not None and guide is not None
            rig.link.check()
            recording = engine.record(rig.robot, guide.guide())
    write_or_rescue(recording, output)
    say(f"Recorded {recording.duration_s:.1f} s to {output}.")


def segment(
    files: Files,
    segmenter: Segmenter = "auto",
    skills: Skills = None,
    use_labels: UseLabels = False,
    seed: Seed = 0,
    plot: Plot = None,
    rate: Rate = None,
    mapping: Map = None,
    as_json: Json = False,
) -> None:
    """Split recordings into skills."""
    with progress_bar() as progress:
        recordings = Reader(rate, mapping).recordings(files)
        from .. import learning

        found, used, notes = learning.segment(
            recordings,
            segmenter=segmenter,
            skills=skills,
            use_labels=use_labels,
            seed=seed,
            progress=progress,
        )
    if plot is not None:
        from ..viewer.describing import describe_segments
        from ..viewer.report import write_page

        write_page({"task": describe_segments(recordings, found), "runs": []}, plot)
    if as_json:
        described = [
            {"file": recording.name, "segments": [stretch(*each) for each in segments]}
            for recording, segments in zip(recordings, found, strict=True)
        ]
        print_json({"recordings": described, "segmenter": used, "notes": notes})
        return
    for recording, segments in zip(recordings, found, strict=True):
        say(recording.name, "bold")
        print_table(
            ("skill", "from", "to"), ((s, f"{a:.2f} s", f"{b:.2f} s") for s, a, b in segments)
        )
    for note in notes:
        say(f"Note: {note}", "yellow")
