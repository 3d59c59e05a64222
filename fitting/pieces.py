"""The stretches of tracks that show a skill."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.channels import FORCE
from ..model.frozen import Array
from ..recordings.signals import RATE_HZ, smooth
from .gripper import gripper_actions
from .track import Track

CONTACT_N = 5.0


class Piece(NamedTuple):
    """The rows of one track that show one skill. Neighbouring pieces share a row."""

    track: Track
    first_row: int
    last_row: int

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.last_row + 1)

    @property
    def active_rows(self) -> np.ndarray:
        """Its rows, less its pauses. Both ends are always among them."""
        track, first, last = self
        inner = first + 1 + np.flatnonzero(track.active[first + 1 : last])
        return np.concatenate([[first], inner, [last]])

    @property
    def times(self) -> tuple[float, float]:
        t = self.track.even.t
        return round(float(t[self.first_row]), 6), round(float(t[self.last_row]), 6)


def with_one_escape(pieces: Sequence[Piece]) -> list[Piece]:
    """Joins the first skills of a recovery, for as long as the fault's force is dying away.

    How that goes differs every time, so there is nothing to learn from its parts.
    """
    track = pieces[0].track
    forces = _forces_n(track)
    worked = min((action.first_row for action in gripper_actions(track)), default=len(forces))
    for index, piece in enumerate(pieces):
        if forces[piece.last_row] < CONTACT_N:
            escape = Piece(track, 0, piece.last_row)
            if adds_no_force(escape) and piece.last_row <= worked:
                return [escape, *pieces[index + 1 :]]
            break
    return list(pieces)


def adds_no_force(piece: Piece) -> bool:
    """Whether its force stays about within what its recording began with."""
    forces = _forces_n(piece.track)
    return bool(forces[piece.rows].max() < forces[0] + 2 * CONTACT_N)


def _forces_n(track: Track) -> Array:
    return np.asarray(np.linalg.norm(smooth(track.even.columns(FORCE), 0.1 * RATE_HZ), axis=1))
