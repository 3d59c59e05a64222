"""Tracks: takes resampled for learning, with their rests and timelines."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ..model import Observation, Pose, Recording, RecordingError
from ..model.channels import FORCE, GRASP, LEVER_M, POSITION, ZERO
from ..model.frozen import Array, Frozen
from ..model.measurements.scale import CONTACT_N, Scale
from ..model.objects.anchors import Anchors
from ..model.tasks.lessons import Take
from ..recordings.sampling.idle import active
from ..recordings.sampling.observations import observe
from ..recordings.sampling.signals import RATE_HZ, resample, smooth, twists
from .gripper import Action, finger_motions
from .objects import least_move_m, settled, states_of, with_hidden_carries
from .sensor import in_base
from .symbols import Symbols
from .timeline import Timeline

SHORTEST_S = 0.5
"""The least time for which something must happen in a demonstration."""
LARGEST_M, FASTEST_M_S = 5.0, 5.0
"""No guided arm exceeds this extent or speed, so a recording that does has the wrong units."""
DRIFT_N = (0.5, 3.0)
"""The least and the most drift of the force sensor that is allowed for, at the standard scale."""


class Track(Frozen, frozen=True, dict=True):
    """A take resampled to N rows at 100 Hz, with its wrench zeroed."""

    even: Recording
    twists: Array
    """(N, 6) the tool's velocity in the base frame, in m/s and rad/s."""
    take: Take
    changing: NDArray[np.bool_]
    """(N,) False where neither tool, force nor gripper changes."""

    @classmethod
    def of(cls, take: Take) -> Track:
        """The take's track. Every lesson and check needs it again, so it is kept with the take."""
        kept: dict[str, Track] = vars(take)
        if "track" not in kept:
            kept["track"] = cls._made_of(take)
        return kept["track"]

    @staticmethod
    def forget(take: Take) -> None:
        """Frees the memory of the take's track, until that is needed again."""
        vars(take).pop("track", None)

    @classmethod
    def _made_of(cls, take: Take) -> Track:
        even, scale = resample(take.zeroed), take.scale
        standard = scale.inverse.times(even)
        if take.held is None and even.has_pose and even.objects:
            motions = finger_motions(even)
            grasp_rows = [each.due_row for each in motions if each.closes]
            opened = [*(each.first_row for each in motions if not each.closes), len(even)]
            holds = [(row, min(n for n in opened if n > row)) for row in grasp_rows]
            even = scale.times(
                standard := with_hidden_carries(settled(standard, grasp_rows), holds)
            )
        return cls(even, twists(even), take, active(standard) | (not even.has_pose))

    @property
    def scale(self) -> Scale:
        return self.take.scale

    @property
    def placed(self) -> dict[str, Pose]:
        return self.take.placed

    @cached_property
    def standard(self) -> Track:
        """The track at the standard scale, where a guiding hand is too weak to be a contact.

        Steps that find times and names, rather than lengths or forces, use this.
        """
        take = self.take
        contact_n = max(take.scale.contact_n, 2 * take.hand_n)
        inverse = Scale(1 / take.scale.length, CONTACT_N / contact_n)
        if math.isclose(inverse.length, 1) and math.isclose(inverse.force, 1):
            return self

        def shrunk(pose: Pose) -> Pose:
            return Pose._make([*(inverse.length * each for each in pose.position), *pose.quat_wxyz])

        standard = Take(
            inverse.times(take.zeroed),
            ZERO,
            take.held and (take.held[0], shrunk(take.held[1])),
            {name: shrunk(pose) for name, pose in take.placed.items()},
            tool=take.tool and replace(take.tool, mass_kg=0.0),
            hand_n=take.hand_n * inverse.force,
        )
        rates = self.twists * np.repeat([inverse.length, 1.0], 3)
        return Track(inverse.times(self.even), rates, standard, self.changing)

    @cached_property
    def symbols(self) -> Symbols:
        """The contacts and gripper skills, found at the standard scale."""
        if self.standard is not self:
            return self.standard.symbols
        return Symbols.of(self.even, zeroed=True, down=self.take.down)

    @cached_property
    def object_states(self) -> dict[str, Array]:
        """(N, 7) each object's smoothed position in the base frame, then its orientation, in m."""
        return {name: states_of(self.even, name) for name in self.even.objects}

    @cached_property
    def least_moves_m(self) -> dict[str, float]:
        """For each object, the smallest displacement that counts as a move."""
        return {name: least_move_m(self.even, name) for name in self.even.objects}

    @cached_property
    def timeline(self) -> Timeline:
        """What is held, touched and moved at each row."""
        if self.standard is not self:
            return self.standard.timeline
        return Timeline.of(self.even, self.take.down, loaded=self.take.held is not None)

    @property
    def actions(self) -> list[Action]:
        return self.timeline.actions

    @cached_property
    def active(self) -> NDArray[np.bool_]:
        """(N,) False in rests. Pressing on something is no rest, once the tool has set out."""
        busy = self.changing
        begun = np.logical_or.accumulate(np.r_[False, busy[1:] & busy[:-1]])
        return np.asarray(busy | (self.timeline.touching & begun))

    @property
    def drift_n(self) -> float:
        """How far the force sensor's zero may drift, judged by its readings while untouched."""
        slow = np.linalg.norm(smooth(self.even.columns(FORCE), 0.3 * RATE_HZ), axis=1)
        untouched = slow[slow < self.scale.untouched_n]
        least_n, most_n = (each * self.scale.force for each in DRIFT_N)
        return float(np.clip(5 * np.median(untouched) if len(untouched) else 0.0, least_n, most_n))

    @cached_property
    def free_errors(self) -> Array:
        """(6,) the root mean square wrench in N and Nm while the tool moves without contact.

        A wrench estimated from joint torques errs by friction, which reverses with the motion.
        """
        wrenches = smooth(self.even.wrenches, 0.1 * RATE_HZ)
        free = np.linalg.norm(wrenches[:, :3], axis=1) < self.scale.contact_n
        free &= self.active & (self.even.column(GRASP) == 0)
        return np.asarray(np.sqrt(np.square(wrenches[free]).sum(axis=0) / max(free.sum(), 1)))

    @cached_property
    def hand_spread_n(self) -> float:
        """The standard deviation of a guiding hand's force on any axis, or 0 if none is measured.

        A hand cannot be told from a contact, and may push anywhere as hard as it did somewhere.
        """
        sizes_n = np.linalg.norm(in_base(self.even)[self.active], axis=1)
        return float(np.quantile(sizes_n, 0.9)) / 2 if self.take.hand_n else 0.0

    @cached_property
    def unsteadiness_m_s(self) -> float:
        """The 80th percentile of the tool's velocity relative to its smoothed velocity."""
        rates = self.twists * np.repeat([1.0, LEVER_M], 3)
        errors = np.linalg.norm(rates - smooth(rates, 0.2 * RATE_HZ), axis=1)
        return float(np.quantile(errors[self.active], 0.8))

    def head(self, last_row: int) -> Track:
        """The track up to and including this row."""
        return self._rows(slice(last_row + 1))

    def tail(self, first_row: int) -> Track:
        """The track from this row on."""
        return self._rows(slice(first_row, None))

    def _rows(self, rows: slice) -> Track:
        return replace(
            self,
            even=self.even.rows(rows),
            twists=self.twists[rows],
            changing=self.changing[rows],
        )

    def row_at(self, t: float) -> int:
        return min(max(round(float(t - self.even.t[0]) * RATE_HZ), 0), len(self.even) - 1)

    def tool_at(self, row: int) -> Pose:
        return Pose(*self.even.rows(slice(row, row + 1)).poses()[0].tolist())

    def observations(self, rows: slice | NDArray[np.intp]) -> list[Observation]:
        """A slice of its samples, or those at (n,) rows, as a robot would report them."""
        return list(observe(self.even.rows(rows), self.twists[rows]))

    def anchors_at(self, row: int) -> Anchors:
        """The objects' poses and what the gripper holds, as a run would know them at this row."""
        if row not in self._anchors:
            self._anchors[row] = self._replayed_to(row)
        return self._anchors[row]

    @cached_property
    def _anchors(self) -> dict[int, Anchors]:
        return {}

    def _replayed_to(self, row: int) -> Anchors:
        holding = self.timeline.holding
        changes = np.flatnonzero(np.diff(holding[: row + 1]))
        anchors = Anchors(self.take.held, self.placed)
        anchors.reach_m *= self.scale.length
        rows = np.unique([0, *changes, *(changes + 1), row])
        for at, observation in zip(rows, self.observations(rows), strict=True):
            anchors.update(observation, bool(holding[at]))
        return anchors


def require_action(track: Track) -> None:
    """Raises `RecordingError` if the tool moves implausibly far or fast, or nothing happens."""
    if not track.even.has_pose:
        return
    extent_m = np.ptp(track.even.columns(POSITION), axis=0).max()
    speed_m_s = np.percentile(np.linalg.norm(track.twists[:, :3], axis=1), 90)
    if extent_m > LARGEST_M or speed_m_s > FASTEST_M_S:
        raise RecordingError(
            f"{track.even.name}: the tool covers {extent_m:.3g} m at {speed_m_s:.3g} m/s, which no "
            "guided arm does. Give positions in metres and times in seconds."
        )
    if (
        track.changing if track.scale == Scale() else active(track.even)
    ).sum() < SHORTEST_S * RATE_HZ:
        raise RecordingError(
            f"{track.even.name}: nothing happens for as long as {SHORTEST_S:g} s, so there is "
            "nothing to learn. Check that positions are in metres and times in seconds."
        )
