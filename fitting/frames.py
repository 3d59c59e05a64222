"""Choosing the frame of a skill: the likeliest, given where its demonstrations end."""

import math
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from ..model import Pose
from ..model.channels import ORIENTATION, POSITION, channels_of
from ..model.frozen import Array
from ..model.objects.anchors import REACH_M
from ..model.objects.frame import Frame
from .guides import is_held_back
from .lanes import lane_warnings, lanes
from .pieces import Piece, fall_m, moved_by
from .symmetry import AIM_M, frame_of, log_evidence, spreads_m, symmetry_of

AT_HAND, FAR_OFF = 2.5, -1.5
"""The log odds, against the base, that a skill follows an object which it ends at, or far from."""
LESS_USUAL = -1.0
"""What is added to those for an object that the skill moves, or whose turn it ignores. A difference
in evidence of less than this leaves a choice unsettled."""


def choose_frame(
    pieces: Sequence[Piece], contacts: Sequence[str] = (), along: Array | None = None
) -> Frame:
    """The frame with the highest posterior, by its prior and how well the pieces' ends agree in it.

    Their positions choose the object. Their orientations only choose how it is followed, as people
    leave the tool turned however the skill before had it.

    Args:
        contacts: The contact points found before this skill, which it may follow too.
        along: For a touch, (3,) the unit search direction in the base frame. Spread along it is
            ignored.
    """
    pieces = [piece.standard for piece in pieces]
    moved = moved_by(pieces) if along is None else []
    priors = _log_priors(pieces, contacts, moved)

    def best(frames: Iterable[Frame], *, turns: bool) -> Frame:
        return max(
            frames, key=lambda f: round(priors[f] + _evidence(pieces, f, moved, along, turns), 6)
        )

    followed = best(priors, turns=False).object
    return best((frame for frame in priors if frame.object == followed), turns=True)


def frame_warnings(pieces: Sequence[Piece], frame: Frame) -> list[str]:
    """Warnings about a frame that the demonstrations do not settle."""
    pieces = [piece.standard for piece in pieces]
    if frame.sideways is not None:
        return lane_warnings(pieces, frame)
    if frame.object not in pieces[0].track.even.objects:
        return []
    moved = moved_by(pieces)
    if _evidence(pieces, Frame(), moved) < _evidence(pieces, frame, moved) + LESS_USUAL:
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
            Frame(name, track.even.has(*channels_of(name, ORIENTATION)))
            for name in sorted(track.even.objects)
            if name != held
        ]
        end = positions[piece.last_row]
        nearer_the_fault = math.dist(end, positions[0]) < math.dist(end, positions[-1])
        clearing = clearing and piece is not pieces[-1] and (not frames or nearer_the_fault)
        anchored = _nearest(piece, [parent]) or _nearest(piece, others)
        grasps = any(each.closes for each in piece.actions)
        releases = track.timeline.holds_at(piece.first_row) and bool(piece.actions)
        if clearing and not (grasps or releases):
            frames.append(replace(parent, from_tool=True))
        else:
            frames.append(anchored or parent)
    return frames


def least_spread(
    pieces: Sequence[Piece], contacts: Sequence[str] = (), of: str | None = None
) -> float:
    """The standard deviation of the tool's final poses, or of the final positions of the object
    `of`, in the frame where that is least. It is in m, and includes `AIM_M`."""
    ends = (
        [_end(piece, frame, of) for piece in pieces] for frame in _log_priors(pieces, contacts, ())
    )
    return AIM_M + min(math.hypot(*spreads_m(each)[: 1 if of else 2]) for each in ends)


def _log_priors(
    pieces: Sequence[Piece], contacts: Sequence[str], moved: Sequence[str]
) -> dict[Frame, float]:
    """The candidate frames, each with its log odds against the base."""
    piece, tracks = pieces[0], list({id(p.track): p.track for p in pieces}.values())
    reach_m, priors = REACH_M * (2 if moved else 1), {Frame(): 0.0}
    held = piece.track.anchors_at(piece.first_row).held
    found = [name for name in contacts if all(name in track.placed for track in tracks)]
    for name in (*sorted(piece.track.even.objects), *found):
        place = Frame(name, oriented=False)
        away_m = sum(math.hypot(*_end(each, place).position) for each in pieces) / len(pieces)
        prior = max(AT_HAND + FAR_OFF * (away_m / reach_m) ** 2, FAR_OFF)
        if name == held and all(map(is_held_back, pieces)):
            prior = AT_HAND  # It is attached to something, whose place its own gives away.
        elif name == held or name in moved:
            prior += LESS_USUAL
        if name in piece.track.even.objects and _has_fallen(piece, name):
            priors[place] = prior + FAR_OFF  # Where it has landed, and how, is chance.
            continue
        lying, symmetry = piece.origin(Frame(name)), symmetry_of(tracks, name)
        priors[place] = prior + LESS_USUAL
        priors[frame_of(name, symmetry, lying, piece.tool_nearest(lying))] = prior
    for lane in lanes(pieces) if moved else ():
        priors[lane] = max(priors[f] for f in priors if f.object == lane.object) - LESS_USUAL / 2
    return priors


def _has_fallen(piece: Piece, name: str) -> bool:
    """Whether the object has dropped out of the tool's reach by the piece's end."""
    moves = (each for each in piece.track.timeline.moves if each.object == name)
    since = (Piece(piece.track, each.first_row, piece.last_row) for each in moves)
    return any(each.first_row < piece.first_row and fall_m(each, name) > REACH_M for each in since)


def _evidence(
    pieces: Sequence[Piece],
    frame: Frame,
    moved: Sequence[str],
    along: Array | None = None,
    turns: bool = True,
) -> float:
    """The log marginal likelihood of the pieces' ends in a frame.

    Where a `moved` object ends counts as much as where the tool does.
    """
    ignored = (0, 0, 0) if along is None else pieces[0].origin(frame).inverse().rotated(along)
    position_m, orientation_m = spreads_m([_end(piece, frame) for piece in pieces], ignored)
    orientation_m *= turns and pieces[0].track.even.has(*ORIENTATION)
    own_m = [spreads_m([_end(piece, frame, name) for piece in pieces])[0] for name in moved[:1]]
    each = [log_evidence(m, orientation_m, len(pieces)) for m in (position_m, *own_m)]
    return sum(each) / len(each)


def _nearest(piece: Piece, frames: Sequence[Frame]) -> Frame | None:
    """The object frame whose origin is nearest to the piece's end, if one is within reach."""
    distances = {f: round(math.hypot(*_end(piece, f).position), 6) for f in frames if f.object}
    return min(
        (f for f in distances if distances[f] <= REACH_M), key=distances.__getitem__, default=None
    )


def _end(piece: Piece, frame: Frame, of: str | None = None) -> Pose:
    """The pose in `frame`, at the piece's end, of the object `of` or else of the tool."""
    pose = piece.track.even.rows(slice(piece.last_row, piece.last_row + 1)).poses(of)[0]
    return piece.origin(frame).inverse() @ Pose(*pose.tolist())
