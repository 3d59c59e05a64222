"""Boundaries from what happens to the objects, or failing that to the gripper."""

import math
from collections.abc import Sequence

import numpy as np

from ...fitting.frames import least_spread
from ...fitting.holds import holds_of, made_at_rest
from ...fitting.pieces import Piece
from ...fitting.track import Track
from ...model.channels import FORCE, LEVER_M
from ...recordings.sampling.signals import RATE_HZ
from .cues import stops

Cut = list[int]
"""A boundary between skills, as its row in each track."""
AROUND_S = 0.2
MARKED = 0.3
"""How nearly the tool must stop, or how clearly be in contact, at a boundary; from 0 to 1."""
CHANGED = 0.5
"""The share by which force or velocity must change at a boundary in contact. In the air it takes
twice that, which is a corner of 60°, and from three times on the tool turns back."""
AGREED_M = 0.02
"""Demonstrations agree on the place of a boundary if they scatter by less than this."""
OWN_SKILL_M = 0.04
"""The path from a boundary to where an object is first moved is a skill if it is this long."""


def at_handling(tracks: Sequence[Track], cuts: list[Cut]) -> list[Cut]:
    """The cuts with one added where each object is first moved, less those that mark nothing.

    With no object tracked, cuts are added where the gripper grasps or releases in motion. In a
    quick demonstration the steps overlap, and a change of velocity is no place to arrive at.
    """
    tracked = bool(tracks[0].even.objects)
    kept = [cut for cut in cuts if _is_marked(tracks, cut)]
    ends = [0] * len(tracks), [len(track.even) - 1 for track in tracks]
    grips = [[action.last_row for action in same] for same in made_at_rest(tracks)]
    for onset in _onsets(tracks) if tracked else _grips_in_motion(tracks):
        if any(_extent_m(tracks, onset, other) < OWN_SKILL_M for other in (*kept, *grips, ends[0])):
            continue
        kept = [cut for cut in kept if _in_order(cut, onset) or _in_order(onset, cut)] + [onset]
    return sorted(cut for cut in kept if _in_order(ends[0], cut) and _in_order(cut, ends[1]))


def _onsets(tracks: Sequence[Track]) -> list[Cut]:
    """A cut where each object that all tracks move is first moved, or the fingers that
    close meanwhile have got to it."""

    def onset(track: Track, row: int) -> int:
        return max([row, *(a.due_row for a in track.actions if a.grasps and a.first_row <= row)])

    firsts = [{move.object: onset(t, move.first_row) for move in t.timeline.moves} for t in tracks]
    names = [name for name in firsts[0] if all(name in each for each in firsts)]
    return sorted([each[name] for each in firsts] for name in names)


def _grips_in_motion(tracks: Sequence[Track]) -> list[Cut]:
    """A cut at each grasp or release that some track makes while the tool is moving."""
    rows = [[row for hold in holds_of(track) for row in hold.rows] for track in tracks]
    hurried = [{each.due_row for each in track.actions if each.while_moving} for track in tracks]
    if len(set(map(len, rows))) > 1:
        return []
    cuts = map(list, zip(*rows, strict=True))
    return [cut for cut in cuts if any(row in own for row, own in zip(cut, hurried, strict=True))]


def _is_marked(tracks: Sequence[Track], cut: Cut) -> bool:
    """Whether something happens at the cut: the tool stops, turns off, or meets another force.

    In the air, the demonstrations must also agree on the place.
    """
    pairs = list(zip(tracks, cut, strict=True))
    if any(a.while_moving and a.first_row < r <= a.due_row for t, r in pairs for a in t.actions):
        return False
    marks = np.array([_marks(track, row) for track, row in pairs])
    stopping, (_, touching, force, velocity) = marks[:, 0].min(), np.median(marks, axis=0)
    if touching > MARKED:
        return bool(stopping > MARKED or max(force, velocity) > CHANGED)
    spread_m = least_spread([Piece(track, 0, row) for track, row in pairs])
    agreed, turns_back = spread_m < AGREED_M, velocity > 3 * CHANGED
    if tracks[0].even.objects:
        return bool(stopping > MARKED and (agreed or (turns_back and spread_m < 3 * AGREED_M)))
    # With no object tracked, the place of a stop may differ for a reason that was not recorded.
    return bool(stopping > MARKED or (velocity > 2 * CHANGED and agreed))


def _marks(track: Track, row: int) -> tuple[float, ...]:
    """How nearly the tool stops around a row and how clearly it is in contact, from 0 to 1. Then
    by what share of themselves its force and its velocity change there."""
    reach, span = round(AROUND_S * RATE_HZ), round(3 * AROUND_S * RATE_HZ)
    near, changes = slice(max(row - reach, 0), row + reach), []
    for values in track.even.columns(FORCE), track.twists * np.repeat([1.0, LEVER_M], 3):
        before, after = values[max(row - span, 0) : row + 1].mean(0), values[row:][:span].mean(0)
        changes.append(
            math.dist(before, after) / max(math.hypot(*before), math.hypot(*after), 1e-9)
        )
    stopping = stops(track, np.arange(len(track.even)))[near].max()
    return stopping, track.timeline.contact[near].max(), *changes


def _extent_m(tracks: Sequence[Track], first: Cut, second: Cut) -> float:
    """The median extent of the tool's path between two cuts."""
    paths = [
        track.even.poses()[min(a, b) : max(a, b) + 1, :3]
        for track, a, b in zip(tracks, first, second, strict=True)
    ]
    return float(np.median([np.linalg.norm(np.ptp(path, axis=0)) for path in paths]))


def _in_order(earlier: Cut, later: Cut) -> bool:
    return all(a + AROUND_S * RATE_HZ <= b for a, b in zip(earlier, later, strict=True))
