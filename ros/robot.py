"""An arm's controller behind ROS 2 topics."""

import math
import time

from msgspec.structs import replace
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from ..control import Compliant
from ..engine import Robot
from ..engine.guard import within
from ..model import Command, Observation, Pose, RobotError
from ..model.channels import ZERO
from .config import Config
from .controller import Controller
from .gripper import GripperDriver
from .outputs import output_for
from .senses import Senses
from .services import call
from .status import Status

DELIVERY_TIMEOUT_S = 0.2
TARGET_FILTER_S = 1.0
"""How long a controller gets its target before it is stiffened. Franka's filters the target over
0.2 s, and would otherwise pull the tool towards its old one."""


class RosRobot(Robot):
    """A robot behind ROS topics, without admittance control. Its node must be spinning on
    another thread.

    `hold` may be called from any thread, even while `read` or `send` hangs. The last command stays
    with the controller after kinetree has ended.
    """

    def __init__(self, node: Node, config: Config) -> None:
        self.config, self.period_s = config, 1 / config.rate_hz
        self.senses, self.gripper = Senses(node, config), GripperDriver(node, config.gripper)
        self.controller, self._output = (
            Controller(node, config),
            output_for(node, config, self.senses),
        )
        self.publishers = self._output.publishers
        self.status = Status(node, config.controller, [self.publishers[0].topic_name])
        self.switch = (
            node.create_client(SetBool, config.guiding_service) if config.guiding_service else None
        )
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._signals = {
            name: node.create_publisher(Float64MultiArray, topic, latched)
            for name, topic in zip(config.outputs.names, config.outputs.topics, strict=True)
        }
        self.outputs = config.outputs.names
        self._weight, self._commanded = config.wrench.weight, False
        self._prepared, self._holds = False, 0
        self._bias: tuple[float, ...] | None = None
        self._following: Pose | None = None
        """The target pose while a person guides, and otherwise None."""

    def renew(self) -> None:
        """Forgets what may have changed since the last run: the controller's settings and,
        unless the gripper is grasping, the sensor's bias and the gripper's last command."""
        self._prepared = False
        if not self.gripper.is_grasping:
            self._bias, self._commanded = None, False
            self.gripper.forget()

    def prepare(self, command: Command) -> None:
        """Sets the controller up, once per run. Where that changes its stiffness, `command` is
        first sent for `TARGET_FILTER_S`. A hold from another thread breaks that off."""
        if self._prepared:
            return
        holds = self._holds
        ends_at = time.monotonic() + TARGET_FILTER_S * bool(self.config.controller.stiffness)
        while time.monotonic() < ends_at and holds == self._holds:
            self._publish(command)
            time.sleep(self.period_s)
        if holds == self._holds:
            self.controller.prepare()
            self._prepared = True

    def read(self) -> Observation:
        # The arm's own guiding mode may be another controller.
        if stop := self.status.poll(commanding=self.switch is None or self._following is None):
            raise RobotError(stop)
        seen = self.senses.observe()
        self.gripper.check_result()
        if seen.wrench is not None and self._weight.mass_kg and not self.config.admittance.enabled:
            seen = replace(
                seen, wrench=self._weight.subtracted_from(seen.wrench, seen.pose.quat_wxyz)
            )
        if not self._commanded:
            self._bias = seen.wrench
        if (followed := self._following) is not None:
            if not math.isfinite(sum(seen.pose)):
                raise RobotError(f"{self.senses.pose.topic} gave NaN, or no unit quaternion.")
            self._following = tool = within(self.config.limits, seen.pose, followed, self.period_s)
            self._follow(tool)
        return seen

    def send(self, command: Command) -> None:
        holds = self._holds
        self._publish(command)
        if holds == self._holds:
            self.prepare(command)
        if holds == self._holds:
            self.gripper.send(command)
        else:
            self.hold()  # Another thread held the robot meanwhile, and this may have undone that.

    def set_output(self, name: str, value: float) -> None:
        self._signals[name].publish(Float64MultiArray(data=[value]))

    def hold(self) -> None:
        """Holds the present pose, ends any hand-guiding, and waits for the controller to
        acknowledge that. A robot that was never commanded is left alone."""
        if self._following is not None:
            self.guide(False)
            return
        self._holds += 1
        self.senses.refresh()
        self.gripper.withdraw()
        if self._commanded and (end_effector := self.senses.end_effector) is not None:
            if not self.config.admittance.enabled:
                self._publish(Command(end_effector @ self.config.tool_in_end_effector))
            elif self.status.stop:
                # Otherwise the arm would step to its last set point as it is released.
                self._output.follow(end_effector)
            else:
                self._output.stay(end_effector)
            self.flush()

    def flush(self) -> None:
        """Waits for the controller to acknowledge the last command."""
        for publisher in (*self.publishers, *self._signals.values()):
            publisher.wait_for_all_acked(Duration(seconds=DELIVERY_TIMEOUT_S))

    def guide(self, on: bool) -> None:
        followed, self._following, self._commanded = self._following, None, True
        self.hold()
        if followed is not None and self.config.admittance.enabled:
            self._follow(followed)
        self.gripper.forget()
        if self.senses.end_effector is not None:
            tool = self.senses.end_effector @ self.config.tool_in_end_effector
            self.prepare(Command(tool))
            self._following = tool if on else None
        elif on:
            raise RobotError(f"No pose has come on {self.senses.pose.topic}. Call `check` first.")
        try:
            if self.switch is None:
                self.controller.loosen(on)
            else:
                purpose = f"switch hand-guiding {'on' if on else 'off'}"
                call(self.switch, SetBool.Request(data=on), purpose)
        except RobotError as error:
            raise RobotError(f"{error} Check the arm's mode before you let go of it.") from None

    def _follow(self, tool: Pose) -> None:
        """Keeps the target on the guided tool, so that the arm stays put when the stiffness
        returns."""
        if not self.config.admittance.enabled:
            self._publish(Command(tool))
        elif (end_effector := self.senses.end_effector) is not None:
            self._output.follow(end_effector)

    def _publish(self, command: Command) -> None:
        end_effector = self.senses.end_effector
        assert end_effector is not None, "a command follows an observation"
        self._commanded = True
        if self.config.target.yields_to_sensor:
            # The controller takes the tool's weight and the sensor's bias for a push.
            tool = end_effector @ self.config.tool_in_end_effector
            unbiased = [a - b for a, b in zip(command.wrench, self._bias or ZERO, strict=True)]
            command = replace(
                command, wrench=self._weight.subtracted_from(unbiased, tool.quat_wxyz)
            )
        self._output.send(command, end_effector)


class CompliantRosRobot(Compliant):
    """Admittance control of a stiff arm. A `guiding_service`, if set, does the hand-guiding
    instead."""

    def __init__(self, arm: RosRobot) -> None:
        config, self._arm = arm.config, arm
        super().__init__(
            arm,
            stiffness=config.admittance.stiffness,
            delay_s=config.admittance.delay_s,
            tool_mass_kg=config.wrench.mass_kg,
            tool_centre_m=config.wrench.centre_m,
            limits=config.limits,
            gravity=config.wrench.gravity,
        )

    def guide(self, on: bool) -> None:
        has_own_mode = self._arm.switch is not None
        if has_own_mode and not on:
            self._arm.guide(False)
        super().guide(on and not has_own_mode)
        self._arm.gripper.forget()
        if has_own_mode and on:
            self._arm.guide(True)
