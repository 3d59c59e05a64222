"""What a user's edit does to names, spans and edges."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..model import Skill, Task, TaskError
from ..model.channels import POSITION
from ..model.skill import Span
from ..model.task import Edge, Edit
from .paths import way_gone
from .segmenting import Piece

SHORTEST_S = 0.2
LONGEST_NAME = 80


class Outline(NamedTuple):
    """A skill that is to be learned anew. An empty name is filled in."""

    id: int
    name: str
    spans: list[Span]


class Redrawn(NamedTuple):
    outlines: list[Outline]
    gone: int | None
    edges: tuple[Edge, ...]


def renamed(task: Task, edit: Edit) -> Skill:
    name = edit.name
    if not name.isprintable() or name.isdigit() or not 0 < len(name) <= LONGEST_NAME:
        raise TaskError(
            f"A name is a line of up to {LONGEST_NAME} characters, and not just a number."
        )
    if any(skill.name == name and skill.id != edit.skill for skill in task.skills):
        raise TaskError(f"There is a skill {name!r} already. Choose another name.")
    return replace(task.skill(edit.skill), name=name)


def redrawn(
    task: Task, edit: Edit, free_id: int, pieces: Callable[[Sequence[Span]], list[Piece]]
) -> Redrawn:
    skill, flow = task.skill(edit.skill), task.flow
    if skill not in flow:
        raise TaskError(f"{skill.name} is part of a recovery. To change that, show it again.")
    if edit.action == "split":
        return _split(task, skill, edit, free_id, pieces)
    if skill is flow[-1]:
        raise TaskError(f"{skill.name} is the last skill, so it ends where its recordings do.")
    following = flow[flow.index(skill) + 1]
    return (
        _merged(task, skill, following)
        if edit.action == "merge"
        else _moved(task, skill, following, edit)
    )


def _moved(task: Task, skill: Skill, following: Skill, edit: Edit) -> Redrawn:
    before, after = _shown(skill, edit), _shown(following, edit)
    _check_between(edit.at_s, before.start_s, after.end_s)
    first = [replace(span, end_s=edit.at_s) if span is before else span for span in skill.spans]
    second = [
        replace(span, start_s=edit.at_s) if span is after else span for span in following.spans
    ]
    outlines = [Outline(skill.id, skill.name, first), Outline(following.id, following.name, second)]
    return Redrawn(outlines, None, task.edges)


def _split(
    task: Task,
    skill: Skill,
    edit: Edit,
    free_id: int,
    pieces: Callable[[Sequence[Span]], list[Piece]],
) -> Redrawn:
    """The other recordings are cut after the same share of their way."""
    chosen = _shown(skill, edit)
    _check_between(edit.at_s, chosen.start_s, chosen.end_s)
    spans = [span for span in skill.spans if span.role != "excused"]
    ways = [
        (piece.track.even.t[piece.rows], way_gone(piece.track.even.columns(POSITION)[piece.rows]))
        for piece in pieces(spans)
    ]
    share = np.interp(edit.at_s, *ways[spans.index(chosen)])
    first, second = [], []
    for span, (t, way) in zip(spans, ways, strict=True):
        margin_s = min(SHORTEST_S, (span.end_s - span.start_s) / 2)
        cut_s = round(
            float(np.clip(np.interp(share, way, t), t[0] + margin_s, t[-1] - margin_s)), 2
        )
        first.append(replace(span, end_s=cut_s))
        second.append(replace(span, start_s=cut_s))
    edges = [
        replace(e, source=free_id) if (e.kind, e.source) == ("next", skill.id) else e
        for e in task.edges
    ]
    outlines = [Outline(skill.id, skill.name, first), Outline(free_id, "", second)]
    return Redrawn(outlines, None, (*edges, Edge("next", skill.id, free_id)))


def _merged(task: Task, skill: Skill, following: Skill) -> Redrawn:
    """Ways out that were taught at either now belong to both."""
    kinds = [
        {edge.anomaly for edge in task.answers(each, "recovery")} for each in (skill, following)
    ]
    if both := sorted(kinds[0] & kinds[1]):
        raise TaskError(
            f"Each of the two has its own recovery from {both[0]}. Merging would lose one."
        )
    spans = [
        replace(first, end_s=second.end_s)
        for first in skill.spans
        for second in following.spans
        if (first.recording, first.role) == (second.recording, second.role)
        and abs(second.start_s - first.end_s) < SHORTEST_S
    ]

    def kept(number: int) -> int:
        return skill.id if number == following.id else number

    edges = (edge for edge in task.edges if edge != Edge("next", skill.id, following.id))
    repointed = dict.fromkeys(
        replace(edge, source=kept(edge.source), target=kept(edge.target)) for edge in edges
    )
    return Redrawn([Outline(skill.id, skill.name, spans)], following.id, tuple(repointed))


def _shown(skill: Skill, edit: Edit) -> Span:
    for span in skill.spans:
        if span.recording == edit.recording and span.role == "shown":
            return span
    raise TaskError(
        f"Recording {edit.recording} is not a demonstration of {skill.name}. They count from 0."
    )


def _check_between(at_s: float, start_s: float, end_s: float) -> None:
    if not start_s + SHORTEST_S <= at_s <= end_s - SHORTEST_S:
        raise TaskError(
            f"A boundary at {at_s:g} s leaves too little of a skill. Choose a time from "
            f"{start_s + SHORTEST_S:.2f} to {end_s - SHORTEST_S:.2f} s."
        )
