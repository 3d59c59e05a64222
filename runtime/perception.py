"""Keeps lost, stale and implausible readings of objects and of the grasp away from the tree."""

import math
from collections.abc import Collection
from typing import NamedTuple

from msgspec.structs import replace

from ..cython_ext.rigid import distance, is_near
from ..model import Observation, Pose
from ..model.channels import LEVER_M
from ..model.errors import Halt
from ..model.objects.anchors import REACH_M
from ..model.skills.kinds import WINDOW_S
from .doubts import JUMP_M, Doubts

LASTING_S = 0.5
"""A pose that has jumped is not believed until it has lasted this long."""
MOVED_SHARE = 0.02
"""The share of its widest opening by which a gripper must move to confirm a change of grasp."""


class _Jump(NamedTuple):
    """A pose that is not believed yet."""

    first: Pose
    began_at: float
    latest: Pose
    steady_since: float
    explained_m: float
    """How far the tool had gone since the object was last believed, and so might have moved it,
    and how far the object fell if the fingers had just moved."""


class Perception:
    """Leaves out each object whose pose cannot be trusted now, and steadies the grasp signal."""

    def __init__(
        self,
        stale_s: float,
        elsewhere: Collection[str] = (),
        doubts: Doubts | None = None,
        reach_m: float = REACH_M,
    ) -> None:
        """`elsewhere` names the objects that are known not to lie at the base's origin."""
        self.lost_reasons: dict[str, str] = {}
        """Why each object was last left out."""
        self.revised: set[str] = set()
        """The objects whose very first pose has just turned out to be an outlier."""
        self.doubts, self._reach_m = doubts or Doubts(), reach_m
        self._stale_s, self._elsewhere = stale_s, set(elsewhere)
        self._poses: dict[str, Pose] = {}
        self._first_seen: dict[str, float] = {}
        self._jumps: dict[str, _Jump] = {}
        self._tools: dict[str, Pose] = {}
        """Where the tool was as each object was last measured."""
        self._grasp: float | None = None
        self._grasp_seen_at = self._grasp_agreed_at = self._fingers_moved_at = -math.inf
        self._opening = self._widest = 0.0

    def filtered(self, seen: Observation) -> Observation:
        """The observation without untrusted objects, and with a debounced grasp signal. Raises
        `Halt` if the grasp signal is lost."""
        poses, ages_s, lost = self._poses, seen.object_ages_s, None
        opening = seen.gripper
        if opening is not None and abs(opening - self._opening) > MOVED_SHARE * self._widest:
            self._widest = max(self._widest, abs(opening))
            self._opening, self._fingers_moved_at = opening, seen.t
        for name, pose in seen.objects.items():
            before = poses.get(name)
            if (
                before is not None
                and (not ages_s or ages_s.get(name, 0.0) <= self._stale_s)
                and is_near(before, pose, LEVER_M, JUMP_M)
            ):
                poses[name] = pose
                if not ages_s or pose != before:  # An old pose says nothing of the time since.
                    self._tools[name] = seen.pose
                if self._jumps:
                    self._jumps.pop(name, None)
            elif reason := self._reason_lost(name, pose, ages_s.get(name, 0.0), seen):
                self.lost_reasons[name], lost = reason, {name, *(lost or ())}
        self.doubts.clear_of(seen.pose, poses, self._reach_m)
        if lost:
            seen = replace(seen, objects={n: p for n, p in seen.objects.items() if n not in lost})
        if seen.grasp is None and self._grasp is None:
            return seen
        grasp = self._steady_grasp(seen)
        return seen if grasp == seen.grasp else replace(seen, grasp=grasp)

    def forget(self, name: str) -> None:
        """Takes the next pose of that name for the first, as it now means another object."""
        for known in (self._poses, self._jumps, self.lost_reasons):
            known.pop(name, None)
        self.doubts.forget(name)

    def tool_when_seen(self, name: str) -> Pose:
        """Where the tool was when a believed object's pose was last news."""
        return self._tools[name]

    def has_heard_of(self, name: str) -> bool:
        """Whether the robot has ever reported the object, with a trusted pose or not."""
        return name in self._poses or name in self.lost_reasons

    def _reason_lost(self, name: str, pose: Pose, age_s: float, seen: Observation) -> str | None:
        """Why an object's pose cannot be believed. If it can, stores it and returns None."""
        if not age_s <= self._stale_s:
            return f"its pose is {age_s:.1f} s old"
        at_origin = not any(pose.position)
        if not (math.isfinite(sum(pose)) and 0.9 < math.hypot(*pose.quat_wxyz) < 1.1) or (
            at_origin and name in self._elsewhere
        ):
            return "its pose is all zeros, or no pose at all"
        if name not in self._poses:
            self._first_seen[name] = seen.t
            self.doubts.meet(name, pose)
        elif not self._has_settled(name, pose, seen):
            return "its pose jumps about"
        self._poses[name], self._tools[name] = pose, seen.pose
        self._jumps.pop(name, None)
        if not at_origin:
            self._elsewhere.add(name)
        return None

    def _has_settled(self, name: str, pose: Pose, seen: Observation) -> bool:
        """Whether a pose follows on from the last one that was believed, or has lasted since it
        jumped. A jump that nothing explains is passed on to `doubts`."""
        t, before, tool = seen.t, self._poses[name], self._tools[name]
        carried = seen.pose @ tool.inverse() @ before
        at_hand = tool.distance_to(before) < self._reach_m and name not in self._jumps
        if _are_alike(before, pose) or (at_hand and _are_alike(carried, pose)):
            return True
        dropped = at_hand and t - self._fingers_moved_at < LASTING_S
        explained_m = distance(tool, seen.pose, LEVER_M) + dropped * before.distance_to(pose)
        jump = self._jumps.get(name) or _Jump(pose, t, pose, t, explained_m)
        since = jump.steady_since if _are_alike(jump.latest, pose) else t
        self._jumps[name] = jump._replace(latest=pose, steady_since=since)
        known_s = jump.began_at - self._first_seen[name]
        if t - since < min(LASTING_S, known_s):
            return False
        if known_s < LASTING_S:
            self.revised.add(name)
            self.doubts.meet(name, pose)
        elif distance(before, pose, LEVER_M) > JUMP_M + jump.explained_m and (
            # What falls or rolls is seen at several places on its way.
            jump.first.distance_to(pose) < JUMP_M / 2
        ):
            self.doubts.leapt(name, before)
        return True

    def _steady_grasp(self, seen: Observation) -> float | None:
        """The debounced grasp signal. A change counts once it has lasted, or at once if the fingers
        have moved to match."""
        t, grasp = seen.t, seen.grasp
        if grasp is None or not math.isfinite(grasp) or not seen.grasp_age_s <= self._stale_s:
            if seen.grasp_age_s > self._stale_s or t - self._grasp_seen_at > self._stale_s:
                raise Halt("stale sensor data: the grasp signal is lost")
            return self._grasp
        self._grasp_seen_at, agreed_at = t, self._grasp_agreed_at
        if (
            (not grasp) == (not self._grasp)
            or t - agreed_at > WINDOW_S
            or self._fingers_moved_at > (t - LASTING_S if grasp else agreed_at)
        ):
            self._grasp, self._grasp_agreed_at = grasp, t
        return self._grasp


def _are_alike(first: Pose, second: Pose) -> bool:
    return is_near(first, second, LEVER_M, JUMP_M)
