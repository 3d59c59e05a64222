"""Combines a robot's sensor topics into one observation."""

import math
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray

from ..model import Observation, Pose, RobotError
from ..model.channels import ZERO
from . import frames, tf
from .config import Config
from .history import History, pose_between
from .messages import pose_of
from .streams import Stream
from .wrenches import Wrenches

if TYPE_CHECKING:
    from . import joints as arm_joints

TWIST_SMOOTHING_S = 0.03
"""Time constant of the low-pass filter on the twist, which is differentiated from poses."""
GRIPPER_STALE_S = 1.0
"""The timeout for the gripper's joint states and for extra channels."""
HUNG_S = 0.02
"""A thread that polls for longer than this is taken to hang."""


class Senses:
    """All of a robot's sensor streams. Iterating yields those that must publish before a run."""

    def __init__(self, node: Node, config: Config) -> None:
        self._clock, self._config, gripper = node.get_clock(), config, config.gripper
        self._node, self._polling = node, threading.RLock()
        self._listener: tf.Listener | None = None
        self.arm: arm_joints.Joints | None = None
        published = self._poses_on(config.pose_topic) if config.pose_topic else None
        if config.joints.link:
            from .joints import ComputedPoses, Joints  # They load MuJoCo, for the kinematics.

            self.arm = Joints(node, config)
            published = ComputedPoses(self.arm, config.base_frame, published)
        assert published is not None
        self.pose: History[Pose] = published
        self.wrench = Wrenches(node, config.wrench.topic) if config.wrench.topic else None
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
            name: self._poses_on(topic)
            for name, topic in zip(config.objects.names, config.objects.topics, strict=True)
        }
        self.optional: set[str] = set()
        """The objects that may be absent, and whose topics may then be silent."""
        self.extras = {
            name: Stream(node, Float64MultiArray, topic, lambda m: list(m.data))
            for name, topic in zip(config.extras.names, config.extras.topics, strict=True)
        }
        self.end_effector: Pose | None = None
        """The last finite pose of the controller's end effector."""
        self._previous: tuple[float, Pose] | None = None
        self._twist: tuple[float, ...] = ZERO

    def __iter__(self) -> Iterator[History[Any]]:
        streams = (
            self.pose,
            self.arm if self._config.target.joints_topic else None,
            self.wrench,
            self.joints,
            self.grasp,
            *(s for name, s in self.objects.items() if s.samples or name not in self.optional),
            *self.extras.values(),
        )
        return (stream for stream in streams if stream is not None)

    def poll(self) -> float:
        """Polls every stream, and returns the time in s on the node's clock."""
        now_s = float(1e-9 * self._clock.now().nanoseconds)
        with self._polling:
            for stream in (
                *self,
                *(s for n in self.optional if not (s := self.objects[n]).samples),
            ):
                stream.poll(now_s)
            if self.pose.samples and math.isfinite(sum(self.pose.latest)):
                self.end_effector = self.pose.latest
        return now_s

    def refresh(self) -> None:
        """Polls from any thread. If another hangs while polling, `end_effector` stays as it is."""
        if self._polling.acquire(timeout=HUNG_S):
            try:
                self.poll()
            finally:
                self._polling.release()

    def observe(self) -> Observation:
        """The present observation. Raises `RobotError` if a stream is silent or stale.

        Pose and wrench are interpolated to one instant: the latest that both have reached.
        """
        with self._polling:
            return self._observation(self.poll())

    def _observation(self, now_s: float) -> Observation:
        config = self._config
        if silent := [stream.topic for stream in self if not stream.samples]:
            raise RobotError(f"Nothing has come on {', '.join(silent)} yet. Call `check` first.")
        fast: list[History[Any]] = [self.pose, *filter(None, [self.wrench])]
        self._refuse_stale(
            *((stream, config.limits.stale_s) for stream in fast),
            (self.arm if config.target.joints_topic else None, config.limits.stale_s),
            *((stream, GRIPPER_STALE_S) for stream in (self.joints, *self.extras.values())),
        )

        instant = min(stream.samples[-1][0] for stream in fast)
        end_effector, wrench = self.pose.at(instant, pose_between), None
        if self.wrench is not None:
            wrench = frames.sensed(config, self.wrench.at(instant, _wrench_between), end_effector)
        tool = end_effector @ config.tool_in_end_effector
        heard = [(name, stream) for name, stream in self.objects.items() if stream.samples]
        return Observation(
            t=now_s,
            pose=tool,
            twist=self._twist_at(instant, tool),
            wrench=wrench,
            gripper=None if self.joints is None else self._opening(self.joints),
            grasp=None if self.grasp is None else self.grasp.latest,
            objects={name: stream.latest for name, stream in heard},
            age_s=max(stream.age_s for stream in fast),
            object_ages_s={name: stream.age_s for name, stream in heard},
            grasp_age_s=0.0 if self.grasp is None else self.grasp.age_s,
            extras={
                name if len(stream.latest) == 1 else f"{name}_{index}": value
                for name, stream in self.extras.items()
                for index, value in enumerate(stream.latest)
            },
        )

    def _poses_on(self, topic: str) -> History[Pose]:
        if not topic.startswith(tf.PREFIX):
            return Stream(self._node, PoseStamped, topic, pose_of)
        self._listener = self._listener or tf.Listener(self._node)
        return tf.FramePoses(self._listener, self._config.base_frame, topic)

    def _refuse_stale(self, *watched: tuple[History[Any] | None, float]) -> None:
        for stream, timeout_s in watched:
            if stream is not None and stream.age_s > timeout_s:
                raise RobotError(
                    f"stale sensor data: nothing new on {stream.topic} for {stream.age_s:.2f} s"
                )

    def _twist_at(self, t: float, tool: Pose) -> tuple[float, ...]:
        """(6,) the filtered twist in m/s and rad/s in the base frame, updated with the pose at
        `t`."""
        if not math.isfinite(sum(tool)):
            return self._twist
        if self._previous is not None and (dt_s := t - self._previous[0]) > 0:
            pairs = zip(self._twist, self._previous[1].step_to(tool), strict=True)
            self._twist = tuple(
                (TWIST_SMOOTHING_S * old + step) / (TWIST_SMOOTHING_S + dt_s) for old, step in pairs
            )
        self._previous = t, tool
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


def _wrench_between(
    first: tuple[float, ...], second: tuple[float, ...], share: float
) -> tuple[float, ...]:
    """Interpolates linearly between two (6,) wrenches in N and Nm."""
    return tuple(a + share * (b - a) for a, b in zip(first, second, strict=True))
