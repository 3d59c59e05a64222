"""The robot that `--robot` names, and the teacher that `--teacher` does."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from ..engine import FreeRobot, Limits, Robot, Teacher
from ..model import KinetreeError, Recording, RobotError
from .terminal import TerminalTeacher

if TYPE_CHECKING:
    from ..ros.link import Link
    from ..sim import Cell
    from ..viewer import Viewer

TeacherName = Literal["terminal", "page", "services", "scripted", "none"]


class Rig(NamedTuple):
    """A robot, with the cell or the ROS node that it is part of."""

    robot: Robot
    cell: Cell | None = None
    link: Link | None = None

    @property
    def limits(self) -> Limits | None:
        return self.link.config.limits if self.link else None

    def teacher(
        self, name: TeacherName | None, as_json: bool = False, viewer: Viewer | None = None
    ) -> Teacher | None:
        """By default there is one only if someone watches the page or sits at the terminal."""
        if viewer is not None and name in (None, "page") and not self.robot.dry:
            viewer.teacher.hands = self.teacher("scripted") if self.cell else None
            return viewer.teacher
        if name == "page":
            raise KinetreeError("--teacher page needs --view, and a robot other than free.")
        if name is None:
            name = (
                "terminal" if sys.stdin.isatty() and not as_json and not self.robot.dry else "none"
            )
        if name == "none":
            return None
        if self.link is not None and name != "scripted":
            return (
                self.link.panel
                if name == "services"
                else TerminalTeacher(pedal=self.link.panel.until_ended)
            )
        if self.cell is not None and name != "services":
            from ..sim import ScriptedTeacher

            scripted = ScriptedTeacher(self.cell)
            return scripted if name == "scripted" else TerminalTeacher(hands=scripted)
        raise KinetreeError(
            f"--teacher {name} does not go with this robot. ros takes terminal or services, "
            "sim takes terminal or scripted, and a dry run has nothing to learn from."
        )


@contextlib.contextmanager
def open_rig(
    name: str,
    *,
    start: Recording | None = None,
    seed: int = 0,
    fault: str | None = None,
    config: str | None = None,
    ros_args: Sequence[str] = (),
) -> Iterator[Rig]:
    kind, _, scene = name.partition(":")
    if not (name in ("free", "ros") or kind == "sim"):
        raise RobotError(f"There is no robot {name!r}. Choose free, sim:SCENE or ros.")
    for flag, value, owner in (
        ("--fault", fault, "sim"),
        ("--config", config, "ros"),
        ("--ros-args", ros_args, "ros"),
    ):
        if value and kind != owner:
            raise RobotError(f"{flag} is for --robot {owner}. Leave it out.")
    if kind == "ros":
        from ..ros import connect

        if config is None and not ros_args:
            raise RobotError(
                "--robot ros needs --config FILE. `kinetree preset NAME` prints one to start from."
            )
        with connect(config, ros_args) as link:
            yield Rig(link.robot, link=link)
    elif kind == "sim":
        from ..sim import open_cell

        yield Rig(cell := open_cell(scene, seed, fault), cell=cell)
    elif start is not None:
        yield Rig(FreeRobot(start))
    else:
        raise RobotError("A dry run cannot be guided by hand. Choose sim:SCENE or ros.")
