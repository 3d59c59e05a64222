"""Commands a gripper through a topic or an action, and checks the action's results."""

from functools import cached_property
from typing import Any

from rclpy.action import ActionClient
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ..model import Command, RobotError
from .config import Gripper
from .messages import message_type
from .parameters import Parameters

SUCCEEDED = 4
"""The value of STATUS_SUCCEEDED in action_msgs/GoalStatus."""
FRANKA_SPEED_M_S, FRANKA_WIDEST_M = 0.1, 0.08


class GripperDriver:
    """Sends each new opening to the gripper once. A grasp closes fully, and so squeezes whatever
    is between the fingers."""

    def __init__(self, node: Node, gripper: Gripper) -> None:
        self._node, self._gripper = node, gripper
        self._wanted: tuple[float, bool] | None = None
        self._sent: tuple[float, bool] | None = None
        self._pending_future: Any = None
        """The future of the last goal's acceptance, and then that of its result."""
        self._name = ""
        self._publisher, self._actions = None, list[tuple[Any, str, Any]]()
        if gripper.command_topic:
            self._publisher = node.create_publisher(Float64MultiArray, gripper.command_topic, 1)
        elif gripper.command_action:
            for module, kind_name, name in _actions_of(gripper):
                kind = message_type(module, kind_name, "gripper.command_action")
                self._actions.append((ActionClient(node, kind, name), name, kind))

    def unheard(self) -> str | None:
        """The name of the command topic or action if nobody listens to it, and otherwise None."""
        if self._publisher is not None and not self._publisher.get_subscription_count():
            return str(self._publisher.topic_name)
        return next((name for own, name, _ in self._actions if not own.server_is_ready()), None)

    def ignored_effort(self) -> str:
        """A message if the gripper's controller ignores `gripper.effort`, and otherwise an empty
        one."""
        gripper, name = self._gripper, "max_effort_interface"
        if not (self._actions and gripper.action_type == "parallel" and gripper.effort):
            return ""
        if self._parameters.get([name]).get(name) != "":
            return ""
        return (
            f"{self._parameters.owner} ignores gripper.effort, and squeezes as its hardware is set "
            f"to. Give it a {name}, or limit the force there and set gripper.effort to 0."
        )

    @cached_property
    def _parameters(self) -> Parameters:
        """The parameters of the node that serves the action."""
        return Parameters(self._node, self._gripper.command_action.rpartition("/")[0])

    def forget(self) -> None:
        """Forgets the last command, since someone else may have moved the gripper."""
        self._wanted = self._sent = None

    @property
    def is_grasping(self) -> bool:
        """Whether the last command sent was a grasp."""
        return self._sent is not None and self._sent[1]

    def withdraw(self) -> None:
        """Drops a command that is still waiting to be sent: later, it might let go of a load."""
        self._wanted = self._sent

    def send(self, command: Command) -> None:
        if command.gripper is None:
            self.withdraw()
        else:
            self._wanted = (0.0 if command.grasp else float(command.gripper), command.grasp)
        # Franka's actions do not take over from one that is under way.
        busy = self._pending_future is not None and self._gripper.action_type == "franka"
        if self._wanted is None or self._wanted == self._sent or busy:
            return
        opening, grasp = self._sent = self._wanted
        position = float((opening - self._gripper.opening_at_zero) / self._gripper.scale)
        if self._publisher is not None:
            self._publisher.publish(Float64MultiArray(data=[position]))
        elif self._actions:
            client, self._name, kind = self._actions[-1 if grasp else 0]
            self._pending_future = client.send_goal_async(
                self._goal(kind.Goal(), position, opening, grasp)
            )

    def check_result(self) -> None:
        """Raises `RobotError` if the last goal was rejected or has failed. A stall is no
        failure, since the fingers then hold something."""
        if self._pending_future is None or not self._pending_future.done():
            return
        answer, self._pending_future = self._pending_future.result(), None
        if getattr(answer, "accepted", False):
            self._pending_future = answer.get_result_async()
            return
        if hasattr(answer, "accepted"):
            why = "it rejected the goal"
        elif getattr(result := answer.result, "stalled", False) or (
            answer.status == SUCCEEDED and getattr(result, "success", True)
        ):
            return
        else:
            why = getattr(result, "error", "") or "it aborted the goal"
        grasped = self.is_grasping
        self.forget()
        remedy = "Check the gripper."
        if grasped and "franka" in self._name and self._gripper.action_type != "franka":
            remedy = "A Franka Hand needs gripper.action_type: franka, with its node as the action."
        raise RobotError(f"{self._name} did not {'grasp' if grasped else 'move'}: {why}. {remedy}")

    def _goal(self, goal: Any, position: float, opening: float, grasp: bool) -> Any:
        gripper, effort = self._gripper, float(self._gripper.effort)
        if gripper.action_type == "franka":
            goal.width, goal.speed = min(max(opening, 0.0), FRANKA_WIDEST_M), FRANKA_SPEED_M_S
            if grasp:
                # The grasp aborts unless the final width is within epsilon of the goal's.
                goal.force, goal.epsilon.inner, goal.epsilon.outer = effort, 0.001, FRANKA_WIDEST_M
        elif gripper.action_type == "parallel":
            goal.command.name, goal.command.position = [gripper.joint], [position]
            goal.command.effort = [effort] if effort else []
        else:
            goal.command.position, goal.command.max_effort = position, effort
        return goal


def _actions_of(gripper: Gripper) -> list[tuple[str, str, str]]:
    """The module, the type and the name of the action that moves, and then of any that grasps."""
    name = gripper.command_action
    if gripper.action_type == "franka":
        return [
            ("franka_msgs.action", kind, f"{name}/{kind.lower()}") for kind in ("Move", "Grasp")
        ]
    kind = "ParallelGripperCommand" if gripper.action_type == "parallel" else "GripperCommand"
    return [("control_msgs.action", kind, name)]
