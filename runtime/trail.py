"""The way that the tool has come, which is known to be clear."""

import numpy as np

from ..cython_ext import rigid
from ..model import Pose
from ..model.channels import LEVER_M

CRUMB_M = 0.005
MOST_CRUMBS = 20_000
SHORTCUT_M, SHORTCUT_GAIN = 0.03, 4.0
"""The way back skips an excursion if a hop this short saves this many times its length."""


def gap_m(first: Pose, second: Pose) -> float:
    return rigid.distance(first, second, LEVER_M)


class Trail:
    def __init__(self) -> None:
        self._crumbs: list[Pose] = []
        self._starts: dict[int, int] = {}

    def add(self, pose: Pose) -> None:
        if self._crumbs and rigid.distance(self._crumbs[-1], pose, LEVER_M) < CRUMB_M:
            return
        self._crumbs.append(pose)
        if len(self._crumbs) > MOST_CRUMBS:
            dropped = MOST_CRUMBS // 2
            del self._crumbs[:dropped]
            self._starts = {key: at - dropped for key, at in self._starts.items() if at >= dropped}

    def mark(self, skill_id: int) -> None:
        self._starts[skill_id] = len(self._crumbs) - 1

    def has_begun(self, skill_id: int) -> bool:
        return skill_id in self._starts

    def path_back(self, skill_id: int) -> list[Pose]:
        """From here to where the skill last began. Empty if it never did."""
        crumbs = self._crumbs[self._starts.get(skill_id, len(self._crumbs)) :]
        positions = np.array([crumb.position for crumb in crumbs]).reshape(-1, 3)
        travelled = np.linalg.norm(
            np.diff(positions, axis=0, prepend=positions[:1]), axis=1
        ).cumsum()
        way, index = [], len(crumbs) - 1
        while index >= 0:
            way.append(crumbs[index])
            hops = np.linalg.norm(positions[:index] - positions[index], axis=1)
            saved = travelled[index] - travelled[:index]
            shortcuts = np.flatnonzero(
                (hops < SHORTCUT_M) & (saved > SHORTCUT_GAIN * hops + CRUMB_M)
            )
            index = int(shortcuts[hops[shortcuts].argmin()]) if len(shortcuts) else index - 1
        return way
