"""Lanes: frames for pushes that follow an object sideways, but end at a line fixed in the base."""

import math
from collections.abc import Sequence

import numpy as np

from ..model.frozen import Array
from ..model.objects.anchors import REACH_M
from ..model.objects.frame import Frame
from .pieces import Piece
from .track import Track

SHORTEST_PUSH_M = 0.03
STEEPEST = 0.5
"""The slope of a stroke that still counts as level."""
SAME_PLACE_M = 0.015
"""An object whose place varies by less than this cannot show what depends on its place."""


def lanes(pieces: Sequence[Piece]) -> list[Frame]:
    """A lane frame for each object that all pieces push, if it lay in different places."""
    x, y, z = np.mean([_stroke(piece) for piece in pieces], axis=0).tolist()
    level_m = math.hypot(x, y)
    if level_m < max(SHORTEST_PUSH_M, abs(z) / STEEPEST):
        return []
    x, y = round(x / level_m, 6), round(y / level_m, 6)
    return [
        Frame(name, oriented=False, sideways=(-y, x, 0.0))
        for name in sorted(pieces[0].track.even.objects)
        if all(_pushes(piece, name, (x, y, 0.0)) for piece in pieces)
        and math.hypot(*np.ptp(_initial_positions(pieces, name), axis=0)) > SAME_PLACE_M
    ]


def lane_warnings(pieces: Sequence[Piece], lane: Frame) -> list[str]:
    """A warning if the object always began equally far from the line that it is pushed to."""
    assert lane.object is not None and lane.sideways is not None
    ahead = np.cross(lane.sideways, (0, 0, 1))
    warning = (
        f"it pushes up to a fixed line, but {lane.object} began equally far from that each time; "
        f"demonstrations with {lane.object} nearer and further would show whether it should"
    )
    return (
        [warning] if np.ptp(_initial_positions(pieces, lane.object) @ ahead) < SAME_PLACE_M else []
    )


def _stroke(piece: Piece) -> Array:
    """(3,) the tool's displacement over the piece, in the base frame, in m."""
    track, first, last = piece
    return _position(track, last) - _position(track, first)


def _pushes(piece: Piece, name: str, ahead: tuple[float, float, float]) -> bool:
    """Whether the tool begins near the object and moves it along `ahead` without holding it."""
    track, first, last = piece
    before, after = _position(track, first, name), _position(track, last, name)
    return (
        math.dist(before, _position(track, first)) < REACH_M
        and float((after - before) @ ahead) > SHORTEST_PUSH_M
        and all(track.anchors_at(row).held != name for row in (first, last))
    )


def _initial_positions(pieces: Sequence[Piece], name: str) -> Array:
    """(pieces, 3) the object's position as each recording began, in m."""
    return np.array([_position(piece.track, 0, name) for piece in pieces])


def _position(track: Track, row: int, of: str | None = None) -> Array:
    """(3,) the position of the object `of`, or else of the tool, in the base frame, in m."""
    return track.even.rows(slice(row, row + 1)).poses(of)[0, :3]
