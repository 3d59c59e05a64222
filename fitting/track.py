"""Recordings made ready for learning."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ..model import Observation, Pose, Recording, RecordingError
from ..model.anchors import Anchors
from ..model.arguments import expect_each
from ..model.channels import FORCE, GRASP, GRIPPER, POSITION, WRENCH
from ..model.frozen import Array, Frozen
from ..model.lessons import Take
from ..recordings.idle import active
from ..recordings.observations import observe
from ..recordings.signals import RATE_HZ, resample, smooth, twists
from .gripper import Action, finger_motions, meant_actions
from .objects import Move, first_moves, settled
from .symbols import Symbols

SHORTEST_S = 0.5
LARGEST_M, FASTEST_M_S = 5.0, 5.0
UNTOUCHED_N = 2.5
DRIFT_N = (0.5, 3.0)
"""The least and the most drift that is allowed for."""


class Track(Frozen, frozen=True, dict=True):
    """A recording at an even rate, with its wrench zeroed."""

    even: Recording
    twists: Array
    active: NDArray[np.bool_]
    held: tuple[str, Pose] | None
    placed: dict[str, Pose]
    source: Recording

    @classmethod
    def of(cls, take: Take) -> Track:
        even = resample(take.recording)
        even = even.with_columns(WRENCH, even.wrenches - take.wrench_bias)
        if take.held is None and even.has_pose:
            even = settled(even, [each.due_row for each in finger_motions(even) if each.closes])
        busy = active(even) | (not even.has_pose)
        return cls(even, twists(even), busy, take.held, take.placed, take.recording)

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols.of(self.even, zeroed=True)

    @cached_property
    def moves(self) -> list[Move]:
        return first_moves(self.even)

    @cached_property
    def actions(self) -> list[Action]:
        """The gripper's."""
        return meant_actions(self.even, self.moves)

    def actions_between(self, first_row: int, last_row: int) -> list[Action]:
        """Those that lie mostly within these rows. A run's skills begin as their action does."""
        middles = (
            each.due_row - 1 if each.on_the_way and each.grasps else (each[0] + each[1]) / 2
            for each in self.actions
        )
        pairs = zip(self.actions, middles, strict=True)
        return [each for each, middle in pairs if first_row <= middle < last_row]

    def grasping_at(self, row: int) -> bool:
        """Without a grasp channel, a gripper that last closed on something is taken to squeeze."""
        if self.even.has(GRASP):
            return bool(self.even.column(GRASP)[row])
        begun = [action for action in self.actions if action.due_row < row]
        return bool(begun) and begun[-1].grasps

    @property
    def drift_n(self) -> float:
        """How far the force sensor's zero may wander, going by how it did while untouched."""
        slow = np.linalg.norm(smooth(self.even.columns(FORCE), 0.3 * RATE_HZ), axis=1)
        untouched = slow[slow < UNTOUCHED_N]
        return float(np.clip(5 * np.median(untouched) if len(untouched) else 0.0, *DRIFT_N))

    def head(self, last_row: int) -> Track:
        return self._rows(slice(last_row + 1))

    def tail(self, first_row: int) -> Track:
        return self._rows(slice(first_row, None))

    def _rows(self, rows: slice) -> Track:
        return replace(
            self, even=self.even.rows(rows), twists=self.twists[rows], active=self.active[rows]
        )

    def row_at(self, t: float) -> int:
        return min(max(round(float(t - self.even.t[0]) * RATE_HZ), 0), len(self.even) - 1)

    def tool_at(self, row: int) -> Pose:
        return Pose(*self.even.rows(slice(row, row + 1)).poses()[0].tolist())

    def observations(self, rows: slice | NDArray[np.intp]) -> list[Observation]:
        return list(observe(self.even.rows(rows), self.twists[rows].tolist()))

    def anchors_at(self, row: int) -> Anchors:
        """As a run would have them on coming to this row."""
        if row not in self._anchors:
            self._anchors[row] = self._replayed_to(row)
        return self._anchors[row]

    @cached_property
    def _anchors(self) -> dict[int, Anchors]:
        return {}

    def _replayed_to(self, row: int) -> Anchors:
        grip = self.even.columns([GRIPPER, GRASP])[: row + 1]
        changes = np.flatnonzero(
            (np.abs(np.diff(grip, axis=0)) > 1e-3 * np.ptp(grip, axis=0)).any(axis=1)
        )
        anchors = Anchors(self.held, self.placed)
        rows = np.unique([0, *changes, *(changes + 1), row])
        closings = [each for each in self.actions if each.closes]
        for at, observation in zip(rows, self.observations(rows), strict=True):
            last = next((each for each in closings[::-1] if each.first_row <= at), None)
            anchors.shown_empty = last is not None and not (last.grasps and last.due_row <= at)
            anchors.update(observation)
        return anchors


def demonstration_takes(recordings: Sequence[Recording]) -> tuple[Take, ...]:
    """Checks that the recordings go together, and finds their force sensor's bias."""
    expect_each(recordings, Recording)
    if not recordings:
        raise RecordingError("There is nothing to learn from. Give at least one demonstration.")
    for recording in recordings[1:]:
        require_same_channels(recordings[0], recording)
    return tuple(Take(without_truth(each), _wrench_bias(each)) for each in recordings)


def _wrench_bias(recording: Recording) -> tuple[float, ...]:
    """A demonstration begins untouched. Readings like its first average out noise and pose.

    One that begins with a load and ends without goes by its last readings instead.
    """
    wrenches, t, (first, last) = recording.wrenches, recording.t, recording.column(GRASP)[[0, -1]]
    bias = np.median(wrenches[t >= t[-1] - 0.2 if first > last else t <= t[0] + 0.2], axis=0)
    untouched = np.linalg.norm(wrenches[:, :3] - bias[:3], axis=1) < UNTOUCHED_N
    untouched &= recording.column(GRASP) <= min(first, last)
    return tuple((np.median(wrenches[untouched], axis=0) if untouched.any() else bias).tolist())


def without_truth(recording: Recording) -> Recording:
    return replace(recording, ground_truth={})


def require_same_channels(first: Recording, second: Recording, more_allowed: bool = False) -> None:
    for richer, poorer in [(first, second), (second, first)][: 1 if more_allowed else 2]:
        if lacking := sorted(richer.measured - poorer.measured):
            raise RecordingError(
                f"{poorer.name} lacks {', '.join(lacking)}, which {richer.name} has. Recordings of "
                "one task need the same channels: leave that file out, or leave the channel out of "
                "all of them, as in --map wrench=none."
            )


def require_action(track: Track) -> None:
    if not track.even.has_pose:
        return
    extent_m = np.ptp(track.even.columns(POSITION), axis=0).max()
    speed_m_s = np.percentile(np.linalg.norm(track.twists[:, :3], axis=1), 90)
    if extent_m > LARGEST_M or speed_m_s > FASTEST_M_S:
        raise RecordingError(
            f"{track.even.name}: the tool covers {extent_m:.3g} m at {speed_m_s:.3g} m/s, which no "
            "guided arm does. Give positions in metres and times in seconds."
        )
    if track.active.sum() < SHORTEST_S * RATE_HZ:
        raise RecordingError(
            f"{track.even.name}: nothing happens for as long as {SHORTEST_S:g} s, so there is "
            "nothing to learn. Check that positions are in metres and times in seconds."
        )
