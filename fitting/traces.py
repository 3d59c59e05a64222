"""Pieces of recordings in a skill's own coordinates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cython_ext import rigid
from ..cython_ext.rigid import Chart
from ..cython_ext.watching import SMOOTHING_S
from ..model import Pose
from ..model.channels import GRASP, GRIPPER, LEVER_M, ORIENTATION
from ..model.frozen import Array
from ..model.objects.frame import Frame
from ..recordings.sampling.signals import RATE_HZ, smooth
from .gripper import widest_opening
from .pieces import Piece


class Trace(NamedTuple):
    """A piece with states and signals for all N rows of its track, also those outside the skill."""

    piece: Piece
    origin: Pose
    """The pose of the skill's frame in the base frame."""
    states: Array
    """(N, 6) states in m."""
    signals: Array
    """(N, 14) rates of the state in m/s, wrench in N and Nm, share of the widest opening, grasp."""


class Coordinates(NamedTuple):
    """What turns poses into a skill's states, and gripper openings into shares."""

    frame: Frame
    centre_wxyz: tuple[float, float, float, float]
    lever_m: float
    widest_opening: float

    @classmethod
    def fitting(cls, pieces: Sequence[Piece], frame: Frame) -> "Coordinates":
        """Coordinates centred midway through the first piece's rotation.

        That leaves room for a whole turn in either direction.
        """
        piece = pieces[0]
        tool = Pose(*piece.track.even.poses()[_halfway(piece)].tolist())
        centre = (piece.origin(frame).inverse() @ tool).quat_wxyz
        lever_m = LEVER_M if piece.track.even.has(*ORIENTATION) else 0.0
        return cls(
            frame, centre, lever_m, max(widest_opening(piece.track.even) for piece in pieces)
        )

    def traces(self, pieces: Sequence[Piece]) -> list[Trace]:
        """A trace for each piece. With different numbers of whole turns, they still end alike."""
        first = self.trace(pieces[0])
        end, turned = (
            first.states[pieces[0].last_row],
            np.ptp(first.states[pieces[0].rows, 3:], axis=0),
        )
        near = end if np.linalg.norm(turned) > self.lever_m * math.pi / 2 else None
        return [first, *(self.trace(piece, near) for piece in pieces[1:])]

    def trace(self, piece: Piece, ending_near: Array | None = None) -> Trace:
        """The piece's trace, its rotation unwound to end nearest the (6,) state `ending_near`."""
        even, origin = piece.track.even, piece.origin(self.frame)
        chart = Chart(origin, self.centre_wxyz, self.lever_m)
        anchor = _halfway(piece) if ending_near is None else piece.last_row
        states, rates = chart.trace(even.poses(), piece.track.twists, anchor, ending_near)
        # As little noise as `Tare` leaves, without its lag.
        wrenches = smooth(even.wrenches, SMOOTHING_S / math.sqrt(math.pi) * RATE_HZ)
        opening = even.columns([GRIPPER]) / self.widest_opening
        return Trace(
            piece, origin, states, np.hstack([rates, wrenches, opening, even.columns([GRASP])])
        )


def _halfway(piece: Piece) -> int:
    """The row whose orientation is midway between those that the piece turns through."""
    poses = piece.track.even.rows(piece.rows).poses()
    steps = rigid.differences(poses[:-1], poses[1:])[:, 3:]
    turned = np.vstack([np.zeros(3), steps.cumsum(axis=0)])
    middle = (turned.min(axis=0) + turned.max(axis=0)) / 2
    return piece.first_row + int(np.linalg.norm(turned - middle, axis=1).argmin())
