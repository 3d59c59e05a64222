"""Object poses that are reported steadily, but that the tool should not be sent after."""

import math
from collections.abc import Iterable

import numpy as np

from ..model import Pose, Recording
from ..model.channels import LEVER_M
from ..model.frozen import Array
from ..model.measurements.tool import downwards
from ..model.objects.frame import Frame
from .trail import gap_m

JUMP_M = 0.02
"""A pose this far from the previous one, with 4° as 1 cm, has jumped."""
TIPPED_RAD, TIPPED_AT_ONCE_RAD = math.radians(25), JUMP_M / LEVER_M
"""How much more an object may be tilted than it was ever shown, and how much if it got so by a
jump. Markers have a second, tilted solution, which trackers take for seconds at a time."""
NEAR_SHARE = 2 / 3
"""The share of its reach within which the tool is among what surrounds an object."""


class Doubts:
    """Knows how each object has stood, and from where it has leapt."""

    def __init__(self, recordings: Iterable[Recording] = ()) -> None:
        self._recordings = list(recordings)
        self._downs: dict[str, Array] = {}
        """(N, 3) for each object, the directions in its own frame that have pointed down."""
        self._firsts: dict[str, Pose] = {}
        self._leapt_from: dict[str, Pose] = {}
        self._has_leapt: set[str] = set()

    def meet(self, name: str, pose: Pose) -> None:
        """Notes an object's first pose, which shows how it stands if no recording does."""
        self._firsts[name] = pose
        self._downs.pop(name, None)

    def forget(self, name: str) -> None:
        self._leapt_from.pop(name, None)
        self._has_leapt.discard(name)

    def leapt(self, name: str, before: Pose) -> None:
        """Notes that an object has left `before` more suddenly than it could have."""
        self._leapt_from.setdefault(name, before)
        self._has_leapt.add(name)

    def clear_of(self, tool: Pose, poses: dict[str, Pose], reach_m: float) -> None:
        """Forgets each leap once the tool is away from both of its ends, and can approach anew."""
        for name, before in list(self._leapt_from.items()) if self._leapt_from else ():
            if min(tool.distance_to(before), tool.distance_to(poses[name])) > NEAR_SHARE * reach_m:
                del self._leapt_from[name]

    def about(self, name: str, pose: Pose, frame: Frame) -> str | None:
        """Why `frame` should not be placed by this pose of the object, or None if it may be."""
        if frame.oriented and (downs := self._downs_of(name)) is not None:
            tipped_rad = math.acos(min((downs @ downwards(np.array([pose.quat_wxyz]))[0]).max(), 1))
            if tipped_rad > (TIPPED_AT_ONCE_RAD if name in self._has_leapt else TIPPED_RAD):
                return (
                    f"{name} seems tipped over by {math.degrees(tipped_rad):.0f}°. Set it upright, "
                    "or check its marker"
                )
        before = self._leapt_from.get(name)
        now = frame.placed(pose, pose)
        if before is not None and gap_m(frame.placed(before, pose, now), now) > JUMP_M:
            turned_rad = math.hypot(*before.step_to(pose)[3:])
            return (
                f"{name} seems to have leapt by {100 * before.distance_to(pose):.0f} cm and "
                f"{math.degrees(turned_rad):.0f}° beside the tool"
            )
        return None

    def _downs_of(self, name: str) -> Array | None:
        if name not in self._downs and name in self._firsts:
            shown = [each.poses(name)[:, 3:] for each in self._recordings if name in each.objects]
            quats = np.vstack(shown or [np.array(self._firsts[name].quat_wxyz)])
            self._downs[name] = downwards(quats[np.isfinite(quats).all(axis=1)])
        return self._downs.get(name)
