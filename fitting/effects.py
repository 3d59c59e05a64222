"""Learning what a skill does to the objects: where it leaves them, and when it first meets them."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import Pose, Skill
from ..model.channels import ORIENTATION, POSITION, channels_of
from ..model.frozen import Array
from ..model.objects.anchors import REACH_M
from ..model.objects.condition import ANYWHERE, Condition
from ..model.objects.frame import Symmetry, yaw_rad
from ..model.objects.handling import OBJECT_LEVER_M, Load, ObjectEffect, Vector
from ..model.skills.path import PATH_STEP_S
from ..recordings.sampling.signals import RATE_HZ
from .conditions import fit_condition, including, upright
from .insertions import depth_of, strokes_of
from .objects import LEAST_MOVE_M, NOISES, noise_m, setting_off
from .paths import Typical
from .pieces import LEAP_S, Piece, fall_m, moved_by
from .symmetry import AIM_RAD, symmetry_of
from .thresholds import Evidence
from .traces import Trace

AIMED_M, SEATED_M = 0.006, 0.0007
"""The prior standard deviations of where an object ends: where the tool's aim decides that, and
in height once it rests on something."""
PASSING = 2.0
"""The factor on those for a place that the object only passes, on its way to another."""
BOUNCING = 0.5
"""What is added to them, horizontally and as a turn, for each m that the object usually falls."""
COASTING_S = 0.3
"""A run may find a loose object anywhere that it was within this time of the skill's end."""
STAYING = 0.6
"""An object stays in its place if no recording later moves it by this share of the tolerance."""
LAST_STRETCH_SHARE = 0.25
"""The share of an object's displacement, at the end, that its heading is taken from."""


def fit_effects(
    good: Sequence[Trace], excused: Sequence[Trace], load: Load | None, evidence: Evidence
) -> tuple[ObjectEffect, ...]:
    """The effect on each object that the skill moves, turns or lets go of.

    The traces of `excused` alarms only widen the tolerances.
    """
    pieces = [trace.piece for trace in good]
    released = set.intersection(*map(_released, pieces))
    return tuple(
        _effect(
            [*good, *(trace for trace in excused if name in trace.piece.track.even.objects)],
            len(good),
            name,
            load.object if load else name,
            evidence,
            seated=name in released and not _hangs_in_a_bore(pieces),
        )
        for name in sorted({*moved_by(pieces), *released})
    )


def follows_s(skill: Skill, traces: Sequence[Trace], typical: Typical) -> float:
    """The time along its path until which a skill leaves the object of its frame untouched."""
    name, piece = skill.frame.object, typical.medoid.piece
    if name not in piece.track.even.objects or name is None or skill.frame.from_tool:
        return 0.0
    found, least_m = piece.found_row(name), LEAST_MOVE_M / 3
    found += round(2 * LEAP_S * RATE_HZ) * piece.finds(name)  # Smoothing blurs a leap.
    states = piece.track.object_states[name][min(found, piece.last_row) : piece.last_row + 1]
    touched = np.linalg.norm(typical.wrenches[:, :3], axis=1) > piece.track.scale.contact_n
    if np.linalg.norm(states - states[0], axis=1).max() > least_m:
        touched |= typical.medoid_rows >= found + setting_off(states, least_m)
    until_s = int(touched.argmax()) * PATH_STEP_S if touched.any() else skill.path.duration_s
    return min([until_s, *(action.start_s for action in skill.gripper[1:] if action.grasp)])


def _released(piece: Piece) -> set[str]:
    """The object that the piece lets go of, if its track has moved that."""
    track, first, last = piece
    if not piece.actions or track.anchors_at(last).holding:
        return set()
    return {move.object for move in track.timeline.moves if move.first_row < first} & {
        track.anchors_at(min(first, piece.actions[0].first_row)).held or ""
    }


def _hangs_in_a_bore(pieces: Sequence[Piece]) -> bool:
    """Whether the pieces begin with the load inserted sideways. Its height is then no surer than
    the tracker's word on the bore."""
    strokes = strokes_of([Piece(track, first, first) for track, first, _ in pieces])
    sideways = all(abs(each.axis @ each.track.take.down) < 0.7 for each in strokes)
    return bool(strokes and sideways and depth_of(strokes))


def _effect(
    traces: Sequence[Trace], taught: int, name: str, load: str, evidence: Evidence, *, seated: bool
) -> ObjectEffect:
    """How the traces leave one object. `load` names what they carry, or else that object."""
    pieces = [trace.piece for trace in traces[:taught]]
    track, origin = pieces[0].track, traces[0].origin
    heading, pushed = _last_stretch(traces[:taught], name)
    priors = np.repeat([AIMED_M, AIMED_M, SEATED_M if seated else AIMED_M, AIM_RAD], (1, 1, 1, 3))
    priors[:3] *= track.scale.length
    if moved_by([Piece(p.track, p.last_row, len(p.track.even) - 1) for p in pieces]).count(name):
        priors *= 1 if seated else PASSING
    bounce_m = BOUNCING * np.median([fall_m(piece, name) for piece in pieces])
    priors += bounce_m * np.array([1, 1, 0, *[1 / OBJECT_LEVER_M] * 3])
    noise = np.repeat([NOISES / 3 * noise_m(track.even, name), 0.0], 3)
    ends = [_ends(trace.piece, name) for trace in traces]

    def fitted(of: str, references: Sequence[Pose], priors: Array, symmetry: Symmetry) -> Condition:
        poses = [
            [r.inverse() @ each for each in own] for r, own in zip(references, ends, strict=True)
        ]
        into = references[0].inverse()
        axes = upright(into.rotated(np.negative(track.take.down)), (into @ origin).rotated(heading))
        condition = fit_condition(poses[:taught], axes, priors, noise, symmetry, evidence)
        return replace(including(condition, [own[0] for own in poses[taught:]]), of=of)

    symmetry = symmetry_of([piece.track.standard for piece in pieces], name)
    turned = _turns_alike(pieces, name)
    if not track.even.has(*channels_of(name, ORIENTATION)) or not _is_steady(pieces, name):
        priors[3:] = ANYWHERE
    origins = [trace.origin for trace in traces]
    aligned = turned or _aligns(traces[:taught], name, symmetry)
    conditions = [fitted("", origins, priors, symmetry if aligned else 0)]
    if turned and not symmetry:
        firsts = [_pose_at(trace.piece, name, trace.piece.first_row) for trace in traces]
        conditions.append(fitted(name, firsts, np.r_[[ANYWHERE] * 3, priors[3:]], 1))
    if pushed and load != name:
        loads = [Pose(*_ends(t.piece, load)[0].position, *t.origin.quat_wxyz) for t in traces]
        conditions.append(fitted(load, loads, np.r_[priors[:3], [ANYWHERE] * 3], 0))
    moved_m = [
        _pose_at(t.piece, name, t.piece.first_row).distance_to(e[0])
        for t, e in zip(traces, ends, strict=True)
    ]
    stays = (
        conditions[0]
        .placed(t.origin, own[0])
        .surprise(_pose_at(t.piece, name, len(t.piece.track.even) - 1))
        for t, own in zip(traces, ends, strict=True)
    )
    return ObjectEffect(
        name,
        tuple(conditions),
        (round(min(moved_m), 6), round(max(moved_m), 6)),
        heading,
        pushed,
        lasting=max(stays) <= STAYING,
    )


def end_of(piece: Piece, name: str) -> Pose:
    """The object's pose in the base frame as the piece ends."""
    return _pose_at(piece, name, piece.last_row)


def _ends(piece: Piece, name: str) -> list[Pose]:
    """The object's pose at the piece's end, and as it would be `COASTING_S` later by itself.

    A recording that ends sooner is taken to go on as it did.
    """
    track, first, last = piece
    rows, end = round(COASTING_S * RATE_HZ), _pose_at(piece, name, last)
    if last + rows >= len(track.even):
        return [end, end.moved(_pose_at(piece, name, max(last - rows, first)).step_to(end))]
    step = np.array(end.step_to(_pose_at(piece, name, last + rows)))
    by_tool = track.tool_at(last).distance_to(track.tool_at(last + rows))
    own = max(1 - by_tool / (math.hypot(*step[:3]) + 1e-9), 0.0)
    return [end, end.moved(step * own)]


def _pose_at(piece: Piece, name: str, row: int) -> Pose:
    """The object's pose at a row of the piece's track, with its position smoothed."""
    turn = piece.track.even.rows(slice(row, row + 1)).poses(name)[0, 3:]
    return Pose(*piece.track.object_states[name][row, :3].tolist(), *turn.tolist())


def _is_steady(pieces: Sequence[Piece], name: str) -> bool:
    """Whether the object's orientation is tracked without leaps."""
    return all(piece.track.object_states[name][:, 3:].any() for piece in pieces)


def _turns_alike(pieces: Sequence[Piece], name: str) -> bool:
    """Whether the pieces all turn the object, by about as much, and more than they move it."""
    starts = [_pose_at(piece, name, piece.first_row) for piece in pieces]
    ends = [_pose_at(piece, name, piece.last_row) for piece in pieces]
    moves_m, turns_rad = np.linalg.norm(rigid.differences(starts, ends).reshape(-1, 2, 3), axis=2).T
    least_rad = max(LEAST_MOVE_M, moves_m.max()) / OBJECT_LEVER_M
    return _is_steady(pieces, name) and turns_rad.min() > max(least_rad, turns_rad.max() / 2)


def _aligns(traces: Sequence[Trace], name: str, symmetry: Symmetry) -> bool:
    """Whether the object ends turned much more alike, in the skill's frame, than it first lay."""

    def spread_rad(poses: Sequence[Pose]) -> float:
        yaws = [yaw_rad(pose @ poses[0].inverse()) for pose in poses]
        return float(np.ptp([math.remainder(yaw, math.tau / (symmetry or 1)) for yaw in yaws]))

    firsts, lasts = (
        [t.origin.inverse() @ _pose_at(t.piece, name, t.piece.last_row * last) for t in traces]
        for last in (False, True)
    )
    return spread_rad(firsts) > 3 * math.hypot(spread_rad(lasts), AIM_RAD)


def _last_stretch(traces: Sequence[Trace], name: str) -> tuple[Vector, bool]:
    """The object's final heading in the skill's frame, and whether the tool moved along with it."""
    steps, pushed = [], True
    for trace in traces:
        track, first, last = trace.piece
        own, tool = track.object_states[name][:, :3], track.even.columns(POSITION)
        left_m = np.linalg.norm(own[first : last + 1] - own[last], axis=1)
        row = first + int(np.flatnonzero(left_m >= LAST_STRETCH_SHARE * left_m.max())[-1])
        step, gone = own[last] - own[row], tool[last] - tool[row]
        pushed &= left_m.max() > LEAST_MOVE_M * track.scale.length and bool(
            step @ gone > step @ step / 2 and math.dist(own[last], tool[last]) < 2 * REACH_M
        )
        steps.append(trace.origin.inverse().rotated(step / (np.linalg.norm(step) + 1e-12)))
    mean = np.mean(steps, axis=0)
    x, y, z = np.round(mean / (np.linalg.norm(mean) + 1e-9), 6).tolist()
    return (x, y, z), bool(pushed and np.linalg.norm(mean) > 0.5)
