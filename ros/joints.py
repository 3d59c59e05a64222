"""An arm's joint states and URDF, and the end effector's pose from them."""

from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ..model import Pose, RobotError
from ..model.frozen import Array
from ..recordings.arms.kinematics import Kinematics
from ..recordings.arms.urdf import Urdf
from .config import Config
from .history import History
from .messages import LATCHED
from .streams import Stream


class Joints(Stream[Array]):
    """The positions, (joints,) in rad, of the joints that carry `joints.link`, in the order of
    the chain. There are no samples until the URDF has arrived."""

    def __init__(self, node: Node, config: Config) -> None:
        joints = config.joints
        super().__init__(node, JointState, joints.state_topic, self._positions)
        self._config, self._names = config, list[str]()
        self.kinematics: Kinematics | None = None
        self.root_in_base = Pose()
        self._description = None
        if joints.urdf:
            self._load_urdf(joints.urdf)
        else:
            topic = joints.description_topic
            self._description = Stream[str](node, String, topic, lambda m: m.data, LATCHED)
            self.hint = f"No URDF has come on {topic}. Correct the name, or set joints.urdf."

    def poll(self, now_s: float) -> None:
        if self.kinematics is None and self._description is not None:
            self._description.poll(now_s)
            if self._description.samples:
                self._load_urdf(self._description.latest)
        super().poll(now_s)

    def pose_at(self, positions: Array) -> Pose:
        """The pose of `joints.link` in the base frame, for `positions` (joints,) in rad."""
        assert self.kinematics is not None, "positions follow the URDF"
        return self.root_in_base @ Pose(*self.kinematics.poses(positions[None])[0].tolist())

    def _load_urdf(self, source: str) -> None:
        urdf, base = Urdf.read(source), self._config.base_frame
        kinematics = Kinematics(urdf.path_to(urdf.link(self._config.joints.link)))
        if urdf.arm_of(urdf.link(base)):
            raise RobotError(f"The base frame {base} moves with a joint. Choose a fixed link.")
        if to_base := urdf.path_to(base):
            self.root_in_base = Pose(*Kinematics(to_base).poses(np.zeros((1, 0)))[0]).inverse()
        self.kinematics, self._names = kinematics, [joint.name for joint in kinematics.driven]
        self.hint = f"It must carry sensor_msgs/JointState with all of {', '.join(self._names)}."

    def _positions(self, message: Any) -> Array | None:
        """(joints,) a JointState's positions in rad, or None if it lacks any joint of the chain."""
        # Several drivers may share the topic, each with joints of its own.
        known = dict(zip(message.name, message.position, strict=False))
        if not self._names or not known.keys() >= set(self._names):
            return None
        return np.array([known[name] for name in self._names])


class ComputedPoses(History[Pose]):
    """The end effector's poses by forward kinematics, unless the pose topic publishes first."""

    def __init__(self, joints: Joints, base: str, published: History[Pose] | None) -> None:
        super().__init__(joints.topic if published is None else published.topic)
        self._joints, self._published, self._base, self._seen = joints, published, base, 0

    def poll(self, now_s: float) -> None:
        joints, published = self._joints, self._published
        if published is not None:
            published.poll(now_s)
            if published.samples:
                self.samples, self.count = published.samples, published.count
                self.frame_id, self.fresh_at = published.frame_id, published.fresh_at
                return
        joints.poll(now_s)
        self.hint, self.frame_id = (
            f"Nor can it be computed from {joints.topic}. {joints.hint}",
            self._base,
        )
        if joints.count > self._seen:
            self._seen, self._published, self.topic = joints.count, None, joints.topic
            self.keep(joints.samples[-1][0], joints.pose_at(joints.latest), joints.fresh_at)
