"""Pushes that keep their object's lane, and end at a line that is fixed in the base."""

import math
from collections.abc import Sequence

import numpy as np

from ..model.anchors import REACH_M
from ..model.frame import Frame
from ..model.frozen import Array
from .pieces import Piece
from .track import Track

SHORTEST_PUSH_M = 0.03
STEEPEST = 0.5
"""The slope of a stroke that still counts as level."""
SAME_PLACE_M = 0.015
"""An object that lay within this each time shows nothing of what depends on it."""


def lanes(pieces: Sequence[Piece]) -> list[Frame]:
    """A frame for each object that they all push, if it lay in different places."""
    x, y, z = np.mean([_stroke(piece) for piece in pieces], axis=0).tolist()
    level_m = math.hypot(x, y)
    if level_m < max(SHORTEST_PUSH_M, abs(z) / STEEPEST):
        return []
    x, y = round(x / level_m, 6), round(y / level_m, 6)
    return [
        Frame(name, oriented=False, sideways=(-y, x, 0.0))
        for name in sorted(pieces[0].track.even.objects)
        if all(_pushes(piece, name, (x, y, 0.0)) for piece in pieces)
        and math.hypot(*np.ptp(_layouts(pieces, name), axis=0)) > SAME_PLACE_M
    ]


def lane_warnings(pieces: Sequence[Piece], lane: Frame) -> list[str]:
    assert lane.object is not None and lane.sideways is not None
    ahead = np.cross(lane.sideways, (0, 0, 1))
    warning = (
        f"it pushes up to a fixed line, but {lane.object} began equally far from that each time; "
        f"demonstrations with {lane.object} nearer and further would show whether it should"
    )
    return [warning] if np.ptp(_layouts(pieces, lane.object) @ ahead) < SAME_PLACE_M else []


def _stroke(piece: Piece) -> Array:
    track, first, last = piece
    return _place(track, last) - _place(track, first)


def _pushes(piece: Piece, name: str, ahead: tuple[float, float, float]) -> bool:
    track, first, last = piece
    before, after = _place(track, first, name), _place(track, last, name)
    return (
        math.dist(before, _place(track, first)) < REACH_M
        and float((after - before) @ ahead) > SHORTEST_PUSH_M
        and all(track.anchors_at(row).held != name for row in (first, last))
    )


def _layouts(pieces: Sequence[Piece], name: str) -> Array:
    """(N, 3) where the object lay as each recording began."""
    return np.array([_place(piece.track, 0, name) for piece in pieces])


def _place(track: Track, row: int, of: str | None = None) -> Array:
    """Of an object, or else of the tool."""
    return track.even.rows(slice(row, row + 1)).poses(of)[0, :3]
