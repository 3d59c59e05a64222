"""The `serve` command."""

import contextlib
import time
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..engine import Executor
from ..model import KinetreeError, TaskError
from .options import ConfigFile, Sensitivity, Workcell, ros_args
from .output import tell
from .robots import open_rig
from .running import described_run, perform
from .tasks import is_task_file, open_task
from .terminal import terminating_like_ctrl_c

DELIVERY_S = 0.3
"""The wait after an interrupted run, so that its reply is sent before the node shuts down."""


def serve(
    context: typer.Context,
    tasks: Annotated[list[Path], typer.Argument(metavar="TASK...", help="Task folders or files.")],
    config: ConfigFile = None,
    teacher: Annotated[
        Literal["services", "none"], typer.Option(help="Who is asked about an unknown anomaly.")
    ] = "none",
    logs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a run log of each run there.")
    ] = None,
    sensitivity: Sensitivity = 1.0,
    workcell: Workcell = None,
) -> None:
    """Stay up as a ROS node, and run tasks on request."""
    paths = {open_task(path).name: path for path in tasks}
    if len(paths) < len(tasks):
        raise TaskError("Two of these tasks have one name. Serve only one of them.")
    with (
        open_rig("ros", config=config, ros_args=ros_args(context)) as rig,
        terminating_like_ctrl_c(),
        contextlib.suppress(KeyboardInterrupt),
    ):
        from ..ros.requests import Requests

        assert rig.link is not None
        link, requests = rig.link, Requests(rig.link.node, paths)
        _ = link.panel  # Creates the teacher's services before the first run.
        tell(f"Waiting for {', '.join(requests.services)}.")
        outcome = ""
        while not outcome.startswith("interrupted"):
            path = paths[name := requests.next()]
            result: dict[str, object] = {"outcome": "interrupted"}
            try:
                # The task is loaded again, since it may have been taught or undone meanwhile.
                task = open_task(path)
                executor = Executor(
                    task, rig.robot, limits=rig.limits, sensitivity=sensitivity, workcell=workcell
                )
                requests.begin(executor)
                link.check(task)
                chosen_teacher = None if is_task_file(path) else rig.teacher(teacher)
                log = logs and logs / f"{datetime.now():%Y%m%d-%H%M%S-%f}-{path.stem}.mcap"
                with link.showing(executor):
                    result = described_run(perform(executor, chosen_teacher, path, None, log))
            except KinetreeError as error:
                result = {"outcome": str(error)}
            finally:
                tell(f"{name}: {(outcome := str(result['outcome']))}")
                requests.finish(outcome == "success", {"task": name, **result})
                time.sleep(DELIVERY_S * outcome.startswith("interrupted"))
