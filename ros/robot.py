"""An arm's controller behind ROS 2 topics."""

import math

from msgspec.structs import replace
from rclpy.duration import Duration
from rclpy.node import Node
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

DELIVERY_TIMEOUT_S = 0.2


class RosRobot(Robot):
    """A robot behind ROS topics, without admittance control. Its node must be spinning on
    another thread."""

    def __init__(self, node: Node, config: Config) -> None:
        self.config, self.period_s = config, 1 / config.rate_hz
        self.senses, self.gripper = Senses(node, config), GripperDriver(node, config.gripper)
        self.controller, self._output = (
            Controller(node, config),
            output_for(node, config, self.senses),
        )
        self.publishers = self._output.publishers
        self.switch = (
            node.create_client(SetBool, config.guiding_service) if config.guiding_service else None
        )
        self._weight, self._commanded = config.wrench.weight, False
        self._prepared = False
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

    def read(self) -> Observation:
        seen = self.senses.observe()
        self.gripper.check_result()
        if seen.wrench is not None and self._weight.mass_kg and not self.config.admittance.enabled:
            seen = replace(
                seen, wrench=self._weight.subtracted_from(seen.wrench, seen.pose.quat_wxyz)
            )
        if not self._commanded:
            self._bias = seen.wrench
        if self._following is not None:
            if not math.isfinite(sum(seen.pose)):
                raise RobotError(f"{self.senses.pose.topic} gave NaN, or no unit quaternion.")
            self._following = within(self.config.limits, seen.pose, self._following, self.period_s)
            self._follow(self._following)
        return seen

    def send(self, command: Command) -> None:
        self._publish(command)
        self._prepare()
        self.gripper.send(command)

    def hold(self) -> None:
        """Holds the present pose, and waits for the controller to acknowledge that. A robot that
        was never commanded is left alone."""
        self.senses.poll()
        self.gripper.withdraw()
        if self._commanded and (end_effector := self.senses.end_effector) is not None:
            if self.config.admittance.enabled:
                self._output.stay(end_effector)
            else:
                self._publish(Command(end_effector @ self.config.tool_in_end_effector))
            for publisher in self.publishers:
                publisher.wait_for_all_acked(Duration(seconds=DELIVERY_TIMEOUT_S))

    def guide(self, on: bool) -> None:
        followed, self._following, self._commanded = self._following, None, True
        self.hold()
        if followed is not None and self.config.admittance.enabled:
            self._follow(followed)
        self._prepare()
        self.gripper.forget()
        if on and self.senses.end_effector is not None:
            self._following = self.senses.end_effector @ self.config.tool_in_end_effector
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

    def _prepare(self) -> None:
        """Prepares the controller once per run. Call it only after sending a target, or the new
        stiffness would pull towards the old one."""
        if not self._prepared:
            self.controller.prepare()
            self._prepared = True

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
        )

    def guide(self, on: bool) -> None:
        super().guide(on and self._arm.switch is None)
        self._arm.gripper.forget()
        if self._arm.switch is not None:
            self._arm.guide(on)
