"""The way that the tool has come, which is known to be clear."""

import math

import numpy as np

from ..model import Pose
from ..model.channels import LEVER_M

CRUMB_M = 0.005
MOST_CRUMBS = 20_000
SHORTCUT_M, SHORTCUT_GAIN = 0.03, 4.0
"""The way back skips an excursion if a hop this short saves this many times its length."""


def gap_m(first: Pose, second: Pose) -> float:
    step = first.step_to(second)
    return math.hypot(*step[:3], LEVER_M * math.hypot(*step[3:]))


class Trail:
    def __init__(self) -> None:
        self._crumbs: list[Pose] = []
        self._starts: dict[int, int] = {}

    def add(self, pose: Pose) -> None:
        if not self._crumbs or gap_m(self._crumbs[-1], pose) >= CRUMB_M:
            self._crumbs.append(pose)
        if len(self._crumbs) > MOST_CRUMBS:
            dropped = MOST_CRUMBS // 2
            del self._crumbs[:dropped]
            self._starts = {key: at - dropped for key, at in self._starts.items() if at >= dropped}

    def mark(self, skill_id: int) -> None:
        self._starts[skill_id] = len(self._crumbs) - 1

    def way_back(self, skill_id: int) -> list[Pose]:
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
