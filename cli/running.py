"""The `run` command, and the helpers that `serve` shares with it."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from ..engine import Answer, Executor, Question, Result, RunLog, Teacher
from ..engine.checking import require_channels
from ..engine.free import dry_start
from ..engine.requirements import describe_far_start, missing
from ..engine.result import Unsaved
from ..model import (
    Goal,
    KinetreeError,
    Observation,
    Recording,
    RecordingError,
    RobotError,
    Task,
    TaskError,
    save_task,
)
from ..recordings.reading import only_one
from ..recordings.sampling.observations import Recorder
from ..recordings.writing import check_writable, write_or_rescue
from .options import (
    Arm,
    ConfigFile,
    Fault,
    Goals,
    Host,
    Json,
    Map,
    Port,
    Rate,
    Sensitivity,
    TaskOrFile,
    Urdf,
    View,
    Workcell,
    ros_args,
    warn_unless,
)
from .output import findings_json, print_json, print_result, say, tell
from .reading import Reader
from .robots import Rig, TeacherName, open_rig
from .tasks import is_task_file, open_task
from .viewing import wants_another_run

if TYPE_CHECKING:
    from ..viewer import Viewer


def run(
    context: typer.Context,
    task: TaskOrFile,
    robot: Annotated[str, typer.Option(help="free (a dry run), sim:SCENE, ros or franka:ADDRESS.")],
    goal: Goals = None,
    start: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For free: begin as this recording does.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For sim: seeds the layout and the noise.")] = 0,
    fault: Fault = None,
    arm: Arm = None,
    config: ConfigFile = None,
    paused: Annotated[
        bool,
        typer.Option(
            "--paused", help="Hold until started: on the page, at the terminal or by ROS."
        ),
    ] = False,
    breakpoints: Annotated[
        list[str] | None,
        typer.Option(
            "--break", metavar="SKILL", help="Pause before this skill. Repeat it for several."
        ),
    ] = None,
    teacher: Annotated[
        TeacherName | None,
        typer.Option(help="Who is asked about an unknown anomaly. By default you, at a terminal."),
    ] = None,
    supervised: Annotated[
        bool, typer.Option("--supervised", help="Alarms do not stop the run: you watch and help.")
    ] = False,
    improve: Annotated[
        bool, typer.Option("--improve", help="Learn from each run whose effects are confirmed.")
    ] = False,
    sensitivity: Sensitivity = 1.0,
    speed: Annotated[
        float, typer.Option(help="A share of the taught speed. Path and forces stay the same.")
    ] = 1.0,
    start_at: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="SKILL", help="Begin with this skill. By default the run chooses one."
        ),
    ] = None,
    pointed: Annotated[
        list[str] | None,
        typer.Option("--object", metavar="TAUGHT=OTHER", help="Take another object. Repeatable."),
    ] = None,
    workcell: Workcell = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the run as a recording.")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE.mcap", help="Write a run log, as it happens.")
    ] = None,
    view: View = False,
    stay: Annotated[
        bool, typer.Option("--stay", help="Keep the page up for more runs, also with no terminal.")
    ] = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Run a task on a robot."""
    goals = [Goal.parse(each) for each in goal or ()]
    objects = dict(map(_pointing, pointed or ()))
    if is_task_file(task):
        if improve or teacher not in (None, "none"):
            raise TaskError(
                f"What is taught needs a folder to go to. Run `kinetree compose {task} -o TASK` "
                "first."
            )
        teacher = "none"
    loaded = open_task(task)
    if record is not None:
        _check_destination(
            record, sources=[start, *(Path(take.recording.name) for take in loaded.takes)]
        )
    if start is not None and robot != "free":
        raise RobotError("--start is for --robot free. Leave it out.")
    at_the_terminal = teacher == "terminal" or (
        teacher is None and sys.stdin.isatty() and not as_json
    )
    if (paused or breakpoints) and not (
        view or robot == "ros" or (at_the_terminal and robot != "free")
    ):
        flag = "--paused" if paused else "--break"
        raise RobotError(f"With {flag}, nothing could start the run. Add --view, or leave it out.")
    warn_unless(context, robot.startswith("sim"), "without --robot sim:SCENE", "seed")
    warn_unless(context, start is not None, "without --start", "rate", "mapping")
    warn_unless(context, start is not None or view, "without --start", "urdf")
    warn_unless(context, view, "without --view", "host", "port", "stay")
    first = _dry_run_start(loaded, start, rate, mapping, urdf) if robot == "free" else None

    def run_once(number: int, loaded: Task, viewer: "Viewer | None") -> bool:
        """Runs the task once, and returns whether it succeeded. `number` counts runs from 0.

        A later run begins paused, with the speed and breakpoints of the one before.
        """
        with (
            open_rig(
                robot,
                start=first,
                seed=seed + number,
                fault=fault,
                arm=arm,
                config=config,
                ros_args=ros_args(context),
            ) as rig,
            contextlib.ExitStack() as stack,
        ):
            before = viewer and viewer.teacher.executor
            executor = Executor(
                loaded,
                rig.robot,
                limits=rig.limits,
                sensitivity=sensitivity,
                supervised=supervised,
                goals=goals,
                speed=before.speed if before else speed,
                start_at=None if number else start_at,
                objects=objects,
                workcell=workcell,
            )
            names = {skill.name for skill in loaded.skills}
            executor.breakpoints = names & {*before.breakpoints} if before else breakpoints or ()
            executor.paused, chosen_teacher = (
                paused or number > 0,
                rig.teacher(teacher, as_json, viewer),
            )
            stack.enter_context(watched(executor, rig, viewer))
            if viewer is not None:
                tell(f"Watch it at {viewer.url}")
            result = perform(
                executor,
                chosen_teacher,
                task,
                _numbered(record, number),
                _numbered(log, number),
                improve=improve,
            )
            goal_met = None if rig.cell is None else rig.cell.goal_met
        _print_run(result, goal_met, as_json)
        return result.succeeded and not result.unsaved and (goal_met is not False or bool(goals))

    if not view:
        raise typer.Exit(0 if run_once(0, loaded, None) else 1)
    from .. import viewer as pages

    folder = None if is_task_file(task) else task
    with pages.Viewer(loaded, folder=folder, urdf=urdf, host=host, port=port) as viewer:
        succeeded, number = run_once(0, loaded, viewer), 0
        while wants_another_run(viewer, stay):
            try:
                succeeded = run_once(number := number + 1, open_task(task), viewer)
            except KinetreeError as error:
                succeeded, executor = False, viewer.teacher.executor
                if executor is not None:
                    executor.outcome = executor.outcome or str(error)
                viewer.teacher.heard.append(str(error))
                tell(str(error), "yellow")
    raise typer.Exit(0 if succeeded else 1)


@contextlib.contextmanager
def watched(executor: Executor, rig: Rig, viewer: "Viewer | None") -> Iterator[None]:
    """Checks that a real robot can begin the run, and shows the run on ROS and on the page."""
    task, state, start_at = executor.task, executor.cycle.state, executor.next_skill
    supervised, objects = state.alarms.supervised, dict(state.setup.objects)
    if rig.link is not None:
        rig.link.check(task, supervised=supervised, start_at=start_at, objects=objects)
    elif rig.franka is not None and not supervised:
        _require_near_the_start(task, rig.robot.read(), start_at, objects)
    with rig.link.showing(executor) if rig.link else contextlib.nullcontext():
        if viewer is not None:
            viewer.show(executor)
            rig.robot.realtime = True
        yield


def _pointing(text: str) -> tuple[str, str]:
    taught, _, other = text.partition("=")
    if not (taught and other):
        raise KinetreeError(f"--object {text} names no two objects. Write it as in part=part2.")
    return taught, other


def _numbered(file: Path | None, number: int) -> Path | None:
    """`file` for the first run. For a later run, the first free name such as run-2.mcap."""
    if file is None or not number:
        return file
    names = (file.with_stem(f"{file.stem}-{each}") for each in count(number + 1))
    return next(name for name in names if not name.exists())


def described_run(result: Result) -> dict[str, object]:
    """A run's result as JSON, for `run --json` and for the replies of `serve`."""
    return {
        "outcome": result.outcome,
        **findings_json(result),
        "recoveries": [
            {"t": round(each.t, 6), "skill": each.skill, "kind": each.kind, "by": each.message}
            for each in result.recoveries
        ],
        "taught": result.taught,
        "unsaved": [each.message for each in result.unsaved],
        "rounds": result.rounds,
        "skipped": [event.message for event in result.skipped],
        "duration": round(result.duration_s, 6),
        "ticks": result.ticks,
        "cycle_us": result.cycle_us,
    }


def _print_run(result: Result, goal_met: bool | None, as_json: bool) -> None:
    if as_json:
        print_json(described_run(result) | ({} if goal_met is None else {"goal_met": goal_met}))
    else:
        print_result(result)
        if goal_met is not None:
            say(f"The simulated goal is {'met' if goal_met else 'not met'}.")


def _require_near_the_start(
    task: Task, observation: Observation, start_at: str | None, objects: dict[str, str]
) -> None:
    if not missing(task, observation, dry=False, objects=objects) and (
        far := describe_far_start(task, observation, start_at, objects)
    ):
        raise RobotError(f"{far} Move the arm there, or run with --supervised.")


def _dry_run_start(
    task: Task,
    file: Path | None,
    rate_hz: float | None,
    mapping: list[str] | None,
    urdf: Path | None,
) -> Recording:
    """The recording that a dry run begins from: that in `file`, or else the task's own start."""
    if file is None:
        return dry_start(task)
    # Only the first sample is used, so the rate does not matter.
    start = only_one(Reader(rate_hz or 100.0, mapping, urdf, task).quietly(file))
    require_channels(task, start, dry=True)
    return start


def perform(
    executor: Executor,
    teacher: Teacher | None,
    folder: Path,
    record: Path | None,
    log: Path | None,
    *,
    improve: bool = False,
) -> Result:
    """Runs the executor, and writes the CSV `record` and the run `log` if they are given.

    With a teacher, or with `improve`, each lesson is saved to the task's `folder`. What cannot be
    written is in the result's `unsaved`.
    """
    recorder, unsaved = Recorder(), list[Unsaved]()

    def finish(file: Path, write: Callable[[], None]) -> None:
        try:
            write()
        except RecordingError as error:
            unsaved.append(Unsaved(str(file), str(error)))
            tell(str(error), "red")

    with contextlib.ExitStack() as stack:
        if log is not None:
            executor.listeners.append(run_log := RunLog(log, executor.task.name))
            stack.callback(finish, log, run_log.close)
        if record is not None:
            executor.listeners.append(lambda _: recorder.add(executor.cycle.observation))
            stack.callback(finish, record, partial(_write_run, recorder, record, record.exists()))
        if teacher is None and not improve:
            result = executor.run()
        else:
            from ..learning import Session

            keep, teacher = partial(_save_lesson, folder), teacher or _Absent()
            result = Session(executor, teacher, keep, folder=folder, improve=improve).run()
    return replace(result, unsaved=(*result.unsaved, *unsaved))


class _Absent(Teacher):
    """Stands for nobody, and prints what the task learns by itself."""

    is_present = False

    def answer(self, question: Question) -> Answer:
        return Answer("abort")

    def hear(self, message: str) -> None:
        tell(message)


def _save_lesson(folder: Path, task: Task, summary: str) -> None:
    """Saves a taught task to its folder or, if that fails, to a new folder beside it."""
    try:
        save_task(task, folder, summary)
    except TaskError as error:
        aside = folder.resolve().with_name(f"{folder.resolve().name}-{os.getpid()}")
        try:
            save_task(task, aside, summary)
        except TaskError:
            raise error from None
        tell(f"{error} What was taught in this run is kept in {aside}.", "yellow")


def _check_destination(file: Path, sources: list[Path | None]) -> None:
    """Refuses a bad `--record` file before the run begins.

    An existing CSV, such as an earlier run, may be replaced unless it is one of `sources`. No other
    file may.
    """
    is_source = any(source is not None and source.resolve() == file.resolve() for source in sources)
    if file.exists() and (is_source or file.suffix != ".csv" or file.is_dir()):
        raise RecordingError(f"--record would replace {file}. Choose another file.")
    check_writable(file)


def _write_run(recorder: Recorder, file: Path, existed: bool) -> None:
    if recorder.count:
        write_or_rescue(recorder.recording(str(file)), file, replace=existed)
