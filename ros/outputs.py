"""How a command reaches a driver: as a pose with a wrench, as a twist, or as joint positions."""

import math
import threading
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ..control.compliant import MAX_STEP_PERIODS
from ..model import Command, Pose, RobotError
from ..model.channels import ZERO
from ..model.skills.path import shortened
from . import frames
from .config import Config
from .messages import fill_pose, fill_wrench
from .senses import Senses

if TYPE_CHECKING:
    from rclpy.publisher import Publisher

    from ..workcell.following import JointFollower

POSITION_GAIN_PER_S = 3.0
"""The feedback gain with which a twist closes the distance that the arm has fallen behind."""


class _Messages(threading.local):
    """The messages that an output fills again in each cycle. Each thread has its own, since one
    may hold the robot while another hangs in mid-command."""

    def __init__(self, config: Config) -> None:
        self.pose, self.wrench, self.twist = PoseStamped(), WrenchStamped(), TwistStamped()
        self.pose.header.frame_id = self.twist.header.frame_id = config.base_frame
        self.wrench.header.frame_id = config.target.wrench_frame_id


class Output(ABC):
    """Publishes commands in the form that a driver takes."""

    publishers: list["Publisher"]

    def __init__(self, node: Node, config: Config, senses: Senses) -> None:
        self._node, self._config, self._senses = node, config, senses
        self._clock, self._messages = node.get_clock(), _Messages(config)

    @abstractmethod
    def send(self, command: Command, end_effector: Pose) -> None:
        """Publishes a command. `end_effector` is the measured pose of the controller's end
        effector."""

    def stay(self, end_effector: Pose) -> None:
        """Stops the arm. The next command may begin from anywhere."""
        self.send(Command(end_effector @ self._config.tool_in_end_effector), end_effector)

    def follow(self, end_effector: Pose) -> None:
        """Keeps the driver's set point with an arm that is stopped, or guided by other means."""
        self.stay(end_effector)


def output_for(node: Node, config: Config, senses: Senses) -> Output:
    """The output for whichever topic is set in the section `target`."""
    target = config.target
    kind = JointOutput if target.joints_topic else TwistOutput if target.twist_topic else PoseOutput
    return kind(node, config, senses)


class PoseOutput(Output):
    """Publishes the end effector's target pose, and a wrench if the controller takes one."""

    def __init__(self, node: Node, config: Config, senses: Senses) -> None:
        super().__init__(node, config, senses)
        target = config.target
        self.publishers = [node.create_publisher(PoseStamped, target.pose_topic, 1)]
        if target.wrench_topic:
            self.publishers.append(node.create_publisher(WrenchStamped, target.wrench_topic, 1))

    def send(self, command: Command, end_effector: Pose) -> None:
        pose, wrench = frames.targets(self._config, command, end_effector)
        stamp, own = self._clock.now().to_msg(), self._messages
        messages = fill_pose(own.pose, pose, stamp), fill_wrench(own.wrench, wrench, stamp)
        for publisher, message in zip(self.publishers, messages, strict=False):
            publisher.publish(message)


class TwistOutput(Output):
    """Publishes the end effector's twist, along the base's axes, in m/s and rad/s."""

    def __init__(self, node: Node, config: Config, senses: Senses) -> None:
        super().__init__(node, config, senses)
        self._recent_targets, self._sent_at = list[Pose](), -math.inf
        self._delay_cycles = max(round(config.admittance.delay_s * config.rate_hz), 1)
        self.publishers = [node.create_publisher(TwistStamped, config.target.twist_topic, 1)]

    def send(self, command: Command, end_effector: Pose) -> None:
        pose = command.pose @ self._config.tool_in_end_effector.inverse()
        recent = self._recent_targets or [end_effector]
        steps = zip(recent[-1].step_to(pose), end_effector.step_to(recent[0]), strict=True)
        self._recent_targets = [*recent, pose][-self._delay_cycles :]
        now_s, config = 1e-9 * self._clock.now().nanoseconds, self._config
        # A late cycle makes a longer step, up to that of two periods.
        periods = min(max((now_s - self._sent_at) * config.rate_hz, 1.0), MAX_STEP_PERIODS)
        self._sent_at = now_s
        twist = np.array([config.rate_hz / periods * a + POSITION_GAIN_PER_S * b for a, b in steps])
        linear = shortened(twist[:3], config.limits.speed_m_s)
        self._publish([*linear, *shortened(twist[3:], config.limits.spin_rad_s)])

    def stay(self, end_effector: Pose) -> None:
        self._recent_targets = []
        self._publish(list(ZERO))

    def _publish(self, twist: list[float]) -> None:
        message = self._messages.twist
        v, w = message.twist.linear, message.twist.angular
        v.x, v.y, v.z, w.x, w.y, w.z = map(float, twist)
        message.header.stamp = self._clock.now().to_msg()
        self.publishers[0].publish(message)


class JointOutput(Output):
    """Publishes joint positions, in the order of the URDF's chain or in that of `joints.names`."""

    def __init__(self, node: Node, config: Config, senses: Senses) -> None:
        super().__init__(node, config, senses)
        self.publishers = [node.create_publisher(Float64MultiArray, config.target.joints_topic, 1)]
        self._follower: JointFollower | None = None
        self._link_in_tool, self._order, self._hindrance = Pose(), list[int](), ""

    def send(self, command: Command, end_effector: Pose) -> None:
        follower = self._follower = self._follower or self._start(end_effector)
        assert self._senses.arm is not None
        wanted = self._senses.arm.root_in_base.inverse() @ command.pose @ self._link_in_tool
        positions = follower.step(wanted, 1 / self._config.rate_hz)
        self.publishers[0].publish(Float64MultiArray(data=positions[self._order].tolist()))
        if follower.hindrance not in ("", self._hindrance):
            self._node.get_logger().warning(f"The arm cannot follow: {follower.hindrance}.")
        self._hindrance = follower.hindrance

    def stay(self, end_effector: Pose) -> None:
        """Publishes nothing, since the driver keeps its last set points."""
        self._follower = None

    def follow(self, end_effector: Pose) -> None:
        positions = self._start(end_effector).positions
        self.publishers[0].publish(Float64MultiArray(data=positions[self._order].tolist()))
        self.stay(end_effector)

    def _start(self, end_effector: Pose) -> "JointFollower":
        """A follower that starts from the measured joints.

        The tool's pose on the link is measured too, so that neither a tool set on the pendant nor
        the URDF's errors make the arm jump.
        """
        from ..workcell.following import JointFollower

        arm = self._senses.arm
        assert arm is not None and arm.kinematics is not None, "a command follows an observation"
        follower = JointFollower(arm.kinematics)
        follower.start(arm.latest)
        names = self._config.joints.names or follower.names
        if sorted(names) != sorted(follower.names):
            raise RobotError(
                f"joints.names must be these, in any order: {', '.join(follower.names)}."
            )
        self._order = [follower.names.index(name) for name in names]
        tool = end_effector @ self._config.tool_in_end_effector
        self._link_in_tool = tool.inverse() @ arm.pose_at(arm.latest)
        return follower
