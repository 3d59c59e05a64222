"""How far a stretch of a way must keep from each solid."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ..model import Pose
from ..model.frozen import Array
from .shapes import TOOL, Scene

RESTING_M = 0.003
"""How far shapes may seem to overlap where they only touch, as when a load stands on a table."""
SLOPE, LINGERING_M = 0.3, 0.015
"""Beyond this distance from an end of a stretch, the clearance must grow at this slope."""


class Clearance:
    """Tells whether a pose is clear, on a stretch from `start` to `end`.

    A stretch keeps a margin, except that it may leave from and arrive at something that is closer.
    It may overlap the task's `own` objects as far as its ends do, since fingers go around a part.
    It may go on doing so for `shown_m` from each end, where it goes as was demonstrated, as down
    the sides of a bottle. A stretch that `touches` keeps no margin, and its own objects do not
    count.
    """

    def __init__(
        self,
        scene: Scene,
        start: Pose,
        end: Pose,
        margin_m: float,
        own: Collection[str],
        *,
        touches: bool = False,
        is_guessed: bool = False,
        shown_m: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self._scene, self._ends, self._seen_m = scene, (start[:3], end[:3]), 2 * margin_m
        is_own = np.array([each.name in own for each in scene.standing], dtype=bool)
        rests = np.array([touches or each.name != TOOL for each in scene.moving], dtype=bool)
        least = np.where(is_own | is_guessed, -np.inf, -RESTING_M * rests[:, None])
        self._most = least if touches else np.where(is_own, 0.0, margin_m)
        self._lingering_m = [np.maximum(is_own * each, LINGERING_M) for each in shown_m]
        slack_m = np.where(is_own, 2 * RESTING_M, RESTING_M / 3)
        self._at_start = scene.gaps(start, self._seen_m) - slack_m
        at_end = scene.gaps(end, self._seen_m)
        self._at_end = np.maximum(at_end - slack_m, least)
        others = np.where(is_own, np.inf, at_end).min(axis=0, initial=self._seen_m)
        self.end_m = float(others.min(initial=self._seen_m))
        self.nearest = scene.standing[others.argmin()].name if len(others) else ""
        """What is nearest at the end, but for the task's own objects. `end_m` is its distance."""

    def blocker(self, pose: Sequence[float], more_m: float = 0.0) -> tuple[str, str] | None:
        """What would come too near to what at that pose, with a margin that is `more_m` wider."""
        from_start, to_end = (
            SLOPE * np.maximum(math.dist(pose[:3], end) - lingering_m, 0.0)
            for end, lingering_m in zip(self._ends, self._lingering_m, strict=True)
        )
        needed = np.minimum(self._at_start + from_start, self._at_end + to_end)
        needed = np.minimum(needed, self._most + more_m * (self._most > 0))
        short = needed - self._scene.gaps(pose, self._seen_m)
        if not short.size or short.max() <= 0:
            return None
        mover, other = np.unravel_index(short.argmax(), short.shape)
        return self._scene.moving[mover].name, self._scene.standing[other].name

    def blocked(self, poses: Array, more_m: float = 0.0) -> list[int]:
        """The rows of (N, 7) poses that are not clear."""
        return [row for row, pose in enumerate(poses.tolist()) if self.blocker(pose, more_m)]
