"""Commands that tick a task."""

from pathlib import Path
from typing import Annotated

import typer

from .. import engine
from ..engine import Executor, Result
from ..model import Observation, RecordingError, load_task
from ..recordings import from_observations, read_recording, write_recording
from .options import Files, Json, Rate, TaskFolder, read_all
from .output import print_json, print_result, progress_bar, say, stretch
from .robots import open_robot


def run(
    task: TaskFolder,
    robot: Annotated[str, typer.Option(help="free (a dry run) or sim:SCENE.")],
    start: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For free: begin as this recording does.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For sim: the layout and the noise.")] = 0,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write what the robot did.")
    ] = None,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """Tick a task on a robot."""
    loaded = load_task(task)
    if record is not None and record.is_dir():
        raise RecordingError(f"{record} is a folder. Give --record the name of a file.")
    # Only the first sample of the start is used, so its rate does not matter.
    first = None if start is None else read_recording(start, rate_hz=rate or 100.0)
    executor = Executor(loaded, open_robot(robot, loaded, first, seed))
    seen: list[Observation] = []
    if record is not None:
        executor.listeners.append(lambda _: seen.append(executor.cycle.observation))
    try:
        result = executor.run()
    finally:
        if record is not None and seen:
            write_recording(from_observations(seen, str(record)), record)

    goal_met = getattr(executor.robot, "goal_met", None)
    if as_json:
        timing = {
            "duration": round(result.duration_s, 6),
            "ticks": result.ticks,
            "cycle_us": result.cycle_us,
        }
        goal = {} if goal_met is None else {"goal_met": goal_met}
        print_json(
            {"outcome": result.outcome, **_findings(result), "recoveries": [], **timing, **goal}
        )
    else:
        print_result(result)
        if goal_met is not None:
            say(f"The simulated goal is {'met' if goal_met else 'not met'}.")
    raise typer.Exit(0 if result.succeeded and goal_met is not False else 1)


def check(task: TaskFolder, files: Files, rate: Rate = None, as_json: Json = False) -> None:
    """Replay recordings through a task's tree and monitors."""
    loaded, results = load_task(task), []
    with progress_bar() as progress:
        for recording in read_all(files, rate):
            results.append(engine.check(loaded, recording))
            progress("checking", len(results) / len(files))
    if as_json:
        described = [
            {"file": str(file), "finished": result.succeeded, **_findings(result)}
            for file, result in zip(files, results, strict=True)
        ]
        print_json({"recordings": described})
    else:
        for file, result in zip(files, results, strict=True):
            say(str(file), "bold")
            print_result(result)
    raise typer.Exit(
        0 if all(result.succeeded and not result.anomalies for result in results) else 1
    )


def _findings(result: Result) -> dict[str, object]:
    return {
        "skills": [stretch(*visit) for visit in result.skills],
        "anomalies": [
            {
                "t": round(each.t, 6),
                "skill": each.skill,
                "kind": each.kind,
                "channels": each.channels,
                "message": each.message,
            }
            for each in result.anomalies
        ],
        "unfamiliar": [
            {"start": round(start, 6), "end": round(end, 6)} for start, end in result.unfamiliar
        ],
    }
