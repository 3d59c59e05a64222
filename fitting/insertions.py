"""Finding the insertions in demonstrations: a rim, a straight way in, and a hard stop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ..model.channels import FORCE, POSITION
from ..model.frozen import Array
from ..recordings.sampling.signals import RATE_HZ, smooth
from .pieces import Piece
from .track import Track

SHALLOWEST_M, USUAL_M, DEEPEST_M = 0.004, 0.03, 0.08
PLAY_M, PLAY_SHARE = 0.0025, 0.03
"""A tool whose part is guided keeps to a line within this distance, and this share of the way."""
TWISTED_RAD = 0.15
"""A tool that tilts by more on the way in follows a hinge, and not a bore."""
NEAR_M = 0.012
"""The rim is looked for this far from the line, and this far beyond its straight part."""
RESTING_M_S, RESTING_S, SLID_M = 0.004, 0.15, 0.0007
"""A part lies on the rim if it gets no deeper for so long. It must also slide meanwhile."""
FLAT_M, SAME_DEPTH_M = 0.0004, 0.001
"""Where no force tells, a rim shows by being level within the first distance, and as deep within
the second in most demonstrations."""
LEAD_IN_M = 0.006
"""An insertion begins this far before the rim."""


class Stroke(NamedTuple):
    """The way by which a tool came to rest at a row of a track."""

    track: Track
    rows: slice
    """From well before the way in, to that row."""
    axis: Array
    """(3,) the unit vector of the way in, in the base frame."""
    straight_m: float
    depths_m: Array
    """(n,) how far each row has yet to go."""
    aside: Array
    """(n, 3) each row's offset from the line, in m."""
    forces: Array
    """(n, 3) the force in N in the base frame, beyond that at the first row."""
    resisting_n: float
    """The force against the axis at the first row. A contact that is left makes it negative."""

    @property
    def pressing_n(self) -> Array:
        return np.asarray(-self.forces @ self.axis)

    @property
    def sideways_n(self) -> Array:
        across = self.forces + np.outer(self.pressing_n, self.axis)
        return np.asarray(np.linalg.norm(across, axis=1))

    @property
    def feels(self) -> bool:
        """Whether the wrench shows the contacts, with no guiding hand to cancel them."""
        return not self.track.take.hand_n

    @property
    def is_stopped(self) -> bool:
        """Whether something pushes back at the end. Losing a load or a contact is not enough."""
        gained_n = self.pressing_n[self.depths_m < SHALLOWEST_M / 2].max()
        return bool(gained_n + min(self.resisting_n, 0.0) > self.track.scale.contact_n / 2)

    @property
    def carries(self) -> bool:
        return self.track.timeline.holds_at(self.rows.start)

    def rests(self) -> list[slice]:
        """The rows, among the stroke's own, in which the part may have lain on a rim."""
        sinking = np.abs(np.gradient(smooth(self.depths_m[:, None], 4.0)[:, 0])) * RATE_HZ
        on_rim = (sinking < RESTING_M_S) & (self.depths_m > SHALLOWEST_M)
        on_rim &= self.depths_m < self.straight_m + NEAR_M / 2
        if self.feels:
            on_rim &= self.pressing_n > np.maximum(self.track.scale.contact_n / 2, self.sideways_n)
        least = round(RESTING_S * RATE_HZ)
        on_rim |= ndimage.binary_closing(on_rim, np.ones(least))
        found = [rows for (rows,) in ndimage.find_objects(ndimage.label(on_rim)[0])]
        return [rows for rows in found if rows.stop - rows.start > least]

    def slides(self) -> list[slice]:
        """Those of the rests in which it slid, and kept more level than a hand could, the longest
        first."""
        return [
            rows
            for rows in sorted(self.rests(), key=lambda rows: rows.start - rows.stop)
            if np.linalg.norm(np.ptp(self.aside[rows], axis=0)) > SLID_M
            and (self.feels or np.std(self.depths_m[rows]) < FLAT_M)
        ]

    def depth_m(self, rows: slice) -> float:
        return float(np.median(self.depths_m[rows]))

    def guided_m(self) -> float | None:
        """The depth from which something guided a part that was carried freely until then."""
        touching = np.linalg.norm(self.forces, axis=1) > self.track.scale.contact_n / 3
        rubbed = touching & (self.depths_m > SHALLOWEST_M / 2)
        depth_m = float(self.depths_m[touching.argmax()])
        free = self.depths_m[0] > depth_m + LEAD_IN_M and self.straight_m < DEEPEST_M
        enough = rubbed.sum() > RESTING_S * RATE_HZ and SHALLOWEST_M < depth_m < self.straight_m
        return depth_m if self.feels and self.carries and free and enough else None

    def first_row(self, depth_m: float) -> int:
        """The track's row at which an insertion of that depth begins."""
        clear = np.flatnonzero(self.depths_m > depth_m + LEAD_IN_M)
        return int(self.rows.start + clear.max(initial=0))


def stroke_to(track: Track, last: int, first: int = 0) -> Stroke | None:
    """The stroke within these rows that ends at the last. None if it is not straight."""
    even = track.even.rows(slice(first, last + 1))
    if len(even) < 3 or not (even.has_pose and even.has(*FORCE)):
        return None
    positions = smooth(even.columns(POSITION), 0.03 * RATE_HZ)
    offsets = positions - positions[-1]
    away_m, axis, straight_m, start = np.linalg.norm(offsets, axis=1), np.zeros(3), 0.0, 0
    for length_m in np.arange(SHALLOWEST_M, min(DEEPEST_M + 0.002, away_m.max()), 0.001):
        inside = offsets[(row := np.flatnonzero(away_m >= length_m)[-1]) :]
        line = -inside[0] / away_m[row]
        off_m = np.linalg.norm(inside - np.outer(inside @ line, line), axis=1).max()
        if off_m > PLAY_M + PLAY_SHARE * length_m:
            break
        straight_m, start = float(length_m), int(row)
    if not straight_m:
        return None
    inner = offsets[start:][away_m[start:] <= max(0.8 * straight_m, SHALLOWEST_M) + 0.001]
    axis = np.linalg.svd(inner - inner.mean(axis=0), full_matrices=False)[2][0]
    axis *= -np.sign(axis @ offsets[start])
    depths_m = -offsets @ axis
    aside = offsets + np.outer(depths_m, axis)
    far = (np.linalg.norm(aside, axis=1) > NEAR_M) | (depths_m > straight_m + NEAR_M + LEAD_IN_M)
    begin = int(np.flatnonzero(far).max(initial=0))
    turns = Rotation.from_quat(even.poses()[begin:, [4, 5, 6, 3]])
    tilt = np.cross((turns[-1] * turns[max(start - begin, 0)].inv()).as_rotvec(), axis)
    if np.linalg.norm(tilt) > TWISTED_RAD or len(even) - begin < 3:
        return None
    forces = turns.apply(smooth(even.columns(FORCE), 0.05 * RATE_HZ)[begin:])
    rows = slice(first + begin, last + 1)
    rest = depths_m[begin:], aside[begin:], forces - forces[0], float(-forces[0] @ axis)
    return Stroke(track, rows, axis, straight_m, *rest)


def depth_of(strokes: Sequence[Stroke]) -> float | None:
    """The depth from rim to seat that these strokes show, or None if they are no insertion."""
    if not all(each.feels for each in strokes):
        # No force shows a hard stop, so only a part that is left there speaks for a seat.
        return _level_of_most(strokes) if all(each.carries for each in strokes) else None
    rims_m = [each.depth_m(rows) for each in strokes for rows in each.slides()[:1]]
    stopped = sum(each.is_stopped for each in strokes)
    guided_m = list(filter(None, (each.guided_m() for each in strokes)))
    if 2 * stopped <= len(strokes) or not (rims_m or 2 * len(guided_m) > len(strokes)):
        return None
    return float(np.median(rims_m) if rims_m else max(guided_m))


def _level_of_most(strokes: Sequence[Stroke]) -> float | None:
    """The depth of a rim that no force shows: where most strokes rested, and the most slid. Others
    are where the hand hovered, or met a detent."""
    rests_m = [list(map(each.depth_m, each.rests())) for each in strokes]
    slides_m, votes = [each.depth_m(rows) for each in strokes for rows in each.slides()], {}
    for depth_m in sorted(slides_m):
        alike = [[m for m in own if abs(m - depth_m) < SAME_DEPTH_M] for own in rests_m]
        if (count := sum(map(bool, alike))) > max(len(strokes) / 2, 1):
            slid = sum(abs(m - depth_m) < SAME_DEPTH_M for m in slides_m)
            votes[float(np.median([own[0] for own in alike if own]))] = count, slid
    return max(votes, key=votes.__getitem__, default=None)


def insertions_in(tracks: Sequence[Track], *, told: bool = False) -> list[list[Piece]]:
    """Each insertion that all tracks make, as a piece of each, from before the rim to the seat.

    If the user has `told` that they insert, each straight way to a release is taken for one.
    """
    ends, found = [_possible_ends(track) for track in tracks], []
    for rows in zip(*ends, strict=True) if len(set(map(len, ends))) == 1 else ():
        strokes = list(
            filter(None, (stroke_to(t, b, a) for t, (a, b) in zip(tracks, rows, strict=True)))
        )
        if len(strokes) == len(tracks) and (
            depth_m := depth_of(strokes) or told * guessed_depth_m(strokes)
        ):
            found.append([Piece(s.track, s.first_row(depth_m), s.rows.stop - 1) for s in strokes])
    return found


def guessed_depth_m(strokes: Sequence[Stroke]) -> float:
    """A depth for strokes that are said to be insertions, and show no rim."""
    return min(USUAL_M, *(each.straight_m for each in strokes))


def end_as_insertions_may(pieces: Sequence[Piece]) -> bool:
    """Whether each piece ends with a straight way to a release, or to the hardest press."""
    ends = (any(p.last_row == row for _, row in _possible_ends(p.track)) for p in pieces)
    return all(ends) and bool(strokes_of(pieces))


def strokes_of(pieces: Sequence[Piece]) -> list[Stroke]:
    """The stroke with which each of the pieces ends, if each does end with one."""
    found = [stroke_to(track, last, _last_grasp(track, first)) for track, first, last in pieces]
    return list(filter(None, found)) if all(found) else []


def are_insertions(pieces: Sequence[Piece]) -> bool:
    """Whether the pieces begin near a rim, and end with the part pushed home."""
    if any(piece.actions for piece in pieces) or not (strokes := strokes_of(pieces)):
        return False
    depth_m = depth_of(strokes)
    return depth_m is not None and all(
        stroke.rows.start <= piece.first_row
        and stroke.depths_m[piece.first_row - stroke.rows.start] > depth_m - SAME_DEPTH_M
        for piece, stroke in zip(pieces, strokes, strict=True)
    )


def _last_grasp(track: Track, row: int) -> int:
    return max((each.last_row for each in track.actions if each.last_row <= row), default=0)


def _possible_ends(track: Track) -> list[tuple[int, int]]:
    """The rows from each grasp to its release. With none, up to the end of the hardest press."""
    releases = [
        a.first_row for a in track.actions if not a.closes and track.timeline.holds_at(a.first_row)
    ]
    if not releases and track.even.has(*FORCE):
        sizes_n = np.linalg.norm(smooth(track.even.columns(FORCE), 0.05 * RATE_HZ), axis=1)
        releases = [int(np.flatnonzero(sizes_n >= 0.8 * sizes_n.max())[-1])]
    return [(_last_grasp(track, row), row) for row in releases]
