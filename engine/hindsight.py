"""Finds where each skill ends in a recording, by dynamic time warping of its demonstrations.

A run knows when a skill ends, as it commands the motion. A replay has to look ahead for that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..cython_ext import rigid
from ..cython_ext.alignment import warp
from ..fitting.pieces import Piece, piece_of
from ..model import Pose, Recording, Skill, Task
from ..model.channels import FORCE, GRASP, GRIPPER, LEVER_M
from ..model.frozen import Array
from ..model.skills.path import travelled_share
from ..recordings.sampling.idle import active
from ..recordings.sampling.signals import RATE_HZ, resample, smooth, twists

STRIDE = 4
"""One in this many active rows is matched."""
AHEAD_S = 1.0
"""How much of a demonstration after the skill's end is matched too."""
SLOWEST = 4.0
"""A recording may take this many times as long as a demonstration, besides its rests."""
MOST_COMPARED, FEWEST_ROWS = 8, 4
HEADING_M, CONTACT_M, GRIPPER_M = 0.03, 0.02, 0.1
"""The distances that a direction of motion, a contact force and a full gripper stroke count as."""
MOVING_M_S = 0.02
FOLLOWED_SHARE = 0.7
"""The next skill has begun if the recording's next motion differs from the demonstration's by less
than this share of it."""


class _Match(NamedTuple):
    """The alignment of one demonstration of a skill with the recording."""

    cost: float
    row: int
    """The recording's row where the skill ends, or 0 if the demonstration ends with it."""
    goes_on: bool
    """Whether the recording then continues as the demonstration does."""


class Hindsight:
    """Looks ahead in a replayed recording, to tell which skill it shows and when that ends."""

    def __init__(self, recording: Recording) -> None:
        self._even = resample(recording)
        self._twists = twists(self._even)
        self._active: np.ndarray | None = None

    def end_s(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> float | None:
        """The time at which the recording leaves a skill that it began at `start_s`.

        This is the median over the demonstrations, weighted by how well each matches. Infinite if
        the recording does not continue as they do, and None if there is nothing to compare.
        """
        if not (
            matches := [each for each in self._matches(task, skill, origin, start_s) if each.row]
        ):
            return None
        matches.sort(key=lambda each: each.row)
        weights = np.array([1 / (each.cost + 1e-8) for each in matches]).cumsum()
        _, row, goes_on = matches[int(weights.searchsorted(weights[-1] / 2))]
        return row / RATE_HZ if goes_on else np.inf

    def misfit(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> float:
        """The skill's least warping cost per step, in m², on the recording from `start_s`.

        Infinite if the recording is over by then, or if the skill has no fixed path to match.
        """
        return min(
            (each.cost for each in self._matches(task, skill, origin, start_s)), default=np.inf
        )

    def _matches(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> Iterator[_Match]:
        if not skill.motion.fixed_path or skill.motion.guarded:
            return
        if self._active is None:
            self._active = active(skill.scale.inverse.times(self._even))
        rows = _busy_rows(self._active, round(start_s * RATE_HZ))
        spans = [each for each in skill.spans if each.teaches and len(rows) > FEWEST_ROWS]
        for span in spans[-MOST_COMPARED:]:
            piece = piece_of(task.takes, span)
            demo_rows = _busy_rows(piece.track.changing, piece.first_row)
            yield self._match(skill, piece, demo_rows, origin, rows)

    def _match(
        self, skill: Skill, piece: Piece, demo_rows: np.ndarray, frame: Pose, rows: np.ndarray
    ) -> _Match:
        """Warps one demonstration onto the recording, with the end left open.

        Args:
            demo_rows: (n,) active rows of the piece's track, from the skill's start on.
            frame: The origin of the skill's frame in the recording.
            rows: (m,) active rows of the recording, from the skill's start on.
        """
        track, _, end = piece
        own = int(demo_rows.searchsorted(end, "right"))
        demo_rows = demo_rows[: own + round(AHEAD_S * RATE_HZ / STRIDE)]
        rows = rows[: round(SLOWEST * len(demo_rows))]
        origin, use_force = piece.origin(skill.frame), not track.take.hand_n
        demo = _features(track.even, track.twists, demo_rows, origin, skill, use_force)
        replayed = _features(self._even, self._twists, rows, frame, skill, use_force)
        demo[:own, :12] += np.outer(
            1 - travelled_share(demo[:own, :3]), (replayed - demo[0])[0, :12]
        )

        pairs, total = warp(demo, replayed, open_end=True)
        there = pairs[pairs[:, 0] == own - 1, 1]
        at = int(there[np.linalg.norm(replayed[there] - demo[own - 1], axis=1).argmin()])
        row = min(rows[at] + end - demo_rows[own - 1], rows[min(at + 1, len(rows) - 1)])
        due, done = demo[-1] - demo[own - 1], replayed[pairs[-1, 1]] - replayed[at]
        goes_on = np.linalg.norm(done - due) < FOLLOWED_SHARE * np.linalg.norm(due) or (
            np.linalg.norm(done[:3]) > np.linalg.norm(due[:3]) / 2 > MOVING_M_S and done @ due > 0
        )
        return _Match(
            total / (len(demo) + pairs[-1, 1]), int(row) * (own < len(demo)), bool(goes_on)
        )


def _busy_rows(busy: np.ndarray, first: int) -> np.ndarray:
    """(n,) every `STRIDE`th row, of `first` and the later rows in which `busy` (N,) is true."""
    return np.concatenate([[first], first + 1 + np.flatnonzero(busy[first + 1 :])])[::STRIDE]


def _features(
    even: Recording, rates: Array, rows: np.ndarray, origin: Pose, skill: Skill, use_force: bool
) -> Array:
    """The features that are warped, in m at the standard scale.

    Args:
        rates: (N, 6) the twists of `even` in the base frame, in m/s and rad/s.
        rows: (n,) the rows to describe.
        use_force: False if a guiding hand is in the demonstration's wrench.

    Returns:
        (n, 20) the tool's position (3), axes (9) and direction of motion (3) in the skill's frame,
        the change in force (3), the gripper and the grasp.
    """
    scale, some = skill.scale, even.rows(rows)
    poses = rigid.compositions(origin.inverse(), some.poses())
    axes = Rotation.from_quat(poses[:, [4, 5, 6, 3]]).as_matrix().reshape(-1, 9)
    velocities = rates[rows, :3] @ np.transpose([origin.rotated(axis) for axis in np.eye(3)])
    forces = smooth(some.columns(FORCE), 2.0) * use_force
    return np.column_stack(
        [
            poses[:, :3] / scale.length,
            axes * LEVER_M / 2,
            HEADING_M * _capped(velocities / (MOVING_M_S * scale.length)),
            CONTACT_M * _capped((forces - forces[0]) / scale.contact_n),
            GRIPPER_M * some.column(GRIPPER) / skill.widest_opening,
            CONTACT_M * some.column(GRASP),
        ]
    )


def _capped(vectors: Array) -> Array:
    """(n, 3) unitless vectors, each scaled smoothly to a length under 1."""
    return np.asarray(vectors / np.sqrt(1 + np.square(vectors).sum(axis=1, keepdims=True)))
