"""Splitting a new demonstration of the whole task into the skills that the task has already."""

from itertools import pairwise

import numpy as np

from ..fitting.pieces import Piece, displacement_m, moved_by
from ..fitting.track import Track
from ..model import RecordingError, Task
from ..model.frozen import Array
from ..model.skills.path import arc_lengths
from ..model.skills.skill import Span
from ..recordings.sampling.signals import RATE_HZ, smooth
from .preparing.routes import route_distances

CRAWL_M_S = 0.005
"""Standing still counts as moving this fast, so that the way along a track always grows."""


def passes_like(task: Task, index: int) -> list[tuple[int, Span]]:
    """The skills' spans in the take `index`, by the demonstration that it is most like.

    They go by the gripper's actions and the objects' first moves, and by no frame: the new
    demonstration may be the one to show that a frame was wrong.
    """
    track = Track.of(task.takes[index])
    known = {n: Track.of(task.takes[n]) for solution in task.solutions for n in solution}
    alike = [number for number, each in known.items() if _does_the_same(track, each)]
    if not alike:
        raise RecordingError(
            f"{track.even.name} does not work the gripper and move the objects as any "
            f"demonstration of {task.name} does. Show the whole task again, without a second try. "
            "If it is a new case, teach it as one."
        )
    distances, _ = route_distances([track.standard, *(known[n].standard for n in alike)])
    model = alike[int(distances[0, 1:].argmin())]
    spans = [(s, skill.id) for skill in task.flow for s in skill.spans if s.recording == model]
    spans.sort(key=lambda each: each[0].start_s)
    ends = [known[model].row_at(span.end_s) for span, _ in spans[:-1]]
    rows = [0, *_matching_rows(known[model], track, ends), len(track.even) - 1]
    if min(np.diff(rows)) < 2:
        raise RecordingError(
            f"{track.even.name} leaves out a skill of {task.name}. Show the whole task again."
        )
    return [
        (number, Span(index, *Piece(track, rows[n], rows[n + 1]).times))
        for n, (_, number) in enumerate(spans)
    ]


def _does_the_same(track: Track, model: Track) -> bool:
    """Whether the track works the gripper as `model` does, and moves its objects half as far."""
    own, usual = (Piece(each, 0, len(each.even) - 1) for each in (track, model))
    return [a.closes for a in track.actions] == [a.closes for a in model.actions] and all(
        displacement_m(own, name) > displacement_m(usual, name) / 2 for name in moved_by([usual])
    )


def _matching_rows(model: Track, track: Track, rows: list[int]) -> list[int]:
    """The rows of `track` that lie as far from the nearest event as those of `model` do."""
    marks = _shared_events(model, track)
    before, after = _way_m(model), _way_m(track)
    found = []
    for row in rows:
        (a, b), (c, d) = next(each for each in pairwise(marks) if each[1][0] >= row)
        since_m, until_m = before[row] - before[a], before[c] - before[row]
        shrunk = min((after[d] - after[b]) / (before[c] - before[a]), 1.0)
        at_m = after[b] + shrunk * since_m if since_m < until_m else after[d] - shrunk * until_m
        found.append(int(np.abs(after - at_m).argmin()))
    return found


def _shared_events(model: Track, track: Track) -> list[tuple[int, int]]:
    """The rows, in both, of the start, the gripper's actions, the first moves and the end."""
    events, end = [], (len(model.even) - 1, len(track.even) - 1)
    for old, new in zip(model.actions, track.actions, strict=True):
        at_rest = [(old.first_row, new.first_row), (old.last_row, new.last_row)]
        events += [(old.due_row, new.due_row)] if old.while_moving else at_rest
    firsts = dict(track.timeline.moves)
    events += [(row, firsts[name]) for name, row in model.timeline.moves if name in firsts]
    marks = [(0, 0)]
    for event in sorted(events):
        if all(a < b < c for a, b, c in zip(marks[-1], event, end, strict=True)):
            marks.append(event)
    return [*marks, end]


def _way_m(track: Track) -> Array:
    """(N,) how far the tool has come by each row."""
    positions = smooth(track.even.poses()[:, :3], 0.1 * RATE_HZ)
    return np.asarray(arc_lengths(positions) + CRAWL_M_S * track.even.t)
