"""The `studio` command."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import engine
from ..engine import Executor, GuidingError
from ..model import KinetreeError, RobotError, load_task, save_task
from ..model.measurements.scenery import RobotKind
from ..model.storage.folder import check_free
from ..model.storage.manifest import is_task
from ..recordings.shelf import Shelf
from .naming import own_recogniser
from .options import Arm, ConfigFile, Host, Port, Seed, Urdf, Workcell, ros_args
from .output import tell
from .robots import Rig, check_robot_options, open_rig
from .running import perform, watched
from .terminal import terminating_like_ctrl_c

if TYPE_CHECKING:
    from ..viewer.studio import Studio


def studio(
    context: typer.Context,
    task: Annotated[Path, typer.Argument(metavar="TASK", help="A task folder, new or not.")],
    robot: Annotated[str, typer.Option(help="sim:SCENE, ros or franka:ADDRESS.")],
    seed: Seed = 0,
    arm: Arm = None,
    config: ConfigFile = None,
    workcell: Workcell = None,
    urdf: Urdf = None,
    host: Host = "127.0.0.1",
    port: Port = None,
) -> None:
    """Teach a whole task in the browser: record, learn, try it, and answer its questions."""
    from ..viewer.studio import Studio

    check_robot_options(robot, None, arm, config, ros_args(context), guided=True)
    if not is_task(task):
        check_free(task)
    shelf, faults = Shelf(task.with_name(f"{task.resolve().name}-demonstrations")), list[str]()
    if simulated := robot.startswith("sim"):
        with open_rig(robot, arm=arm) as rig:
            faults += rig.cell.faults if rig.cell else ()
    seed += len(shelf.files)
    kind: RobotKind = "simulated" if simulated else "real"
    with (
        Studio(task, shelf, kind, faults, urdf=urdf, host=host, port=port) as page,
        terminating_like_ctrl_c(),
        contextlib.suppress(KeyboardInterrupt),
    ):
        tell(f"Teach it at {page.url}")
        tell(f"Demonstrations go to {shelf.folder}. Ctrl-C closes the page.")
        outcome = ""
        while not outcome.startswith("interrupted"):
            work, problem = page.next_work(), ""
            try:
                if work.what == "learn":
                    _learn(page, shelf, task)
                    continue
                fault, words = work.fault or None, ros_args(context)
                with open_rig(
                    robot, seed=seed, fault=fault, arm=arm, config=config, ros_args=words
                ) as rig:
                    seed, rig.robot.realtime = seed + 1, True
                    if work.what == "record":
                        _record(page, shelf, rig)
                    else:
                        outcome = _try(page, task, rig, work.supervised, workcell)
            except KinetreeError as error:
                tell(problem := str(error), "yellow")
            finally:
                page.finish(problem)


def _record(page: Studio, shelf: Shelf, rig: Rig) -> None:
    """Records the next demonstration. One that breaks off is kept, as dropped."""
    name = shelf.free_name()
    if rig.link is not None:
        rig.link.check()
    guide, on_sample = rig.teacher("page", viewer=page), page.film(rig.robot, name)
    assert guide is not None
    try:
        if rig.cell is not None:
            from ..sim import demonstrate

            shelf.add(name, demonstrate(rig.cell, on_sample=on_sample))
        else:
            guiding = guide.guide()
            shelf.add(name, engine.record(rig.robot, guiding, name, on_sample, limits=rig.limits))
    except GuidingError as error:
        shelf.add(name, error.recording)
        shelf.keep(name, wanted=False)
        raise RobotError(f"{error} What was recorded is kept as {name}, dropped.") from None


def _learn(page: Studio, shelf: Shelf, folder: Path) -> None:
    """Learns from the demonstrations that are kept, as the folder's next revision."""
    from ..learning import learn

    demonstrations = [shelf.read(name) for name in shelf.kept]
    name, recogniser = folder.resolve().name, own_recogniser(None)
    task = learn(demonstrations, name=name, recogniser=recogniser, progress=page.progress)
    save_task(task, folder, task.last_lesson, overwrite=True)


def _try(page: Studio, folder: Path, rig: Rig, supervised: bool, workcell: Path | None) -> str:
    """Sets up a run that waits for Start, with the page as its teacher. Returns its outcome."""
    task, limits = load_task(folder), rig.limits
    executor = Executor(task, rig.robot, limits=limits, supervised=supervised, workcell=workcell)
    executor.pause()
    with watched(executor, rig, page):
        return perform(executor, rig.teacher("page", viewer=page), folder, None, None).outcome
