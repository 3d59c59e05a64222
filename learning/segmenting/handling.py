"""Boundaries from what happens to the objects, or failing that to the gripper."""

from collections.abc import Sequence

import numpy as np

from ...fitting.frames import least_spread
from ...fitting.holds import holds_of, made_at_rest
from ...fitting.pieces import Piece
from ...fitting.track import Track
from ...recordings.signals import RATE_HZ
from .cues import in_contact, stops

Cut = list[int]
"""A boundary between skills, as its row in each track."""
AROUND_S = 0.2
MARKED = 0.3
"""How nearly the tool must stop, or how clearly be in contact, at a boundary; from 0 to 1."""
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
    """A cut where each object that all tracks move is first moved."""
    firsts = [{move.object: move.first_row for move in track.moves} for track in tracks]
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
    """Whether a contact, a stop or an agreed place marks the cut as a real boundary."""
    marks, reach = [], round(AROUND_S * RATE_HZ)
    for track, row in zip(tracks, cut, strict=True):
        if any(a.while_moving and a.first_row < row <= a.due_row for a in track.actions):
            return False
        rows, near = np.arange(len(track.even)), slice(max(row - reach, 0), row + reach)
        marks.append((stops(track, rows)[near].max(), in_contact(track)[near].max()))
    stopping, touching = np.min(marks, axis=0)[0], np.median(marks, axis=0)[1]
    agreed = least_spread([Piece(track, 0, row) for track, row in zip(tracks, cut, strict=True)])
    signs = stopping > MARKED, agreed < AGREED_M
    # With no object tracked, the place of a stop may differ for a reason that was not recorded.
    return bool(touching > MARKED or (all if tracks[0].even.objects else any)(signs))


def _extent_m(tracks: Sequence[Track], first: Cut, second: Cut) -> float:
    """The median extent of the tool's path between two cuts."""
    paths = [
        track.even.poses()[min(a, b) : max(a, b) + 1, :3]
        for track, a, b in zip(tracks, first, second, strict=True)
    ]
    return float(np.median([np.linalg.norm(np.ptp(path, axis=0)) for path in paths]))


def _in_order(earlier: Cut, later: Cut) -> bool:
    return all(a + AROUND_S * RATE_HZ <= b for a, b in zip(earlier, later, strict=True))
