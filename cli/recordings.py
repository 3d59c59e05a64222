"""Commands on recordings."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from .. import engine
from ..model import RecordingError
from ..recordings import read_recording, write_recording
from .options import ConfigFile, Files, Json, Plot, Rate, Seed, Segmenter, read_all, ros_args
from .output import print_json, print_table, progress_bar, say, stretch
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
    write_recording(recording, output)
    say(f"Recorded {recording.duration_s:.1f} s to {output}.")


def inspect(file: Path, rate: Rate = None, as_json: Json = False) -> None:
    """Say how a file was read."""
    recording = read_recording(file, rate_hz=rate)
    channels, values = recording.channels, recording.values
    if as_json:
        first, last = (dict(zip(channels, values[row].tolist(), strict=True)) for row in (0, -1))
        summary = {
            "samples": len(recording),
            "duration": recording.duration_s,
            "channels": channels,
        }
        print_json({"file": str(file), **summary, "first": first, "last": last})
        return
    rate_hz = (len(recording) - 1) / recording.duration_s
    say(
        f"{file}: {len(recording)} samples over {recording.duration_s:.2f} s ({rate_hz:.1f} Hz)",
        "bold",
    )
    columns = (values[0], values[-1], values.min(axis=0), values.max(axis=0))
    print_table(
        ("channel", "first", "last", "least", "most"),
        ((name, *(f"{column[i]:.6g}" for column in columns)) for i, name in enumerate(channels)),
    )
    if recording.objects:
        say(f"Objects: {', '.join(recording.objects)}")
    if recording.ground_truth:
        say(f"Ground truth, not learned from: {', '.join(recording.ground_truth)}")


def segment(
    files: Files,
    segmenter: Segmenter = "bng-irl",
    seed: Seed = 0,
    plot: Plot = None,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """Split recordings into skills."""
    with progress_bar() as progress:
        recordings = read_all(files, rate)
        from .. import learning

        found = learning.segment(recordings, segmenter=segmenter, seed=seed, progress=progress)
    if plot is not None:
        from ..viewer.describing import describe_segments
        from ..viewer.report import write_page

        write_page({"task": describe_segments(recordings, found), "runs": []}, plot)
    if as_json:
        described = [
            {"file": str(file), "segments": [stretch(*each) for each in segments]}
            for file, segments in zip(files, found, strict=True)
        ]
        print_json({"recordings": described})
        return
    for file, segments in zip(files, found, strict=True):
        say(str(file), "bold")
        print_table(
            ("skill", "from", "to"), ((s, f"{a:.2f} s", f"{b:.2f} s") for s, a, b in segments)
        )
