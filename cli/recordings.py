"""The `record` and `segment` commands."""

from __future__ import annotations

import contextlib
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from .. import engine
from ..engine.guiding import GuidingError
from ..model import Recording, RecordingError, RobotError
from ..recordings.writing import check_writable, write_or_rescue
from .naming import own_recogniser, recogniser_file, review_names, showing_names
from .options import (
    Arm,
    ConfigFile,
    Files,
    Host,
    Json,
    Map,
    Plot,
    Port,
    Rate,
    RecogniserFile,
    Review,
    Seed,
    Segmenter,
    Skills,
    Urdf,
    UseLabels,
    View,
    ros_args,
    warn_unless,
)
from .output import interval_json, print_json, print_table, progress_bar, say
from .reading import Reader
from .robots import Rig, TeacherName, open_rig
from .terminal import terminating_like_ctrl_c
from .viewing import lingering

if TYPE_CHECKING:
    from ..learning import Recognition


def record(
    context: typer.Context,
    robot: Annotated[
        str,
        typer.Option(
            help="ros, franka:ADDRESS, or sim:SCENE or sim:SCENE/PART, guided by a script."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV to write.")
    ],
    seed: Seed = 0,
    arm: Arm = None,
    config: ConfigFile = None,
    teacher: Annotated[
        Literal["terminal", "services"],
        typer.Option(help="For ROS: who begins and ends the demonstration."),
    ] = "terminal",
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    review: Review = False,
    recogniser: RecogniserFile = None,
    view: View = False,
    host: Host = "127.0.0.1",
    port: Port = None,
) -> None:
    """Record a demonstration, and name its skills as they are demonstrated."""
    if output.is_dir() or (output.exists() and not force):
        raise RecordingError(f"{output} exists. Choose another file, or replace it with --force.")
    check_writable(output)
    warn_unless(context, view, "without --view", "host", "port")
    warn_unless(context, robot.startswith("sim"), "without --robot sim:SCENE", "seed")
    warn_unless(context, robot == "ros", "without --robot ros", "teacher")
    from ..learning import Recognition
    from ..learning.naming.recogniser import amend

    recognition = Recognition(own_recogniser(recogniser, may_be_new=True))
    with contextlib.ExitStack() as stack:
        if view:
            from ..viewer.names import NamesPage

            page = NamesPage(recognition, partial(amend, recogniser_file(recogniser)), host, port)
            stack.enter_context(lingering(page))
        with (
            open_rig(robot, seed=seed, arm=arm, config=config, ros_args=ros_args(context)) as rig,
            terminating_like_ctrl_c(),
        ):
            rig.robot.realtime |= view
            try:
                recording = _record_demonstration(rig, teacher, recognition)
            except GuidingError as error:
                write_or_rescue(error.recording, output, replace=force)
                raise RobotError(f"{error} What was recorded until then is in {output}.") from None
        write_or_rescue(recording, output, replace=force)
        say(f"Recorded {recording.duration_s:.1f} s to {output}.")
        say(" → ".join(each.name for each in recognition.finish()))
        if review:
            review_names(recognition, recogniser)


def _record_demonstration(rig: Rig, teacher: TeacherName, recognition: Recognition) -> Recording:
    """Records one demonstration, guided by the scripted person in a cell or else by `teacher`."""
    if rig.cell is not None:
        from ..sim import demonstrate

        with showing_names(recognition):
            return demonstrate(rig.cell, on_sample=recognition.hear)
    guide = rig.teacher(teacher)
    assert guide is not None
    if rig.link is not None:
        rig.link.check()
    guiding = guide.guide()
    with showing_names(recognition):
        return engine.record(rig.robot, guiding, on_sample=recognition.hear, limits=rig.limits)


def segment(
    context: typer.Context,
    files: Files,
    segmenter: Segmenter = "auto",
    skills: Skills = None,
    use_labels: UseLabels = False,
    recogniser: RecogniserFile = None,
    seed: Seed = 0,
    plot: Plot = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Split recordings into skills."""
    warn_unless(context, not use_labels, "with --use-labels", "segmenter")
    with progress_bar() as progress:
        recordings = Reader(rate, mapping, urdf).recordings(files)
        from .. import learning

        found, used, notes = learning.segment(
            recordings,
            segmenter=segmenter,
            skills=skills,
            use_labels=use_labels,
            recogniser=own_recogniser(recogniser),
            seed=seed,
            progress=progress,
        )
    if plot is not None:
        from ..viewer.describing import describe_segments
        from ..viewer.report import write_page

        write_page({"task": describe_segments(recordings, found), "runs": []}, plot)
    if as_json:
        described = [
            {"file": recording.name, "segments": [interval_json(*each) for each in segments]}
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
