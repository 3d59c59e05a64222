"""Commanding a gripper."""

from rclpy.action import ActionClient
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ..model import Command, RobotError
from .config import Gripper


class GripperDriver:
    """Sends each new opening once. A grasp closes fully, and so squeezes what is in the way."""

    def __init__(self, node: Node, gripper: Gripper) -> None:
        self._gripper = gripper
        self._sent: float | None = None
        self._publisher = self._client = None
        if gripper.command_topic:
            self._publisher = node.create_publisher(Float64MultiArray, gripper.command_topic, 1)
        elif gripper.command_action:
            try:
                from control_msgs.action import GripperCommand
            except ImportError:
                raise RobotError(
                    "gripper.command_action needs control_msgs. Install "
                    "ros-$ROS_DISTRO-control-msgs, or use gripper.command_topic."
                ) from None
            self._client = ActionClient(node, GripperCommand, gripper.command_action)
            self._goal = GripperCommand.Goal

    def unheard(self) -> str | None:
        """The topic or action that nobody listens to, if so."""
        if self._publisher is not None and not self._publisher.get_subscription_count():
            return str(self._publisher.topic_name)
        if self._client is not None and not self._client.server_is_ready():
            return self._gripper.command_action
        return None

    def forget(self) -> None:
        """Someone else may have moved the gripper."""
        self._sent = None

    def send(self, command: Command) -> None:
        if command.gripper is None:
            return
        opening = 0.0 if command.grasp else command.gripper
        position = float((opening - self._gripper.opening_at_zero) / self._gripper.scale)
        if position == self._sent:
            return
        self._sent = position
        if self._publisher is not None:
            self._publisher.publish(Float64MultiArray(data=[position]))
        elif self._client is not None:
            goal = self._goal()
            goal.command.position, goal.command.max_effort = position, float(self._gripper.effort)
            self._client.send_goal_async(goal)
