"""The robot that `--robot` names, and the teacher that `--teacher` does."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Literal

from ..engine import FreeRobot, Robot, Teacher
from ..engine.checking import require_channels
from ..model import KinetreeError, Recording, RobotError, Task
from .terminal import TerminalTeacher

if TYPE_CHECKING:
    from ..sim import Cell

TeacherName = Literal["terminal", "scripted", "none"]


def open_robot(
    name: str, task: Task, start: Recording | None, seed: int, fault: str | None
) -> Robot:
    if name == "free":
        if fault is not None:
            raise RobotError(
                "--fault is for a simulated cell. Use --robot sim:SCENE, or leave it out."
            )
        if start is not None:
            require_channels(task, start, dry=True)
        return FreeRobot(task.takes[0].recording if start is None else start)
    cell = open_simulation(name, seed, fault, choices="free or sim:SCENE")
    if start is not None:
        raise RobotError(f"--start is for --robot free; {name} starts where it is. Leave it out.")
    return cell


def open_simulation(name: str, seed: int, fault: str | None, choices: str) -> Cell:
    kind, _, scene = name.partition(":")
    if kind != "sim":
        raise RobotError(f"--robot {name} is not possible here. Choose {choices}.")
    from ..sim import open_cell

    return open_cell(scene, seed, fault)


def open_teacher(name: TeacherName | None, robot: Robot, as_json: bool) -> Teacher | None:
    """By default there is a teacher only if someone sits at the terminal."""
    if name is None:
        name = "terminal" if sys.stdin.isatty() and not as_json and not robot.dry else "none"
    if name == "none":
        return None
    if robot.dry:
        raise KinetreeError("A dry run has nothing to learn from. Leave out --teacher.")
    scripted = None
    if not robot.realtime:
        from ..sim import Cell, ScriptedTeacher

        scripted = ScriptedTeacher(robot) if isinstance(robot, Cell) else None
    if name == "scripted" and scripted is None:
        raise KinetreeError(
            "Only a simulated cell has a scripted teacher. Choose --teacher terminal."
        )
    return scripted if name == "scripted" else TerminalTeacher(scripted)
