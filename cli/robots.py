"""The robot that `--robot` names."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..engine import FreeRobot, Robot
from ..engine.checking import require_channels
from ..model import Recording, RobotError, Task

if TYPE_CHECKING:
    from ..sim import Cell


def open_robot(name: str, task: Task, start: Recording | None, seed: int) -> Robot:
    if name == "free":
        if start is not None:
            require_channels(task, start, dry=True)
        return FreeRobot(task.takes[0].recording if start is None else start)
    if start is not None:
        raise RobotError(f"--start is for --robot free; {name} starts where it is. Leave it out.")
    return open_simulation(name, seed, choices="free or sim:SCENE")


def open_simulation(name: str, seed: int, choices: str) -> Cell:
    kind, _, scene = name.partition(":")
    if kind != "sim":
        raise RobotError(f"--robot {name} is not possible here. Choose {choices}.")
    from ..sim import open_cell

    return open_cell(scene, seed)
