"""Learning to find things by touch (Eiband, ch. 6).

A touch is learned like any skill, from what its demonstrations would have been had there been
nothing to touch: each is bent towards the start of the search, and then goes on to its end.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..fitting import Examples
from ..fitting.pieces import Piece
from ..fitting.track import Track
from ..model import Pose, Recording, Skill
from ..model.channels import FORCE, POSE, WRENCH_COLUMNS
from ..model.frozen import Array
from ..model.objects.frame import Frame
from ..model.skills.kinds import Motion
from ..model.skills.path import PATH_STEP_S, arc_lengths, fading
from ..model.statistics.gaussians import mean_of
from ..model.tasks.lessons import Shown, Take
from ..recordings.sampling.signals import RATE_HZ, same_sign
from .path import PathMotion

VARYING_M = 0.02
"""Contacts that lie this far apart, along the force, were at different places."""
SIGMAS, MARGIN_M = 3.0, (0.03, 0.12)
"""The search covers this many standard deviations of the contacts. `MARGIN_M` is the least and the
most that it goes beyond the outermost ones."""
SEARCH_M_S, BENT_M_S, SPEEDING_UP_S = 0.04, 0.1, 0.3
"""The speed of the search, the speed that a bent approach may rise to, and the time that the search
takes to speed up or slow down."""
STRAIGHT_M, LAST_STRETCH_M = 0.006, 0.05
"""An approach is straight while within the first distance of the search's line. The second is about
the length of its last stretch, which hints at the search's direction."""
CONTACT_WINDOW_S = 0.25
"""The time after a contact over which its force is averaged, and before it that is taken as touched
already."""


class Search(NamedTuple):
    """The straight line along which a touch searches, in the skill's frame."""

    start: Pose
    end: Pose
    usual_m: float
    """How far from `start` the demonstrations made contact."""
    warnings: tuple[str, ...] = ()


def learn_touch(kind: Callable[..., Motion], examples: Examples) -> Skill:
    """Learns a guarded move. Its search is the one that a task file gives, or else the one that the
    contacts suggest."""
    search = learn_search(examples.shown, examples.frame)
    if isinstance(examples.source, Shown) and examples.source.search is not None:
        start, end = examples.source.search
        search = Search(start, end, start.distance_to(end) / 2)
    examples.pieces = [unobstructed(each, examples.frame, search) for each in examples.pieces]
    skill = PathMotion.learn(examples)
    # Only the calibrated envelope leaves out the demonstrations that supervised runs overrule.
    expected = examples.calibrated(skill).mixture.regressor().query_batch(skill.path.states)[0]
    return _as_touch(kind, skill, search, expected[:, WRENCH_COLUMNS].copy())


def pushing(pieces: Sequence[Piece], frame: Frame) -> Array:
    """(3,) the unit vector in `frame` along which the tool pushes, just after the pieces end. A
    run's touch ends at once, so its last moments count too."""
    total = np.zeros(3)
    for piece in pieces:
        even, last = piece.track.even, piece.last_row
        force = even.columns(FORCE)[last : last + round(CONTACT_WINDOW_S * RATE_HZ)].mean(axis=0)
        total -= _tool(piece, frame, last).rotated(force)
    return np.asarray(total / (np.linalg.norm(total) + 1e-12))


def learn_search(pieces: Sequence[Piece], frame: Frame) -> Search:
    """The search that covers the demonstrated contacts, along the direction in which they vary.

    Two contacts give that direction only roughly, so the last straight stretch of each approach
    counts as well.
    """
    contacts = np.array([_tool(piece, frame, piece.last_row) for piece in pieces])
    centre, push = mean_of(contacts), pushing(pieces, frame)
    varying = variation_m(pieces, frame) > VARYING_M
    spreads = [_last_stretch(piece, frame) for piece in pieces]
    spreads += [2 * (contacts[:, :3] - centre[:3]) / np.sqrt(len(pieces))] if varying else []
    direction = np.linalg.svd(np.vstack([*spreads, 0.01 * push]))[2][0]
    direction *= np.sign(direction @ push)

    along = (contacts[:, :3] - centre[:3]) @ direction
    reach_m = SIGMAS * along.std(ddof=len(along) > 1)
    first = along.min() - np.clip(reach_m + along.min(), *MARGIN_M)
    last = along.max() + np.clip(reach_m - along.max(), *MARGIN_M)
    start, end = (
        Pose(*centre.tolist()).moved((*each * direction, 0, 0, 0)) for each in (first, last)
    )
    warning = (
        f"its demonstrations all touch at one place, so it searches only {100 * MARGIN_M[0]:.0f} "
        "cm either way; show the nearest and the furthest that it should find"
    )
    return Search(start, end, float(-first), () if varying else (warning,))


def unobstructed(piece: Piece, frame: Frame, search: Search) -> Piece:
    """The piece as it would have been with nothing to touch: bent towards the start of the search,
    and continued to its end."""
    track, first, last = piece
    origin = track.anchors_at(first).origin(frame)
    start, end, poses = origin @ search.start, origin @ search.end, track.even.poses()
    length_m = start.distance_to(end)
    direction = np.array(start.step_to(end)[:3]) / length_m

    away = poses[first : last + 1, :3] - poses[last, :3]
    aside = np.linalg.norm(away - np.outer(away @ direction, direction), axis=1) > STRAIGHT_M
    turn = first + int(np.flatnonzero(aside | (away @ direction > STRAIGHT_M)).max(initial=0)) + 1
    approach = np.vstack([poses[first:turn], poses[turn - 1]])
    # The approach is bent only while it moves along the search, so it rises further before it
    # crosses over.
    fade = np.concatenate(
        [[0.0], (np.abs(np.diff(approach[:, :3], axis=0) @ direction) + 1e-6).cumsum()]
    )
    shift = Pose(*approach[-1].tolist()).step_to(start)
    bent = rigid.displacements(approach, np.outer(fade / fade[-1], shift))
    was, now = (np.linalg.norm(np.diff(each[:, :3], axis=0), axis=1) for each in (approach, bent))
    seconds = np.maximum(now / np.maximum(was * RATE_HZ, BENT_M_S), 1 / RATE_HZ)

    t = np.arange(1, (length_m / SEARCH_M_S + SPEEDING_UP_S) * RATE_HZ) / RATE_HZ
    speeds = np.minimum(np.minimum(t, t[::-1]), SPEEDING_UP_S)
    line = rigid.displacements(start, np.outer(speeds.cumsum() / speeds.sum(), start.step_to(end)))
    # On the search, the other channels do as they did just before the contact.
    untouched = np.arange(turn - 1, max(last - round(CONTACT_WINDOW_S * RATE_HZ), turn))
    rows = np.concatenate([np.arange(turn), [turn - 1], np.resize(untouched, len(line))])
    times = np.concatenate(
        [np.zeros(1), np.full(first, 1 / RATE_HZ), seconds, np.full(len(line), 1 / RATE_HZ)]
    )
    retimed = replace(track.even.rows(rows), t=track.even.t[0] + times.cumsum())
    path = np.vstack([poses[:first], bent, line])
    whole = _track_of(
        retimed.with_columns(POSE, np.hstack([path[:, :3], same_sign(path[:, 3:])])), track
    )
    return Piece(whole, first, len(whole.even) - 1)


def _as_touch(kind: Callable[..., Motion], skill: Skill, search: Search, wrenches: Array) -> Skill:
    """Gives a `TouchMotion` to a skill that was learned from unobstructed pieces, with the (M, 6)
    `wrenches` expected along its path, in N and Nm."""
    path = skill.path
    step = np.array(search.start.step_to(search.end)[:3])
    length_m = float(np.linalg.norm(step))
    left_m = arc_lengths(path.states[::-1, :3])[1:]
    first, usual = (
        len(left_m) - int(left_m.searchsorted(m - 1e-3))
        for m in (length_m, length_m - search.usual_m)
    )
    funnel = np.zeros(len(path.states))
    funnel[: max(first, 2)] = fading(path.states[: max(first, 2)])
    x, y, z = (step / length_m).tolist()
    motion = kind(
        wrenches,
        (x, y, z),
        first * PATH_STEP_S,
        usual * PATH_STEP_S,
        skill.scale.contact_n,
    )
    return replace(
        skill, motion=motion, path=replace(path, funnel=funnel), warnings=search.warnings
    )


def _track_of(recording: Recording, like: Track) -> Track:
    return Track.of(Take(recording, (0.0,) * 6, like.take.held, like.placed, like.scale))


def variation_m(pieces: Sequence[Piece], frame: Frame) -> float:
    """How far apart the pieces' contacts lie, along the direction of the push."""
    contacts = np.array([_tool(piece, frame, piece.last_row).position for piece in pieces])
    return float(np.ptp(contacts @ pushing(pieces, frame)))


def _last_stretch(piece: Piece, frame: Frame) -> Array:
    """(3,) twice the tool's displacement over its last `LAST_STRETCH_M` / 2, in m, in `frame`."""
    positions = piece.track.even.poses()[piece.rows, :3]
    far = np.flatnonzero(np.linalg.norm(positions - positions[-1], axis=1) > LAST_STRETCH_M / 2)
    ends = (
        _tool(piece, frame, row)
        for row in (piece.first_row + int(far.max(initial=0)), piece.last_row)
    )
    return np.asarray(2 * np.array(Pose.step_to(*ends)[:3]))


def _tool(piece: Piece, frame: Frame, row: int) -> Pose:
    """The tool's pose at a row of the track, in `frame` as that was when the piece began."""
    origin = piece.origin(frame)
    return origin.inverse() @ piece.track.tool_at(row)
