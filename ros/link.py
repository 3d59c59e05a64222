"""A node with a robot on it, spinning in the background."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from ..engine import Executor, Robot
from ..engine.timing import SWITCH_INTERVAL_S
from ..model import Command, RobotError, Task
from ..model.files import StrPath
from . import preflight
from .config import configured, default_parameters, read_parameters
from .panel import Panel
from .reporting import Reporter
from .robot import CompliantRosRobot, RosRobot

if TYPE_CHECKING:
    from .mirror import Mirror

REPORT_PERIOD_S = 0.05
_FOREIGN_PARAMETERS = ("use_sim_time", "default_snapshot_")
"""Prefixes of the parameters that belong to rclpy and py_trees_ros, not to `Config`."""


class Link:
    """A ROS node with its robot and services, as `connect` returns it.

    Settings come from the file, and `ros_args` override them, as with any node's parameters.
    """

    def __init__(self, config: StrPath | None, ros_args: Sequence[str], name: str) -> None:
        given = {} if config is None else read_parameters(config)
        others = [
            Parameter(key, value=given.pop(key))
            for key in list(given)
            if key.startswith(_FOREIGN_PARAMETERS)
        ]
        self._context, self._updates = rclpy.Context(), list[Callable[[], None]]()
        try:
            # rclpy's own handlers would shut the context down before the robot could be held.
            rclpy.init(
                args=["--ros-args", *ros_args],
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        except Exception as error:
            raise RobotError(
                f"ROS did not start: {error}. Check what follows --ros-args."
            ) from None
        self.node = rclpy.create_node(name, context=self._context, parameter_overrides=others)
        try:
            self.config = configured(
                self._declare_parameters(given), str(config or "The ROS parameters")
            )
        except BaseException:
            self.node.destroy_node()
            self._context.try_shutdown()
            raise
        self._mirror: Mirror | None = None
        self._closing, self._updating = threading.Event(), threading.Lock()
        self._switch_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        self._thread = threading.Thread(target=self._spin, name="ros", daemon=True)
        self._thread.start()

    def __enter__(self) -> Link:
        return self

    def __exit__(self, *_: object) -> None:
        if "arm" in vars(self):
            self.arm.flush()
        self._closing.set()
        self._thread.join()
        self.node.destroy_node()
        self._context.try_shutdown()
        sys.setswitchinterval(self._switch_interval_s)

    @cached_property
    def arm(self) -> RosRobot:
        """The robot without any admittance control."""
        return RosRobot(self.node, self.config)

    @cached_property
    def robot(self) -> Robot:
        """The robot to run tasks on: `arm`, behind admittance control if that is enabled."""
        return CompliantRosRobot(self.arm) if self.config.admittance.enabled else self.arm

    @cached_property
    def panel(self) -> Panel:
        """The node's control services, which also act as a `Teacher`."""
        return Panel(self.node)

    @cached_property
    def _reporter(self) -> Reporter:
        return Reporter(self.node, self.config.base_frame)

    def check(
        self,
        task: Task | None = None,
        *,
        supervised: bool = False,
        start_at: str | int | None = None,
        objects: Mapping[str, str] | None = None,
    ) -> None:
        """Listens for a moment, and raises `RobotError` naming whatever is wrong with the set-up.

        Call it before each run or demonstration, with nothing touching the tool: it also zeroes the
        sensor. For a `task`, it then sets `controller.stiffness`, so that no cycle has to wait for
        that. With something in the gripper, this is left to the first command, which bears it.
        """
        self.arm.renew()
        preflight.check(self.node, self.arm, task, supervised, start_at, objects or {})
        if isinstance(self.robot, CompliantRosRobot):
            self.robot.zero(loaded=self.arm.gripper.is_grasping)
        stiffens = task is not None and self.config.controller.stiffness
        if stiffens and not self.arm.gripper.is_grasping:
            self.arm.prepare(Command(self.arm.read().pose))

    @contextlib.contextmanager
    def showing(self, executor: Executor, *, tree: bool = True) -> Iterator[None]:
        """Within the block, the services act on `executor` and the topics report on it.

        Pass `tree=False` if the executor's root is in a py_trees_ros tree of your own.
        """
        self.panel.attach(executor)
        self._reporter.show(executor)
        updates = [self._reporter.update]
        if tree:
            try:
                from .mirror import Mirror
            except ImportError:
                self.node.get_logger().info(
                    "py_trees_ros is not installed, so py-trees-tree-watcher and "
                    "py-trees-tree-viewer cannot show this run."
                )
            else:
                with self._updating:
                    self._mirror = self._mirror or Mirror(self.node, executor)
                    self._mirror.show(executor)
                    updates.append(self._mirror.update)
        self._updates = updates
        try:
            yield
        finally:
            self._update()
            self._updates, self.panel.executor = [], None
            time.sleep(REPORT_PERIOD_S)  # For the last messages to leave.

    def _declare_parameters(self, given: dict[str, object]) -> dict[str, object]:
        """Declares each setting as a read-only parameter, and returns the values after
        overrides."""
        fixed = ParameterDescriptor(dynamic_typing=True, read_only=True)
        values = {**default_parameters(), **given}
        for key, value in values.items():
            if isinstance(value, list | tuple):
                numbers = all(isinstance(item, int | float) for item in value)
                value = [float(item) if numbers else str(item) for item in value] or None
            values[key] = self.node.declare_parameter(key, value, fixed).value
        return {
            key: list(value) if hasattr(value, "tolist") else value for key, value in values.items()
        }

    def _update(self) -> None:
        with self._updating:
            for update in self._updates:
                update()

    def _spin(self) -> None:
        spinner = SingleThreadedExecutor(context=self._context)
        spinner.add_node(self.node)
        due = 0.0
        while not self._closing.is_set():
            spinner.spin_once(timeout_sec=REPORT_PERIOD_S)
            if time.monotonic() >= due:
                due = time.monotonic() + REPORT_PERIOD_S
                self._update()
        spinner.shutdown()
