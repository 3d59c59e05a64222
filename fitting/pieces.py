"""Pieces, which are the rows of a track that belong to one skill, and what happens in them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import Pose
from ..model.channels import FORCE, POSITION
from ..model.frozen import Array
from ..model.measurements.scale import CONTACT_N
from ..model.objects.frame import Frame
from ..model.skills.skill import Span
from ..model.tasks.lessons import Take
from ..recordings.sampling.signals import RATE_HZ, smooth
from ..runtime.doubts import JUMP_M
from .gripper import Action
from .objects import LEAST_MOVE_M
from .track import Track

LEAP_S = 0.06
"""An object that covers nearly all its displacement within this time has jumped, not been moved."""


class Piece(NamedTuple):
    """The rows of one track that belong to one skill. Neighbouring pieces share a row."""

    track: Track
    first_row: int
    last_row: int

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.last_row + 1)

    @property
    def standard(self) -> "Piece":
        """The same rows of the track at the standard scale."""
        return self._replace(track=self.track.standard)

    @property
    def active_rows(self) -> np.ndarray:
        """(n,) the piece's rows without its pauses. The first and last are always included."""
        track, first, last = self
        inner = first + 1 + np.flatnonzero(track.active[first + 1 : last])
        return np.concatenate([[first], inner, [last]])

    @property
    def actions(self) -> list[Action]:
        """The gripper actions that lie mostly within the piece."""
        return self.track.timeline.actions_between(self.first_row, self.last_row)

    @property
    def adjustments(self) -> list[Action]:
        """The minor gripper motions that begin within the piece."""
        return [
            a
            for a in self.track.timeline.adjustments
            if self.first_row <= a.first_row < self.last_row
        ]

    @property
    def overlapping(self) -> list[Action]:
        """The gripper actions, made while moving or in stages, that overlap the piece."""
        track, first, last = self
        spread = [a for a in track.actions if a.while_moving] + track.timeline.adjustments
        return [a for a in spread if a.first_row < last and first < a.last_row]

    @property
    def times(self) -> tuple[float, float]:
        """The piece's start and end in s."""
        t = self.track.even.t
        return round(float(t[self.first_row]), 6), round(float(t[self.last_row]), 6)

    def origin(self, frame: Frame) -> Pose:
        """The pose of `frame` as the piece begins, or once its object is found. A symmetric object
        is taken by the side at which the tool meets it."""
        row = self.first_row if frame.from_tool else self.found_row(frame.object)
        origin = self.track.anchors_at(row).origin(frame)
        return frame.placed(origin, self.tool_nearest(origin)) if frame.by_tool else origin

    def found_row(self, name: str | None) -> int:
        """The piece's first row or, if the object jumps to a new place at once, as when a tracker
        finds it again, the row after that."""
        if not name or name not in self.track.even.objects or displacement_m(self, name) < JUMP_M:
            return self.first_row
        positions, span = self.track.even.poses(name)[self.rows, :3], round(LEAP_S * RATE_HZ)
        leaps_m = np.linalg.norm(positions[span:] - positions[:-span], axis=1)
        leaps = np.flatnonzero(leaps_m > 0.9 * displacement_m(self, name))
        return self.first_row + (int(leaps[-1]) + span if len(leaps) else 0)

    def finds(self, name: str | None) -> bool:
        """Whether the object jumps to a new place within the piece."""
        return self.found_row(name) > self.first_row

    def tool_nearest(self, place: Pose) -> Pose:
        """The tool at the piece's start or, if that is clearly nearer to `place`, at its end."""
        start, end = self.track.tool_at(self.first_row), self.track.tool_at(self.last_row)
        return end if end.distance_to(place) < start.distance_to(place) - LEAST_MOVE_M else start


def piece_of(takes: Sequence[Take], span: Span) -> Piece:
    """The rows of a span, in the track of its take."""
    track = Track.of(takes[span.recording])
    return Piece(track, track.row_at(span.start_s), track.row_at(span.end_s))


def moved_by(pieces: Sequence[Piece]) -> list[str]:
    """The names of the objects that every piece moves or turns."""
    pieces = [piece.standard for piece in pieces]
    return [
        name
        for name in sorted(pieces[0].track.even.objects)
        if all(name in p.track.even.objects for p in pieces)
        and all(displacement_m(p, name) > p.track.least_moves_m[name] for p in pieces)
        and not any(piece.finds(name) or _only_nudges(piece, name) for piece in pieces)
    ]


def _only_nudges(piece: Piece, name: str) -> bool:
    """Whether the piece ends before the object really starts to move."""
    begun = (move.first_row for move in piece.track.timeline.moves if move.object == name)
    return next(begun, piece.last_row) >= piece.last_row - LEAP_S * RATE_HZ


def displacement_m(piece: Piece, name: str) -> float:
    """How far an object has moved and turned from the piece's start to its end."""
    states = piece.track.object_states[name]
    return math.dist(states[piece.first_row], states[piece.last_row])


def fall_m(piece: Piece, name: str) -> float:
    """How much further than the tool an object sinks."""
    track, first, last = piece
    own, tool = track.object_states[name][:, :3], track.even.columns(POSITION)
    own_m, tool_m = (float((each[last] - each[first]) @ track.take.down) for each in (own, tool))
    return max(own_m - max(tool_m, 0.0), 0.0)


def with_escape_merged(pieces: Sequence[Piece]) -> list[Piece]:
    """A recovery's pieces, with the first ones joined for as long as the fault's force dies away.

    That phase differs every time, so there is nothing to learn from its parts.
    """
    track = pieces[0].track
    forces = _forces_n(track)
    worked = min((action.first_row for action in track.actions), default=len(forces))
    for index, piece in enumerate(pieces):
        if forces[piece.last_row] < CONTACT_N:
            escape = Piece(track, 0, piece.last_row)
            if adds_no_force(escape) and piece.last_row <= worked:
                return [escape, *pieces[index + 1 :]]
            break
    return list(pieces)


def adds_no_force(piece: Piece) -> bool:
    """Whether the piece's force stays within twice the contact force above its track's first."""
    forces = _forces_n(piece.track)
    return bool(forces[piece.rows].max() < forces[0] + 2 * CONTACT_N)


def _forces_n(track: Track) -> Array:
    """(N,) the magnitude of the smoothed force in N, at the standard scale."""
    return np.asarray(
        np.linalg.norm(smooth(track.standard.even.columns(FORCE), 0.1 * RATE_HZ), axis=1)
    )
