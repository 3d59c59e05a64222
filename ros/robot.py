"""A Cartesian impedance controller behind ROS 2 topics."""

import threading

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_srvs.srv import SetBool

from ..engine import Robot
from ..model import Command, Observation, RobotError
from . import frames
from .config import Config
from .gripper import GripperDriver
from .messages import fill_pose, fill_wrench
from .senses import Senses

SWITCH_S = 5.0
DELIVERY_S = 0.2


class RosRobot(Robot):
    """Its node must be spinning on another thread."""

    def __init__(self, node: Node, config: Config) -> None:
        self.config, self.period_s, self._clock = config, 1 / config.rate_hz, node.get_clock()
        self.senses, self.gripper = Senses(node, config), GripperDriver(node, config.gripper)
        target = config.target
        self._pose, self._wrench = PoseStamped(), WrenchStamped()
        self._pose.header.frame_id = config.base_frame
        self._wrench.header.frame_id = target.wrench_frame_id
        self.publishers = [node.create_publisher(PoseStamped, target.pose_topic, 1)]
        if target.wrench_topic:
            self.publishers.append(node.create_publisher(WrenchStamped, target.wrench_topic, 1))
        self.switch = (
            node.create_client(SetBool, config.guiding_service) if config.guiding_service else None
        )
        self._guided = self._commanded = False

    def read(self) -> Observation:
        observation = self.senses.observe()
        if self._guided:
            # A target that follows the tool frees it, and is right when the stiffness returns.
            self._stay()
        return observation

    def send(self, command: Command) -> None:
        self._publish(command)
        self.gripper.send(command)

    def hold(self) -> None:
        """Returns once the controller has the command. A robot never commanded is left alone."""
        if self._commanded:
            self.senses.poll()
            self._stay()
            for publisher in self.publishers:
                publisher.wait_for_all_acked(Duration(seconds=DELIVERY_S))

    def guide(self, on: bool) -> None:
        self._guided = self._commanded = True
        self.hold()
        self.gripper.forget()
        self._guided = on
        if self.switch is None:
            return
        answered = threading.Event()
        answer = self.switch.call_async(SetBool.Request(data=on))
        answer.add_done_callback(lambda _: answered.set())
        if not answered.wait(SWITCH_S) or not answer.result().success:
            why = answer.result().message if answered.is_set() else "no answer"
            raise RobotError(
                f"{self.switch.srv_name} did not switch hand-guiding {'on' if on else 'off'}: "
                f"{why}. Check the arm's mode before you let go of it."
            )

    def _stay(self) -> None:
        if self.senses.end_effector is not None:
            self._publish(Command(self.senses.end_effector @ self.config.tool_in_end_effector))

    def _publish(self, command: Command) -> None:
        assert self.senses.end_effector is not None, "a command follows an observation"
        pose, wrench = frames.targets(self.config, command, self.senses.end_effector)
        stamp = self._clock.now().to_msg()
        messages = fill_pose(self._pose, pose, stamp), fill_wrench(self._wrench, wrench, stamp)
        for publisher, message in zip(self.publishers, messages, strict=False):
            publisher.publish(message)
        self._commanded = True
