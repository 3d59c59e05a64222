"""What a user's edit does to names, spans and edges."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...model import Skill, Task, TaskError
from ...model.objects.condition import ANYWHERE, Tolerance
from ...model.skills.skill import Span
from ...model.tasks.graph import END
from ...model.tasks.lessons import Edit
from ...model.tasks.task import Edge
from ...model.text.wording import check_name
from .draft import SHORTEST_S, Draft


def renamed(task: Task, edit: Edit) -> Skill:
    """The edited skill under its new name, which must be valid and unused."""
    check_name(edit.name)
    if any(skill.name == edit.name and skill.id != edit.skill for skill in task.skills):
        raise TaskError(f"There is a skill {edit.name!r} already. Choose another name.")
    return replace(task.skill(edit.skill), name=edit.name)


def checked_tolerance(skill: Skill, *sizes: float | None) -> Tolerance:
    """The tolerance with these fields, if they are positive and the skill has use for one."""
    if not skill.object_effects:
        raise TaskError(
            f"{skill.name} moves no tracked object, so it has no tolerance. Choose the skill that "
            "leaves the object in its place."
        )
    if bad := [size for size in sizes if size is not None and not 0 < size < ANYWHERE]:
        raise TaskError(f"A tolerance of {bad[0]} is impossible. Give a positive size in m or rad.")
    return Tolerance(*(None if size is None else float(size) for size in sizes))


def changes_nothing(task: Task, edit: Edit) -> bool:
    """Whether the skill already has the name, the end, the monitor or the tolerance of an edit."""
    skill = task.skill(edit.skill)
    if edit.action == "rename":
        return edit.name == skill.name
    if edit.action == "move":
        ends_s = (span.end_s for span in skill.spans if span.recording == edit.recording)
        return bool(task.following(skill)) and any(round(t, 2) == edit.at_s for t in ends_s)
    like = (e for e in reversed(task.lessons) if isinstance(e, Edit) and e.skill == skill.id)
    return not edit.redraws and edit == next((e for e in like if e.action == edit.action), None)


def apply_edit(draft: Draft, task: Task, edit: Edit) -> tuple[Edge, ...]:
    """Splits, merges or moves the end of a skill in the draft.

    Returns the task's edges, with the recoveries and retries of a merged skill moved along.
    """
    skill, graph = task.skill(edit.skill), task.graph
    if skill not in task.flow:
        raise TaskError(f"{skill.name} is part of a recovery. To change that, show it again.")
    involved = [skill, *task.following(skill) * (edit.action == "merge")]
    if written := next((each for each in involved if not each.motion.shown), None):
        raise TaskError(f"{written.name} is written. Change its task file, and compose that again.")
    touch = next((each for each in involved if each.motion.guarded), None)
    if touch and edit.action != "split":
        raise TaskError(f"{touch.name} ends where it touches. Split or rename it if you like.")
    if edit.action == "split":
        chosen = _edited_span(skill, edit)
        _check_between(edit.at_s, chosen.start_s, chosen.end_s)
        draft.cut(skill.id, draft.pieces([chosen])[0], edit.at_s)
        return task.edges
    targets = graph.targets.get(skill.id, [END])
    if targets == [END]:
        raise TaskError(f"{skill.name} is the last skill, so it ends where its recordings do.")
    if edit.action == "move":
        _move(draft, task, skill, edit)
        return task.edges
    if len(targets) > 1 or sum(target == targets[0] for _, target in draft.links) > 1:
        raise TaskError(
            f"Branches part or meet after {skill.name}, so it cannot be merged with the next."
        )
    return _merge(draft, task, skill, task.skill(targets[0]))


def _move(draft: Draft, task: Task, skill: Skill, edit: Edit) -> None:
    """Moves the boundary between a skill and the next, in one demonstration."""
    before = _edited_span(skill, edit, by_end=True)
    adjoining = [
        (each, span) for each in task.following(skill) for span in _span_after(before, each.spans)
    ]
    if not adjoining:
        raise TaskError(f"Recording {edit.recording} ends with {skill.name}, so that end stays.")
    following, after = adjoining[0]
    _check_between(edit.at_s, before.start_s, after.end_s)
    for number, old, new in (
        (skill.id, before, replace(before, end_s=edit.at_s)),
        (following.id, after, replace(after, start_s=edit.at_s)),
    ):
        draft.respan(
            number, [new if span is old else span for span in draft.outlines[number].spans]
        )


def _merge(draft: Draft, task: Task, skill: Skill, following: Skill) -> tuple[Edge, ...]:
    """Merges two skills, and returns the edges.

    The result has the recoveries and retries of both.
    """
    kinds = [
        {edge.anomaly for edge in task.answers(each, "recovery")} for each in (skill, following)
    ]
    if both := sorted(kinds[0] & kinds[1]):
        raise TaskError(
            f"Each of the two has its own recovery from {both[0]}. Merging would lose one."
        )

    def kept(number: int) -> int:
        return skill.id if number == following.id else number

    spans = [
        replace(a, end_s=b.end_s) for a in skill.spans for b in _span_after(a, following.spans)
    ]
    if not any(span.role == "shown" for span in spans):
        raise TaskError(
            f"No demonstration goes on from {skill.name} to {following.name}, so they stay apart."
        )
    draft.respan(skill.id, spans)
    if step := draft.outlines[skill.id].step:
        step = replace(step, effect=following.effect or step.effect)
        draft.outlines[skill.id] = replace(draft.outlines[skill.id], step=step)
    del draft.outlines[following.id], draft.links[skill.id, following.id]
    draft.links = {(kept(source), target): name for (source, target), name in draft.links.items()}
    return tuple(
        dict.fromkeys(replace(e, source=kept(e.source), target=kept(e.target)) for e in task.edges)
    )


def _span_after(first: Span, spans: Sequence[Span]) -> list[Span]:
    """The span that begins where `first` ends, as a list of at most one."""
    return [
        each
        for each in spans
        if each.recording == first.recording and abs(each.start_s - first.end_s) < SHORTEST_S
    ][:1]


def _edited_span(skill: Skill, edit: Edit, by_end: bool = False) -> Span:
    """The skill's span in the edit's demonstration. If it recurs, the one nearest in time."""
    if spans := [s for s in skill.spans if s.recording == edit.recording and s.role == "shown"]:
        return min(
            spans, key=lambda s: abs(edit.at_s - (s.end_s if by_end else (s.start_s + s.end_s) / 2))
        )
    raise TaskError(
        f"Recording {edit.recording} is not a demonstration of {skill.name}. They count from 0."
    )


def _check_between(at_s: float, start_s: float, end_s: float) -> None:
    if not start_s + SHORTEST_S <= at_s <= end_s - SHORTEST_S:
        raise TaskError(
            f"A boundary at {at_s:g} s leaves too little of a skill. Choose a time from "
            f"{start_s + SHORTEST_S:.2f} to {end_s - SHORTEST_S:.2f} s."
        )
