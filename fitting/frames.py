"""Choosing the frame of a skill: the one in which its demonstrations end alike."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from ..model import Pose, Recording
from ..model.anchors import REACH_M
from ..model.channels import LEVER_M, ORIENTATION, POSITION, channels_of
from ..model.frame import Frame, heading_rad
from ..model.frozen import Array
from .lanes import lane_warnings, lanes
from .pieces import Piece, moved_by

AIM_M = 0.005
"""How precisely a person aims. It is added to each spread, so smaller ones are about equal."""
CLEARLY = 1.5
"""How much tighter one frame must be than another for the difference to count."""


def choose_frame(
    pieces: Sequence[Piece], contacts: Sequence[str] = (), along: Array | None = None
) -> Frame:
    """The frame in which the pieces' end poses agree best.

    Where the demonstrations cannot tell, a skill follows the object that it ends at, if any.
    Failing that, it follows as little as it can: a far object's rotation would swing it widely. A
    push keeps its object's lane, unless the pieces show otherwise or it ends at another object.

    Args:
        contacts: The contact points found before this skill, which it may follow too.
        along: For a touch, (3,) the unit search direction in the base frame. Spread along it is
            ignored.
    """
    pieces = [piece.standard for piece in pieces]
    plausible = _plausible(pieces, contacts, along)
    moved = moved_by(pieces)
    reach_m = REACH_M * (2 if moved else 1)
    frame = (
        _nearest(pieces[0], [each for each in plausible if each.object not in moved], reach_m)
        or _nearest(pieces[0], plausible, reach_m)
        or min(plausible, key=lambda each: (each.object is not None, each.oriented))
    )
    for lane in lanes(pieces) if along is None else ():
        allowance = CLEARLY if frame.object in (None, lane.object) else 1 / CLEARLY
        if _spread(pieces, lane) < allowance * _spread(pieces, frame):
            return lane
    return frame


def frame_warnings(pieces: Sequence[Piece], frame: Frame) -> list[str]:
    """Warnings about a frame that the demonstrations do not settle."""
    pieces = [piece.standard for piece in pieces]
    if frame.sideways is not None:
        return lane_warnings(pieces, frame)
    if frame.object not in pieces[0].track.even.objects or Frame() not in _plausible(pieces):
        return []
    return [
        f"it follows {frame.object} only because it ends there; demonstrations with "
        f"{frame.object} in other places would show whether it should"
    ]


def choose_recovery_frames(pieces: Sequence[Piece], parent: Frame) -> list[Frame]:
    """A frame for each skill of a recovery, by default that of the `parent` skill that failed.

    One demonstration cannot show a frame. A skill that ends at another object follows that object.
    Skills that only get clear of the fault are relative to where it struck, but a skill that grasps
    or releases never is.
    """
    pieces = [piece.standard for piece in pieces]
    track = pieces[0].track
    known = parent.object in (*track.even.objects, *track.placed)
    parent = replace(parent, from_tool=False, sideways=None) if known else Frame()
    positions = track.even.columns(POSITION)
    frames: list[Frame] = []
    clearing = True
    for piece in pieces:
        held = track.anchors_at(piece.first_row).held
        others = [
            Frame(name, _has_orientation(track.even, name))
            for name in sorted(track.even.objects)
            if name != held
        ]
        end = positions[piece.last_row]
        nearer_the_fault = math.dist(end, positions[0]) < math.dist(end, positions[-1])
        clearing = clearing and piece is not pieces[-1] and (not frames or nearer_the_fault)
        anchored = _nearest(piece, [parent]) or _nearest(piece, others)
        grasps = any(each.closes for each in piece.actions)
        releases = track.grasping_at(piece.first_row) and bool(piece.actions)
        if clearing and not (grasps or releases):
            frames.append(replace(parent, from_tool=True))
        else:
            frames.append(anchored or parent)
    return frames


def least_spread(pieces: Sequence[Piece], contacts: Sequence[str] = ()) -> float:
    """The spread of the pieces' end poses in m, in the frame where it is least."""
    return min(_spreads(pieces, contacts).values())


def _plausible(
    pieces: Sequence[Piece], contacts: Sequence[str] = (), along: Array | None = None
) -> list[Frame]:
    """The frames that are not clearly worse than the best by `_spreads`, the best first."""
    spreads = _spreads(pieces, contacts, along)
    ranked = sorted(spreads, key=spreads.__getitem__)
    return [frame for frame in ranked if spreads[frame] < CLEARLY * spreads[ranked[0]]]


def _spreads(
    pieces: Sequence[Piece], contacts: Sequence[str], along: Array | None = None
) -> dict[Frame, float]:
    """The `_spread` of each candidate frame, in m, ignoring the (3,) direction `along`."""
    even = pieces[0].track.even
    frames = [
        Frame(),
        *(
            Frame(name, turns)
            for name in sorted(even.objects)
            for turns in dict.fromkeys((_has_orientation(even, name), False))
        ),
        *(Frame(name, False) for name in contacts if all(name in p.track.placed for p in pieces)),
    ]
    spreads = {frame: _spread(pieces, frame, along) for frame in frames}
    for name in (name for name in sorted(even.objects) if _has_orientation(even, name)):
        best_m = min(spreads[Frame(name, turns)] for turns in (True, False))
        for frame in _symmetric(pieces, name):
            if CLEARLY * (spread_m := _spread(pieces, frame, along)) < best_m:
                spreads[frame] = best_m = spread_m
    return spreads


def _symmetric(pieces: Sequence[Piece], name: str) -> Iterator[Frame]:
    """The frames of an object with twofold and with fourfold symmetry.

    Whoever handles such an object takes the side that needs the least turn from the start.
    """
    start = heading_rad(pieces[0].track.tool_at(0))
    track, first, last = pieces[0]
    lay = heading_rad(track.anchors_at(first).origin(Frame(name)))
    unturned = round(math.remainder(lay + start - heading_rad(track.tool_at(last)), math.tau), 6)
    yield Frame(name, symmetry=(2, unturned))
    yield Frame(name, symmetry=(4, unturned))


def _spread(pieces: Sequence[Piece], frame: Frame, along: Array | None = None) -> float:
    """The standard deviation of the end poses in a frame, plus `AIM_M`, in m.

    The (3,) direction `along` is ignored. Without one, if the pieces move an object, the result is
    the geometric mean of the tool's spread and the object's.
    """
    track, first_row, _ = pieces[0]
    weights = [1.0] * 3 + [LEVER_M if track.even.has(*ORIENTATION) else 0.0] * 3
    ends = [_end(piece, frame) for piece in pieces]
    steps = np.array([ends[0].step_to(end) for end in ends]) * weights
    if along is not None:
        direction = np.array(track.anchors_at(first_row).origin(frame).inverse().rotated(along))
        steps[:, :3] -= np.outer(steps[:, :3] @ direction, direction)
    spread_m = math.sqrt(steps.var(axis=0).sum()) + AIM_M
    for name in moved_by(pieces)[:1] if along is None else ():
        places = np.array([_end(piece, frame, name).position for piece in pieces])
        spread_m = math.sqrt(spread_m * (math.sqrt(places.var(axis=0).sum()) + AIM_M))
    return round(spread_m, 6)


def _has_orientation(recording: Recording, name: str) -> bool:
    """Whether the recording has the object's orientation."""
    return recording.has(*channels_of(name, ORIENTATION))


def _nearest(piece: Piece, frames: Sequence[Frame], reach_m: float = REACH_M) -> Frame | None:
    """The object frame whose origin is nearest to the piece's end, if one is within reach."""
    distances = {f: round(math.hypot(*_end(piece, f).position), 6) for f in frames if f.object}
    return min(
        (f for f in distances if distances[f] <= reach_m), key=distances.__getitem__, default=None
    )


def _end(piece: Piece, frame: Frame, of: str | None = None) -> Pose:
    """The pose in `frame`, at the piece's end, of the object `of` or else of the tool."""
    track, first, last = piece
    pose = Pose(*track.even.rows(slice(last, last + 1)).poses(of)[0].tolist())
    return track.anchors_at(first).origin(frame).inverse() @ pose
