"""Opens the robot that `--robot` names, and makes the teacher that `--teacher` names."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from ..engine import FreeRobot, Limits, Robot, Teacher
from ..model import KinetreeError, Recording, RobotError
from .output import tell
from .terminal import TerminalTeacher

if TYPE_CHECKING:
    from ..franka import FrankaRobot
    from ..ros.link import Link
    from ..sim import Cell
    from ..viewer import Viewer

TeacherName = Literal["terminal", "page", "services", "scripted", "none"]


class Rig(NamedTuple):
    """A robot, with the simulated cell, ROS link or Franka connection that it belongs to."""

    robot: Robot
    cell: Cell | None = None
    link: Link | None = None
    franka: FrankaRobot | None = None

    @property
    def limits(self) -> Limits | None:
        """The limits configured for a ROS robot or a Franka. Other robots have none configured."""
        return self.link.config.limits if self.link else self.franka.limits if self.franka else None

    def teacher(
        self, name: TeacherName | None, as_json: bool = False, viewer: Viewer | None = None
    ) -> Teacher | None:
        """The teacher called `name`, or None if nobody is to be asked.

        By default there is a teacher only if someone watches the page or sits at the terminal, and
        never in a dry run.
        """
        if viewer is not None and name in (None, "page") and not self.robot.dry:
            teacher = viewer.teacher
            teacher.hands = self.teacher("scripted") if self.cell else None
            teacher.pedal = self.link.panel.until_ended if self.link else None
            teacher.toggle_gripper = self._hand_switch()
            return teacher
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
        if self.franka is not None and name == "terminal":
            return TerminalTeacher(toggle_gripper=self._hand_switch())
        if self.cell is not None and name != "services":
            from ..sim import ScriptedTeacher

            scripted = ScriptedTeacher(self.cell)
            return scripted if name == "scripted" else TerminalTeacher(hands=scripted)
        raise KinetreeError(
            f"--teacher {name} does not go with this robot. ros takes terminal or services, "
            "franka takes terminal, sim takes terminal or scripted, and a dry run has nothing to "
            "learn from."
        )

    def _hand_switch(self) -> Callable[[], None] | None:
        """What closes or opens a Franka's hand while it is guided, if it has one."""
        has_hand = self.franka is not None and self.franka.read().gripper is not None
        return self.franka.toggle_hand if self.franka and has_hand else None


@contextlib.contextmanager
def open_rig(
    name: str,
    *,
    start: Recording | None = None,
    seed: int = 0,
    fault: str | None = None,
    arm: str | None = None,
    config: str | None = None,
    ros_args: Sequence[str] = (),
) -> Iterator[Rig]:
    """Connects to the robot that `--robot` names, for a `with` block.

    Options meant for another kind of robot are refused. A dry run needs `start`, the recording
    whose first sample it begins from.
    """
    kind, _, scene = name.partition(":")
    check_robot_options(name, fault, arm, config, ros_args, guided=start is None)
    if kind == "ros":
        from ..ros import connect

        with connect(config, ros_args) as link:
            yield Rig(link.robot, link=link)
    elif kind == "franka":
        with _franka(scene, config) as robot:
            if not robot.has_realtime_kernel:
                tell(
                    "Without a real-time kernel, the Franka may stop for missed commands.", "yellow"
                )
            yield Rig(robot, franka=robot)
    elif kind == "sim":
        from ..sim import open_cell

        yield Rig(cell := open_cell(scene, seed, fault, arm=arm), cell=cell)
    else:
        assert start is not None
        yield Rig(FreeRobot(start))


def check_robot_options(
    name: str,
    fault: str | None,
    arm: str | None,
    config: str | None,
    ros_args: Sequence[str],
    *,
    guided: bool,
) -> None:
    """Refuses an unknown robot, options that are meant for another, and a dry run that would have
    to be `guided`."""
    kind = name.partition(":")[0]
    if not (name in ("free", "ros") or kind in ("sim", "franka")):
        raise RobotError(
            f"There is no robot {name!r}. Choose free, sim:SCENE, ros or franka:ADDRESS."
        )
    for flag, value, owner in (
        ("--fault", fault, "sim"),
        ("--arm", arm, "sim"),
        ("--config", config, "franka" if kind == "franka" else "ros"),
        ("--ros-args", ros_args, "ros"),
    ):
        if value and kind != owner:
            raise RobotError(f"{flag} is for --robot {owner}. Leave it out.")
    if kind == "ros" and config is None and not ros_args:
        raise RobotError(
            "--robot ros needs --config FILE. `kinetree preset NAME` prints one to start from."
        )
    if kind == "free" and guided:
        raise RobotError(
            "A dry run cannot be guided by hand. Choose sim:SCENE, ros or franka:ADDRESS."
        )


def _franka(address: str, file: str | None) -> FrankaRobot:
    """Connects to a Franka, with the limits, stiffness and grip force in the YAML `file`."""
    from ..control.compliant import STIFFNESS
    from ..franka import connect
    from ..ros.config import NO_OFFSET, Config, configured, read_parameters

    config = configured(read_parameters(file), file, topics=False) if file else Config()
    if config.tool_offset != NO_OFFSET:
        raise RobotError(f"{file}: a Franka's tool is set in Desk. Leave out tool_offset.")
    stiffness = config.controller.stiffness or STIFFNESS
    return connect(address, limits=config.limits, stiffness=stiffness, grip_n=config.gripper.effort)
