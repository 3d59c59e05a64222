"""Learning what a skill does to the objects: which it moves, carries, or only approaches."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import Skill
from ..model.anchors import REACH_M
from ..model.channels import POSITION
from ..model.frozen import Array
from ..model.handling import MOVED_SHARE, Load, ObjectEffect, Vector
from ..model.path import PATH_STEP_S
from ..recordings.signals import RATE_HZ, smooth
from .objects import least_move_m, positions_of
from .paths import Typical
from .pieces import Piece, displacement_m, moved_by
from .traces import Trace

FLOOR_M, SPREADS = 0.008, 1.3
"""An object may end `FLOOR_M` from its usual place, plus `SPREADS` times the furthest that it did
in a recording."""
UNGUIDED_SHARE = 0.5
"""Where an object falls or rolls to is uncertain by this share of the distance that it goes."""
LEAST_TURN_RAD = 0.35
"""The smallest turn of an object on the spot that counts as an effect."""
COASTING_S = 0.3
LAST_STRETCH_SHARE = 0.25
"""The share of an object's displacement, at the end, that its heading is taken from."""
SLIP_M = 0.012
"""An object that shifts more against the tool, on average, is not carried."""


def fit_effects(
    traces: Sequence[Trace], taught: int, load: Load | None
) -> tuple[ObjectEffect, ...]:
    """The effect on each object that the skill moves or turns.

    The traces after the first `taught` were excused, and only widen the tolerances.
    """
    pieces = [trace.piece for trace in traces[:taught]]
    moved, effects = moved_by(pieces), []
    for name in sorted(pieces[0].track.even.objects):
        known = [trace for trace in traces if name in trace.piece.track.even.objects]
        turned = None if name in moved or len(known) < taught else _turns(pieces, known, name)
        if name in moved or turned:
            effect = _effect(known, taught, name, turned)
            if load is not None and load.object != name and effect.pushed:
                effect = replace(effect, beside=_beside(known, taught, name, load.object))
            effects.append(effect)
    return tuple(effects)


def fit_load(traces: Sequence[Trace], typical: Typical) -> Load | None:
    """The carried object and its place in the tool frame along the path.

    None if none, or it slips.
    """
    if (name := _carried(typical.medoid.piece)) is None:
        return None
    tables = [
        typical.along(trace, indices, _in_tool_frame(trace.piece, name))
        for trace, indices in zip(traces, typical.indices, strict=True)
        if name in trace.piece.track.even.objects
    ]
    slips_m = np.linalg.norm(tables - np.median(tables, axis=1, keepdims=True), axis=2)
    if np.median(np.sqrt(np.square(slips_m).mean(axis=1))) > SLIP_M:
        return None
    return Load(name, smooth(np.mean(tables, axis=0), 0.1 / PATH_STEP_S))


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
    return name if name in {move.object for move in track.moves} else None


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


def follows_s(skill: Skill, traces: Sequence[Trace], typical: Typical) -> float:
    """The time along its path until which a skill leaves the object of its frame untouched."""
    name, (track, first, last) = skill.frame.object, typical.medoid.piece
    if name not in track.even.objects or name is None or skill.frame.from_tool:
        return 0.0
    away_m = np.linalg.norm(
        (own := positions_of(track.even, name)[first : last + 1]) - own[0], axis=1
    )
    moved = np.interp(typical.medoid_rows, range(first, last + 1), away_m) > FLOOR_M / 2
    touched = moved | (np.linalg.norm(typical.wrenches[:, :3], axis=1) > track.scale.contact_n)
    until_s = int(touched.argmax()) * PATH_STEP_S if touched.any() else skill.path.duration_s
    return min([until_s, *(action.start_s for action in skill.gripper[1:] if action.grasp)])


def _effect(
    traces: Sequence[Trace], taught: int, name: str, turned_rad: tuple[float, float] | None
) -> ObjectEffect:
    """Where the traces leave one object, and with what tolerance."""
    pieces = [trace.piece for trace in traces]
    ends = np.array([_in_frame(trace, name, trace.piece.last_row) for trace in traces])
    centre, moved_m = ends[:taught].mean(axis=0), [displacement_m(piece, name) for piece in pieces]
    misses_m = np.linalg.norm(ends - centre, axis=1)
    within_m = FLOOR_M + MOVED_SHARE * float(np.mean(moved_m)) + SPREADS * float(misses_m.max())
    within_m += max(_coasting_m(p, name) + UNGUIDED_SHARE * _unguided_m(p, name) for p in pieces)
    within_m = max(within_m, least_move_m(pieces[0].track.even, name) / 2)
    later = [Piece(track, last, len(track.even) - 1) for track, _, last in pieces]
    return ObjectEffect(
        name,
        _vector(centre),
        round(within_m, 6),
        (round(min(moved_m), 6), round(max(moved_m), 6)),
        turned_rad,
        *(((0.0, 0.0, 0.0), False) if turned_rad else _last_stretch(traces[:taught], name)),
        round(max(_onward_m(piece, name) for piece in pieces), 6),
        lasting=all(displacement_m(piece, name) < within_m / 2 for piece in later),
    )


def _beside(
    traces: Sequence[Trace], taught: int, name: str, load: str
) -> tuple[str, Vector, float]:
    """The load's name, the final offset from it to the object, and its tolerance, both in m."""
    ends = [[_in_frame(t, each, t.piece.last_row) for t in traces] for each in (name, load)]
    centre = (steps := np.subtract(ends[0], ends[1]))[:taught].mean(axis=0)
    within_m = FLOOR_M + SPREADS * float(np.linalg.norm(steps - centre, axis=1).max())
    return load, _vector(centre), round(within_m, 6)


def _last_stretch(traces: Sequence[Trace], name: str) -> tuple[Vector, bool]:
    """The object's final heading in the skill's frame, and whether the tool moved along with it."""
    steps, pushed = [], True
    for trace in traces:
        track, first, last = trace.piece
        own, tool = positions_of(track.even, name), track.even.columns(POSITION)
        left_m = np.linalg.norm(own[first : last + 1] - own[last], axis=1)
        row = first + int(np.flatnonzero(left_m >= LAST_STRETCH_SHARE * left_m.max())[-1])
        step, gone = own[last] - own[row], tool[last] - tool[row]
        pushed &= bool(
            step @ gone > step @ step / 2 and math.dist(own[last], tool[last]) < 2 * REACH_M
        )
        steps.append(trace.origin.inverse().rotated(step / np.linalg.norm(step)))
    mean = np.mean(steps, axis=0)
    return _vector(mean / (np.linalg.norm(mean) + 1e-9)), pushed and bool(
        np.linalg.norm(mean) > 0.5
    )


def _turns(
    pieces: Sequence[Piece], traces: Sequence[Trace], name: str
) -> tuple[float, float] | None:
    """The least and most that the traces turn an object, in rad, if all do so smoothly and alike.

    The reported turn of a round object is neither smooth nor alike.
    """
    angles = []
    for track, first, last in (trace.piece for trace in traces):
        poses = track.even.poses(name)[first : last + 1]
        steps = rigid.differences(poses[:-1], poses[1:])[:, 3:]
        if np.linalg.norm(steps, axis=1).max(initial=0.0) > LEAST_TURN_RAD / 3:
            return None
        angles.append(float(np.linalg.norm(rigid.differences(poses[0], poses[-1])[3:])))
    taught = angles[: len(pieces)]
    alike = min(taught) > max(LEAST_TURN_RAD, max(taught) / 2)
    return (round(min(angles), 6), round(max(angles), 6)) if alike else None


def _coasting_m(piece: Piece, name: str) -> float:
    """How much further than the tool the object goes just after the piece.

    A slower run would see that motion within the skill.
    """
    track, _, last = piece
    later = min(last + round(COASTING_S * RATE_HZ), len(track.even) - 1)
    gone_m = track.tool_at(last).distance_to(track.tool_at(later))
    return max(displacement_m(Piece(track, last, later), name) - gone_m, 0.0)


def _unguided_m(piece: Piece, name: str) -> float:
    """How far the object gets away from the tool by its own motion."""
    even, rows = piece.track.even, slice(piece.first_row, piece.last_row + 1, round(0.1 * RATE_HZ))
    own = positions_of(even, name)[rows]
    steps_m = np.linalg.norm(np.diff(own, axis=0), axis=1)
    gains_m = np.diff(np.linalg.norm(own - even.columns(POSITION)[rows], axis=1))
    return float(np.minimum(steps_m, gains_m)[(gains_m > steps_m / 2) & (steps_m > FLOOR_M)].sum())


def _onward_m(piece: Piece, name: str) -> float:
    """How far the object moved in the last moments of a piece that ends its recording; else 0."""
    track, first, last = piece
    earlier = max(last - round(COASTING_S * RATE_HZ), first)
    return displacement_m(Piece(track, earlier, last), name) if last == len(track.even) - 1 else 0.0


def _in_frame(trace: Trace, name: str, row: int) -> Array:
    """(3,) the object's position at a row, in the skill's frame, in m."""
    position = positions_of(trace.piece.track.even, name)[row]
    return np.array(trace.origin.inverse().rotated(position - trace.origin.position))


def _vector(values: Array) -> Vector:
    """(3,) values as a tuple, rounded to six decimals."""
    x, y, z = np.round(values, 6).tolist()
    return x, y, z
