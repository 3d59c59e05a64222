"""Poses that come as transforms on /tf and /tf_static, as those of AprilTag and ArUco do."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple

from ..model import Pose, RobotError
from .history import History, on_nodes_clock, pose_between, stamp_of

if TYPE_CHECKING:
    from rclpy.node import Node

PREFIX = "tf:"
MAX_TRANSFORMS = 2048
"""Transforms kept per frame: enough that a camera's late one still finds the arm's of that time."""


class _Link(NamedTuple):
    parent: str
    poses: History[Pose]
    static: bool


class FrameTree:
    """The recent transforms of every frame. As in tf2, each is kept at its own stamp, however late
    it comes."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, transform: Any, now_s: float, received_at: float, *, static: bool) -> None:
        """Stores a geometry_msgs/TransformStamped, unless its quaternion is far from unit
        length."""
        parent, child = transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
        if (link := self._links.get(child)) is None or link.parent != parent:
            link = self._links[child] = _Link(parent, History(child), static)
            link.poses.samples = deque(maxlen=MAX_TRANSFORMS)
        p, q = transform.transform.translation, transform.transform.rotation
        if abs((norm := math.hypot(q.w, q.x, q.y, q.z)) - 1) < 0.05:
            pose = Pose(p.x, p.y, p.z, q.w / norm, q.x / norm, q.y / norm, q.z / norm)
            samples = link.poses.samples
            t = stamp_of(transform.header) or on_nodes_clock(0.0, now_s, received_at)
            # A static transform replaces the last, and so does one whose clock has jumped back.
            while samples and (static or samples[-1][0] > t):
                samples.pop()
            # A driver that has lost its sensor may go on repeating the last transform.
            if not samples or t > samples[-1][0]:
                link.poses.keep(t, pose, received_at)

    def look_up(self, base: str, frame: str) -> tuple[float, Pose, float] | None:
        """Looks `frame` up in `base`, or returns None while no transforms of one time join them.

        Returns:
            The latest time that all links between the two have reached (infinite if all are
                static), the pose at that time, and when the stalest of those links was received.
        """
        ancestries = self._ancestry(base), self._ancestry(frame)
        if (
            common := next((each for each in ancestries[0] if each in ancestries[1]), None)
        ) is None:
            return None
        chains = [
            [self._links[child] for child in ancestry[: ancestry.index(common)]][::-1]
            for ancestry in ancestries
        ]
        if not all(link.poses.samples for chain in chains for link in chain):
            return None
        moving = [link.poses for chain in chains for link in chain if not link.static]
        t = min((each.samples[-1][0] for each in moving), default=math.inf)
        if any(each.samples[0][0] > t for each in moving):
            return None
        ends = [Pose(), Pose()]
        for side, chain in enumerate(chains):
            for link in chain:
                ends[side] @= link.poses.latest if link.static else link.poses.at(t, pose_between)
        return (
            t,
            ends[0].inverse() @ ends[1],
            min((m.fresh_at for m in moving), default=time.time()),
        )

    def _ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        frames = [frame]
        while frames[-1] in self._links and self._links[frames[-1]].parent not in frames:
            frames.append(self._links[frames[-1]].parent)
        return frames


class Listener:
    """Keeps a `FrameTree` up to date from /tf and /tf_static. The control loop polls it."""

    def __init__(self, node: Node) -> None:
        from .messages import BEST_EFFORT_DEEP, RECENT, message_type
        from .streams import Inbox

        kind = message_type("tf2_msgs.msg", "TFMessage", "A pose from tf")
        self._inboxes = (
            Inbox(node, kind, "/tf", BEST_EFFORT_DEEP),
            Inbox(node, kind, "/tf_static", RECENT),
        )
        self.tree, self._polled_s = FrameTree(), math.nan

    def poll(self, now_s: float) -> None:
        for inbox in self._inboxes if now_s != self._polled_s else ():
            for message, received_at in inbox.take():
                for each in message.transforms:
                    self.tree.add(each, now_s, received_at, static=inbox is self._inboxes[1])
        self._polled_s = now_s


class FramePoses(History[Pose]):
    """The poses of a tf frame in the base frame, each as old as the oldest transform between
    them."""

    def __init__(self, listener: Listener, base: str, topic: str) -> None:
        super().__init__(topic)
        self._listener, self.frame_id = listener, base.lstrip("/")
        if not (frame := topic.removeprefix(PREFIX).lstrip("/")):
            raise RobotError(f"{topic!r} names no frame. Give it as tf:FRAME.")
        self._frame, self._looked_up_t = frame, math.nan
        self.hint = (
            f"No transforms on /tf lead from {base} to {frame}. Start what publishes them, and "
            "have all stamped by one clock."
        )

    def poll(self, now_s: float) -> None:
        self._listener.poll(now_s)
        if (found := self._listener.tree.look_up(self.frame_id, self._frame)) is not None:
            t, pose, received_at = found
            if t != self._looked_up_t or t == math.inf:
                self._looked_up_t = t
                self.keep(min(on_nodes_clock(t, now_s, received_at), now_s), pose, received_at)
