"""Gets the tool through one stretch of a way: as taught, by a detour, or not at all."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..model import Pose
from ..model.frozen import Array
from ..model.measurements.tool import Direction
from ..runtime.limits import Limits
from .clearance import Clearance
from .description import Workcell
from .detours import HIGHEST_M, MORE_M, RISE_M, Detours
from .shapes import TOOL, Scene, Solid
from .ways import Section, Way, spaced

NARROW_SHARE = 0.25
"""Where there is no other way, a taught one may keep only this share of the margin."""


class Barred(Exception):
    """Says where and why a skill cannot be done."""


class Passage(NamedTuple):
    """A clear path through a stretch."""

    poses: Array
    """(N, 7) in the base frame."""
    moving: Sequence[Solid]
    """What goes with the tool along it."""
    is_free: bool
    rows: Array | None = None
    """For a detour, (N,) the rows of the way that the poses stand for."""
    around: str = ""
    """What a detour keeps clear of."""
    ends_elsewhere: bool = False


class Passer:
    """Finds passages one after the other, and takes the arm's `joints`, in rad, along."""

    def __init__(
        self, workcell: Workcell, limits: Limits, down: Direction, joints: Array | None
    ) -> None:
        self._workcell, self._down, self._joints = workcell, down, joints
        self._box = None if workcell.is_guessed else limits.workspace_m

    def through(
        self,
        way: Way,
        stretch: Section,
        scene: Scene,
        own: Collection[str],
        *,
        may_end_elsewhere: bool,
    ) -> Passage:
        """The passage through a stretch, in a skill that is meant to touch its `own` objects.

        Raises `Barred` if there is none.
        """
        margin_m, is_guessed = self._workcell.margin_m, self._workcell.is_guessed

        def clearance_of(poses: Array, margin_m: float = margin_m, shown: bool = True) -> Clearance:
            return Clearance(
                scene,
                Pose(*poses[0].tolist()),
                Pose(*poses[-1].tolist()),
                margin_m,
                own,
                touches=not stretch.is_free,
                is_guessed=is_guessed,
                shown_m=way.shown_m(stretch) if shown else (0.0, 0.0),
            )

        poses, rows = spaced(way.poses(way.states[stretch.first : stretch.last + 1]))
        taught, clearance = Passage(poses, scene.moving, stretch.is_free), clearance_of(poses)
        if not (stretch.is_free and len(poses) > 2):
            return self._checked(taught, clearance)
        rows = rows + stretch.first
        if may_end_elsewhere and clearance.end_m < NARROW_SHARE * margin_m:
            ramp = np.outer(np.linspace(0, 1, len(poses)), [*np.negative(self._down), 0, 0, 0, 0])
            raised = (poses + rise_m * ramp for rise_m in np.arange(RISE_M, HIGHEST_M, RISE_M))
            for poses in (p for p in raised if clearance_of(p).end_m > margin_m + MORE_M):
                taught = taught._replace(
                    poses=poses, rows=rows, around=clearance.nearest, ends_elsewhere=True
                )
                clearance = clearance_of(poses)
                break
        # A learned motion strays within its tube, so near a solid its path is played exactly.
        radius_m = way.skill.path.radii_m[stretch.first : stretch.last + 1].max()
        stray_m = min(radius_m, margin_m) * way.skill.motion.starts_midway
        if not (near := clearance.blocked(poses, stray_m)):
            return self._checked(taught, None)
        blocked = [near[each] for each in clearance.blocked(poses[near])]
        _, around = clearance.blocker(poses[(blocked or near)[0]].tolist(), stray_m) or ("", "")
        if not blocked:
            return self._checked(taught._replace(rows=rows, around=around), None)
        searches = not is_guessed and clearance.end_m >= 0
        elsewhere = clearance_of(poses, shown=False)
        for other, along in Detours(poses, blocked, elsewhere, self._down, searches=searches):
            if self._hindrance(spaced(other)[0]) is None:
                return taught._replace(
                    poses=other, rows=np.interp(along, range(len(rows)), rows), around=around
                )
        return self._checked(taught, clearance_of(poses, NARROW_SHARE * margin_m))

    def _checked(self, passage: Passage, clearance: Clearance | None) -> Passage:
        """Returns the passage, or raises `Barred`. It is known to be clear if no `clearance` is
        given."""
        poses = passage.poses
        if clearance and not self._workcell.is_guessed and (blocked := clearance.blocked(poses)):
            pose = poses[blocked[-1] if clearance.end_m < 0 else blocked[0]].tolist()
            mover, other = clearance.blocker(pose) or ("", "")
            raise Barred(f"{_place(pose)}, {'the ' * (mover == TOOL)}{mover} would hit {other}")
        if (hindrance := self._hindrance(poses)) is not None:
            raise Barred(hindrance)
        return passage

    def _hindrance(self, poses: Array) -> str | None:
        """Where and why the arm cannot go through (N, 7) poses. If it can, it has then done so."""
        if (box := self._box) is not None:
            for pose in poses[((poses[:, :3] < box[0]) | (poses[:, :3] > box[1])).any(axis=1)]:
                return f"{_place(pose.tolist())}, it leaves the workspace"
        if (arm := self._workcell.arm) is not None and self._joints is not None:
            joints, problem = arm.follow(self._joints, np.vstack([poses[::3], poses[-1:]]))
            if problem is not None:
                return f"{_place(problem[0])}, {problem[1]}"
            self._joints = joints
        return None


def _place(pose: Sequence[float]) -> str:
    return f"at x = {pose[0]:.2f}, y = {pose[1]:.2f}, z = {pose[2]:.2f} m"
