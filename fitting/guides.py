"""Whether an object is guided by a hinge or a rail, by the force on the tool or by how it moves."""

from collections.abc import Sequence

import numpy as np

from ..cython_ext import rigid
from ..model import Pose
from .pieces import Piece

LEAST_TURN_RAD, OFF_ARC_M, OFF_ARC_SHARE = 0.35, 0.01, 0.1
"""An object swings if it keeps to an arc of this angle, within this much and share of its way."""


def is_guided(pieces: Sequence[Piece], name: str) -> bool:
    """Whether each piece moves the object against a resistance, or about a hinge."""
    return all(is_held_back(each.standard) or swings(each.standard, name) for each in pieces)


def is_held_back(piece: Piece) -> bool:
    """Whether something other than a weight resists the tool for most of the piece."""
    return bool(piece.track.timeline.touching[piece.rows].mean() > 0.5)


def swings(piece: Piece, name: str) -> bool:
    """Whether the object turns about one fixed axis: twice its first half is its whole motion."""
    poses = piece.track.even.poses(name)[piece.rows]
    turns_rad = np.linalg.norm(rigid.differences(poses[0], poses)[:, 3:], axis=1)
    start, half, end = (Pose(*poses[r]) for r in (0, (turns_rad > turns_rad[-1] / 2).argmax(), -1))
    off_m = (half @ start.inverse() @ half).distance_to(end)
    steady = piece.track.object_states[name][:, 3:].any()
    allowed_m = OFF_ARC_M + OFF_ARC_SHARE * start.distance_to(end)
    return bool(steady and turns_rad[-1] > LEAST_TURN_RAD and off_m < allowed_m)
