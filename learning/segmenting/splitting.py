"""Choosing a segmenter, and making whole skills of what it finds."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from ...fitting.holds import made_at_rest
from ...fitting.pieces import Piece
from ...fitting.track import Track
from ...model import KinetreeError
from ...model.channels import FORCE, POSITION
from ...recordings.sampling.signals import RATE_HZ
from ..naming.recogniser import Recogniser
from .bngirl import bng_irl
from .bparhmm import bp_ar_hmm
from .cues import repeats_a_stroke
from .features import Stretch
from .handling import at_handling
from .touches import explores

Split = list[list[Stretch]]
"""For each track, its stretches in order."""
SEGMENTERS: dict[str, Callable[[Sequence[Track], int, int | None], Split]] = {
    "bng-irl": bng_irl,
    "bp-ar-hmm": bp_ar_hmm,
}

SAME_PLACE_M, SAME_FORCE_N = 0.01, 5.0
SHORTEST_ROWS = round(0.1 * RATE_HZ)


def chosen(segmenter: str, tracks: Sequence[Track], recogniser: Recogniser | None) -> str:
    """The name of the segmenter to use, with auto resolved.

    Auto is contact if the demonstrations search by touch and a `recogniser` is given, bp-ar-hmm if
    most of them repeat a stroke, and otherwise bng-irl.
    """
    if segmenter == "auto" and recogniser and explores(tracks, recogniser):
        return "contact"
    if segmenter == "auto":
        return "bp-ar-hmm" if 2 * sum(map(repeats_a_stroke, tracks)) > len(tracks) else "bng-irl"
    if segmenter not in (*SEGMENTERS, "contact"):
        raise KinetreeError(
            f"There is no segmenter {segmenter!r}. Choose auto, {', '.join(SEGMENTERS)}, contact."
        )
    return segmenter


def split(tracks: Sequence[Track], segmenter: str, seed: int, count: int | None = None) -> Split:
    """Splits tracks with the named segmenter, into `count` skills if that is given.

    Each gripper action becomes a skill, unless that would spoil the count.
    """
    tracks = [track.standard for track in tracks]
    if segmenter == "bng-irl":
        found = _with_shared_actions(tracks, bng_irl(tracks, seed))
    else:
        found = _with_own_actions(tracks, SEGMENTERS[segmenter](tracks, seed, None))
    if count is None or _count(found) == count:
        return found
    if _count(found := SEGMENTERS[segmenter](tracks, seed, count)) != count:
        raise KinetreeError(
            f"{segmenter} finds at most {_count(found)} skills here, not {count}. Ask for fewer."
        )
    return found


def require_count(found: Split, count: int | None) -> None:
    """Raises if `count` is given and the contact segmenter found another number of skills."""
    if count not in (None, _count(found)):
        raise KinetreeError(
            f"The contacts make {_count(found)} skills here, not {count}. Leave out --skills, or "
            "choose another segmenter."
        )


def as_labelled(
    tracks: Sequence[Track], labels: Sequence[Sequence[tuple[str, float]]]
) -> tuple[Split, list[str]]:
    """The user's own split, and the name of each label. Slivers go to the stretch before."""
    names = list(dict.fromkeys(name for each in labels for name, _ in each))
    found = []
    for track, own in zip(tracks, labels, strict=True):
        ends = [(names.index(name), track.row_at(end_s)) for name, end_s in own]
        found.append(
            _tidied(track, ends, lambda piece: piece.last_row - piece.first_row >= SHORTEST_ROWS)
        )
    return found, names


def pieces_of(track: Track, stretches: Sequence[Stretch]) -> list[Piece]:
    """The piece of the track that each stretch covers."""
    return [Piece(track, *rows) for rows in pairwise([0, *(each.last_row for each in stretches)])]


def _count(found: Split) -> int:
    return len({stretch.label for each in found for stretch in each})


def _with_shared_actions(tracks: Sequence[Track], found: Split) -> Split:
    """The split, with the boundaries of all tracks adjusted to handling and gripper actions."""
    cuts = [[each[index].last_row for each in found] for index in range(len(found[0]) - 1)]
    cuts = _around_gripper_actions(tracks, at_handling(tracks, cuts))
    ends = [*cuts, [len(track.even) - 1 for track in tracks]]
    known = [{stretch.last_row: stretch for stretch in each} for each in found]
    return [
        [own.get(row, Stretch(0, row))._replace(label=label) for label, row in enumerate(rows)]
        for own, rows in zip(known, zip(*ends, strict=True), strict=True)
    ]


def _with_own_actions(tracks: Sequence[Track], found: Split) -> Split:
    """The split, with one label for all openings and one for all closings, wherever they are."""
    free = 1 + max(stretch.label for each in found for stretch in each)
    relabelled = []
    for track, stretches in zip(tracks, found, strict=True):
        if not (actions := track.actions):
            relabelled.append(stretches)
            continue
        labels = np.repeat(
            [s.label for s in stretches], np.diff([-1, *(s.last_row for s in stretches)])
        )
        for action in actions:
            labels[action.first_row + 1 : action.last_row + 1] = free + action.closes
        rows = [*np.flatnonzero(np.diff(labels)).tolist(), len(labels) - 1]
        action_ends = {action.last_row for action in actions}
        relabelled.append(
            _tidied(
                track,
                [(int(labels[row]), row) for row in rows],
                partial(_is_a_skill, action_ends=action_ends),
            )
        )
    return relabelled


def _is_a_skill(piece: Piece, action_ends: set[int]) -> bool:
    return piece.last_row in action_ends or something_happens([piece])


def _tidied(
    track: Track, ends: Sequence[tuple[int, int]], counts: Callable[[Piece], bool]
) -> list[Stretch]:
    """Stretches from (label, last row) pairs, with neighbours of the same label joined.

    One that `counts` rejects goes to the stretch before, or at the start to the one after.
    """
    kept: list[Stretch] = []
    for label, row in ends:
        if counts(Piece(track, kept[-1].last_row if kept else 0, row)):
            kept.append(Stretch(label, row))
        elif kept:
            kept[-1] = kept[-1]._replace(last_row=max(row, kept[-1].last_row))
    kept = [
        [*same][-1]
        for _, same in groupby(kept or [Stretch(ends[0][0], 0)], lambda each: each.label)
    ]
    return [*kept[:-1], kept[-1]._replace(last_row=len(track.even) - 1)]


def something_happens(pieces: Sequence[Piece]) -> bool:
    """Whether the pieces last long enough, and change enough in position or force, for a skill."""
    if any(piece.last_row - piece.first_row < SHORTEST_ROWS for piece in pieces):
        return False
    return _range(pieces, POSITION) > SAME_PLACE_M or _range(pieces, FORCE) > 2 * SAME_FORCE_N


def _around_gripper_actions(tracks: Sequence[Track], cuts: list[list[int]]) -> list[list[int]]:
    """Makes each gripper action a skill, so that its place is a subgoal with a frame of its own."""
    actions = made_at_rest(tracks)

    def apart(earlier: list[int], later: list[int]) -> bool:
        return something_happens(list(map(Piece, tracks, earlier, later)))

    kept = [[0] * len(tracks)]
    last = [len(track.even) - 1 for track in tracks]
    for same_action in [*actions, ()]:
        start = [action.first_row for action in same_action] or last
        kept += [cut for cut in cuts if apart(kept[-1], cut) and apart(cut, start)]
        if same_action:
            kept += [start] if apart(kept[-1], start) else []
            end = [action.last_row for action in same_action]
            in_order = all(a < b for a, b in zip(kept[-1], end, strict=True))
            kept += [end] if in_order and apart(end, last) else []
    return kept[1:] if actions else cuts


def _range(pieces: Sequence[Piece], channels: tuple[str, ...]) -> float:
    """The median over pieces of the diagonal of these channels' bounding box, in their unit."""
    ranges = [np.ptp(piece.track.even.columns(channels)[piece.rows], axis=0) for piece in pieces]
    return float(np.median(np.linalg.norm(ranges, axis=1)))
