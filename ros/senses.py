"""A robot's topics as one observation."""

import math
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray

from ..model import Observation, Pose, RobotError
from ..model.channels import ZERO
from . import frames
from .config import Config
from .messages import pose_of, wrench_of
from .streams import Stream

TWIST_SMOOTHING_S = 0.03
GRIPPER_STALE_S = 1.0


class Senses:
    """Pose and wrench are taken at one instant: the latest that both have reached."""

    def __init__(self, node: Node, config: Config) -> None:
        self._clock, self._config, gripper = node.get_clock(), config, config.gripper
        self.pose = Stream(node, PoseStamped, config.pose_topic, pose_of)
        self.wrench = (
            Stream(node, WrenchStamped, config.wrench.topic, wrench_of)
            if config.wrench.topic
            else None
        )
        self.joints = (
            Stream(node, JointState, gripper.state_topic, _positions)
            if gripper.state_topic
            else None
        )
        self.grasp = (
            Stream(node, Bool, gripper.grasp_topic, lambda m: float(m.data))
            if gripper.grasp_topic
            else None
        )
        self.objects = {
            name: Stream(node, PoseStamped, topic, pose_of)
            for name, topic in zip(config.objects.names, config.objects.topics, strict=True)
        }
        self.extras = {
            name: Stream(node, Float64MultiArray, topic, lambda m: list(m.data))
            for name, topic in zip(config.extras.names, config.extras.topics, strict=True)
        }
        self.end_effector: Pose | None = None
        """The last one that was finite."""
        self._before: tuple[float, Pose] | None = None
        self._twist: tuple[float, ...] = ZERO

    def __iter__(self) -> Iterator[Stream[Any]]:
        streams = (
            self.pose,
            self.wrench,
            self.joints,
            self.grasp,
            *self.objects.values(),
            *self.extras.values(),
        )
        return (stream for stream in streams if stream is not None)

    def poll(self) -> float:
        """Takes in what has arrived, and returns the time on the node's clock."""
        now_s = float(1e-9 * self._clock.now().nanoseconds)
        for stream in self:
            stream.poll(now_s)
        if self.pose.samples and math.isfinite(sum(self.pose.latest)):
            self.end_effector = self.pose.latest
        return now_s

    def observe(self) -> Observation:
        now_s, config = self.poll(), self._config
        if silent := [stream.topic for stream in self if not stream.samples]:
            raise RobotError(f"Nothing has come on {', '.join(silent)} yet. Call `check` first.")
        fast: list[Stream[Any]] = [self.pose, *filter(None, [self.wrench])]
        self._refuse_stale(
            *((stream, config.limits.stale_s) for stream in fast),
            *((stream, GRIPPER_STALE_S) for stream in (self.joints, *self.extras.values())),
        )

        instant = min(stream.samples[-1][0] for stream in fast)
        end_effector, wrench = self.pose.at(instant, _pose_between), None
        if self.wrench is not None:
            wrench = frames.sensed(config, self.wrench.at(instant, _wrench_between), end_effector)
        tool = end_effector @ config.tool_in_end_effector
        return Observation(
            t=now_s,
            pose=tool,
            twist=self._twist_at(instant, tool),
            wrench=wrench,
            gripper=None if self.joints is None else self._opening(self.joints),
            grasp=None if self.grasp is None else self.grasp.latest,
            objects={name: stream.latest for name, stream in self.objects.items()},
            age_s=max(stream.age_s for stream in fast),
            object_ages_s={name: stream.age_s for name, stream in self.objects.items()},
            grasp_age_s=0.0 if self.grasp is None else self.grasp.age_s,
            extras={
                name if len(stream.latest) == 1 else f"{name}_{index}": value
                for name, stream in self.extras.items()
                for index, value in enumerate(stream.latest)
            },
        )

    def _refuse_stale(self, *watched: tuple[Stream[Any] | None, float]) -> None:
        for stream, limit_s in watched:
            if stream is not None and stream.age_s > limit_s:
                raise RobotError(
                    f"stale sensor data: nothing new on {stream.topic} for {stream.age_s:.2f} s"
                )

    def _twist_at(self, t: float, tool: Pose) -> tuple[float, ...]:
        if self._before is not None and (dt_s := t - self._before[0]) > 0:
            pairs = zip(self._twist, self._before[1].step_to(tool), strict=True)
            self._twist = tuple(
                (TWIST_SMOOTHING_S * old + step) / (TWIST_SMOOTHING_S + dt_s) for old, step in pairs
            )
        self._before = t, tool
        return self._twist

    def _opening(self, joints: Stream[dict[str, float]]) -> float:
        gripper = self._config.gripper
        # Several drivers may share the topic, each with joints of its own.
        for _, positions in reversed(joints.samples):
            if gripper.joint in positions:
                return gripper.opening_at_zero + gripper.scale * positions[gripper.joint]
        names = ", ".join(sorted({name for _, positions in joints.samples for name in positions}))
        raise RobotError(
            f"{joints.topic} has no joint {gripper.joint!r}. Set gripper.joint to one of {names}."
        )


def _positions(message: JointState) -> dict[str, float]:
    return dict(zip(message.name, message.position, strict=False))


def _pose_between(first: Pose, second: Pose, share: float) -> Pose:
    return first.moved([share * part for part in first.step_to(second)])


def _wrench_between(
    first: tuple[float, ...], second: tuple[float, ...], share: float
) -> tuple[float, ...]:
    return tuple(a + share * (b - a) for a, b in zip(first, second, strict=True))
