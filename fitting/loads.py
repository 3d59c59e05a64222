"""Learning which object a skill carries, and where in the gripper."""

from collections.abc import Sequence

import numpy as np

from ..cython_ext import rigid
from ..model.channels import POSITION
from ..model.frozen import Array
from ..model.objects.handling import Load
from ..model.skills.path import PATH_STEP_S
from ..recordings.sampling.signals import RATE_HZ, smooth
from .paths import Typical
from .pieces import Piece
from .traces import Trace

SLIP_M = 0.012
"""An object that shifts more against the tool, on average, is not carried."""


def fit_load(traces: Sequence[Trace], typical: Typical) -> Load | None:
    """The carried object and its place in the tool frame along the path.

    None if none, or it slips.
    """
    if (name := _carried(typical.medoid.piece)) is None:
        return None
    tracked = [n for n, trace in enumerate(traces) if name in trace.piece.track.even.objects]
    tables = [
        typical.along(traces[n], typical.indices[n], _in_tool_frame(traces[n].piece, name))
        for n in tracked
    ]
    slips_m = np.linalg.norm(tables - np.median(tables, axis=1, keepdims=True), axis=2)
    if np.median(np.sqrt(np.square(slips_m).mean(axis=1))) > SLIP_M:
        return None
    shares = typical.shares[tracked, :, None]
    return Load(name, smooth((shares * tables).sum(0) / shares.sum(0), 0.1 / PATH_STEP_S))


def fit_steady_load(pieces: Sequence[Piece], rows: int) -> Load | None:
    """The load of a skill whose path of `rows` states is planned anew, if always held alike."""
    names = {_carried(piece) for piece in pieces}
    if len(names) != 1 or (name := names.pop()) is None:
        return None
    grips = np.vstack([_in_tool_frame(piece, name)[piece.rows] for piece in pieces])
    usual = np.median(grips, axis=0)
    steady = np.linalg.norm(grips - usual, axis=1).max() < SLIP_M
    return Load(name, np.tile(usual, (rows, 1))) if steady else None


def _carried(piece: Piece) -> str | None:
    """The object that is held as the piece begins, if its track moves that object."""
    track, first, _ = piece
    name = track.anchors_at(min(first + 1, len(track.even) - 1)).held
    return name if name in {move.object for move in track.timeline.moves} else None


def _in_tool_frame(piece: Piece, name: str) -> Array:
    """(N, 3) the object's position in the tool frame, in m.

    It is held constant from the piece's first gripper action, or else from the piece's end.
    """
    even = piece.track.even
    in_base = np.hstack([even.poses(name)[:, :3] - even.columns(POSITION), even.poses()[:, 3:]])
    offsets = rigid.compositions(even.poses() * (0, 0, 0, 1, -1, -1, -1), in_base)[:, :3]
    offsets = smooth(offsets, 0.03 * RATE_HZ)
    first_action = min((each.first_row for each in piece.actions), default=piece.last_row)
    offsets[first_action:] = offsets[first_action]
    return offsets
