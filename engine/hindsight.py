"""Where a whole recording leaves each skill, found by warping the skill's demonstrations onto it.

A run knows when a skill ends, as it commands the motion. A replay has to look ahead for that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from dtaidistance import dtw
from scipy.spatial.transform import Rotation

from ..fitting.pieces import Piece
from ..fitting.track import Track
from ..model import Pose, Recording, Skill, Task
from ..model.channels import FORCE, GRASP, GRIPPER, LEVER_M
from ..model.frozen import Array
from ..model.path import travelled_share
from ..recordings.idle import active
from ..recordings.signals import RATE_HZ, resample, smooth, twists

STRIDE = 4
AHEAD_S = 1.0
"""So much of what a demonstration does next is matched too."""
SLOWEST = 4.0
"""A recording may take this many times as long as a demonstration, besides its rests."""
MOST_COMPARED, FEWEST_ROWS = 24, 4
HEADING_M, CONTACT_M, GRIPPER_M = 0.03, 0.02, 0.1
"""The distances that moving, feeling a force and closing the gripper count as."""
MOVING_M_S = 0.02
FOLLOWED_SHARE = 0.7
"""The next skill has begun if what the recording does next is off by less than this share."""


class _Match(NamedTuple):
    cost: float
    row: int
    """Where the skill ends, or 0 if its demonstration ends with it."""
    goes_on: bool


class Hindsight:
    def __init__(self, recording: Recording) -> None:
        self._even = resample(recording)
        self._twists = twists(self._even)
        self._active: np.ndarray | None = None

    def end_s(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> float | None:
        """When the recording goes on from this skill, which it began at `start_s`. None if it is
        not seen to, or if no demonstration did."""
        if not (
            matches := [each for each in self._matches(task, skill, origin, start_s) if each.row]
        ):
            return None
        matches.sort(key=lambda each: each.row)
        weights = np.array([1 / (each.cost + 1e-8) for each in matches]).cumsum()
        _, row, goes_on = matches[int(weights.searchsorted(weights[-1] / 2))]
        return row / RATE_HZ if goes_on else None

    def misfit(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> float:
        """How unlike this skill the recording is from `start_s` on. Infinite if it is over by
        then."""
        return min(
            (each.cost for each in self._matches(task, skill, origin, start_s)), default=np.inf
        )

    def _matches(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> Iterator[_Match]:
        if not skill.motion.fixed_path or skill.motion.guarded:
            return
        if self._active is None:
            self._active = active(skill.scale.inverse.times(self._even))
        rows = _busy_rows(self._active, round(start_s * RATE_HZ))
        spans = [each for each in skill.spans if each.role != "excused" and len(rows) > FEWEST_ROWS]
        for span in spans[-MOST_COMPARED:]:
            track = Track.of(task.takes[span.recording])
            piece = Piece(track, track.row_at(span.start_s), track.row_at(span.end_s))
            shown_rows = _busy_rows(track.changing, piece.first_row)
            yield self._match(skill, piece, shown_rows, origin, rows)

    def _match(
        self, skill: Skill, piece: Piece, shown_rows: np.ndarray, frame: Pose, rows: np.ndarray
    ) -> _Match:
        track, start, end = piece
        own = int(shown_rows.searchsorted(end, "right"))
        shown_rows = shown_rows[: own + round(AHEAD_S * RATE_HZ / STRIDE)]
        rows = rows[: round(SLOWEST * len(shown_rows))]
        origin, felt = track.anchors_at(start).origin(skill.frame), not track.take.hand_n
        shown = _features(track.even, track.twists, shown_rows, origin, skill, felt)
        seen = _features(self._even, self._twists, rows, frame, skill, felt)
        shown[:own, :12] += np.outer(
            1 - travelled_share(shown[:own, :3]), (seen - shown[0])[0, :12]
        )

        costs = dtw.warping_paths_fast(shown, seen, use_ndim=True)[1]
        means = costs[-1, 1:] ** 2 / (len(shown) + np.arange(len(seen)))
        last = int(means.argmin())
        pairs = np.array(dtw.best_path(costs[:, : last + 2]))
        there = pairs[pairs[:, 0] == own - 1, 1]
        at = int(there[np.linalg.norm(seen[there] - shown[own - 1], axis=1).argmin()])
        row = min(rows[at] + end - shown_rows[own - 1], rows[min(at + 1, len(rows) - 1)])
        due, done = shown[-1] - shown[own - 1], seen[last] - seen[at]
        goes_on = np.linalg.norm(done - due) < FOLLOWED_SHARE * np.linalg.norm(due) or (
            np.linalg.norm(done[:3]) > np.linalg.norm(due[:3]) / 2 > MOVING_M_S and done @ due > 0
        )
        return _Match(float(means[last]), int(row) * (own < len(shown)), bool(goes_on))


def _busy_rows(busy: np.ndarray, first: int) -> np.ndarray:
    return np.concatenate([[first], first + 1 + np.flatnonzero(busy[first + 1 :])])[::STRIDE]


def _features(
    even: Recording, rates: Array, rows: np.ndarray, origin: Pose, skill: Skill, felt: bool
) -> Array:
    """(rows, 20) in metres at the standard scale: position and axes in the frame, heading, the
    change in force, and the gripper."""
    scale, frame = skill.scale, Rotation.from_quat(np.roll(origin.quat_wxyz, -1)).inv()
    poses = even.rows(rows).poses()
    axes = (frame * Rotation.from_quat(poses[:, [4, 5, 6, 3]])).as_matrix().reshape(-1, 9)
    forces = smooth(even.columns(FORCE)[rows], 2.0) * felt
    return np.column_stack(
        [
            frame.apply(poses[:, :3] - origin.position) / scale.length,
            axes * LEVER_M / 2,
            HEADING_M * _capped(frame.apply(rates[rows, :3]) / (MOVING_M_S * scale.length)),
            CONTACT_M * _capped((forces - forces[0]) / scale.contact_n),
            GRIPPER_M * even.column(GRIPPER)[rows] / skill.widest_opening,
            CONTACT_M * even.column(GRASP)[rows],
        ]
    )


def _capped(vectors: Array) -> Array:
    """Each with a length under 1."""
    return np.asarray(vectors / np.sqrt(1 + np.square(vectors).sum(axis=1, keepdims=True)))
