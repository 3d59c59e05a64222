"""The path that the tool has travelled, which is known to be clear."""

import numpy as np

from ..cython_ext import rigid
from ..model import Pose
from ..model.channels import LEVER_M
from ..model.skills.path import arc_lengths

CRUMB_M = 0.005
"""The least distance between the stored poses of a trail."""
MOST_CRUMBS = 20_000
SHORTCUT_M, SHORTCUT_GAIN = 0.03, 4.0
"""The path back skips an excursion if a hop shorter than `SHORTCUT_M` saves `SHORTCUT_GAIN` times
its own length."""


def gap_m(first: Pose, second: Pose) -> float:
    """The distance between two poses in m, with their rotation in rad multiplied by `LEVER_M`."""
    return rigid.distance(first, second, LEVER_M)


class Trail:
    """The tool's recent poses, and where among them each skill last began."""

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
        """Notes that the skill begins at the latest pose."""
        self._starts[skill_id] = len(self._crumbs) - 1

    def has_begun(self, skill_id: int) -> bool:
        return skill_id in self._starts

    def path_back(self, skill_id: int) -> list[Pose]:
        """The poses from here back to where the skill last began. Empty if it never did."""
        crumbs = self._crumbs[self._starts.get(skill_id, len(self._crumbs)) :]
        positions = np.array([crumb.position for crumb in crumbs]).reshape(-1, 3)
        travelled = arc_lengths(positions)
        path, index = [], len(crumbs) - 1
        while index >= 0:
            path.append(crumbs[index])
            hops = np.linalg.norm(positions[:index] - positions[index], axis=1)
            saved = travelled[index] - travelled[:index]
            shortcuts = np.flatnonzero(
                (hops < SHORTCUT_M) & (saved > SHORTCUT_GAIN * hops + CRUMB_M)
            )
            index = int(shortcuts[hops[shortcuts].argmin()]) if len(shortcuts) else index - 1
        return path
