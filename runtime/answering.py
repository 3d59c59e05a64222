"""Which recoveries and retries can be followed from where the robot has stopped."""

from collections.abc import Iterator

from msgspec.structs import replace

from ..model import Skill
from ..model.skills.path import length
from ..model.tasks.task import Edge
from .cycle import Cycle
from .gate import Refusal
from .preconditions import Entry, is_carrying


def retry_start(cycle: Cycle, failed: Skill, wanted: Skill) -> Skill | Refusal:
    """The skill that a retry from `wanted` goes back to, or why the gate admits none.

    A load is kept: the retry then goes back only as far as the first skill that carries it.
    """
    state, gate = cycle.state, cycle.gate
    if state.task.unordered:
        return wanted
    refusal = gate.check(Entry(wanted, "retry"), from_here=False)
    if refusal is None and (state.trail.has_begun(wanted.id) or not state.anchors.holding):
        return wanted
    passed = state.task.leading_to(failed)
    later = passed[passed.index(wanted) :] if wanted in passed else [failed]
    for skill in later if state.anchors.holding else ():
        if (
            (skill is failed or is_carrying(skill))
            and state.trail.has_begun(skill.id)
            and not gate.check(Entry(skill, "retry"), from_here=False)
        ):
            return skill
    return Refusal(f"it cannot go back to {wanted.name}: {refusal.reason}") if refusal else wanted


def taught_elsewhere(cycle: Cycle, failed: Skill, kind: str) -> Iterator[Edge]:
    """The answers to `kind` of other skills that fit here, the nearest skill's first.

    There are none if `failed` has an answer of its own. A retry of the skill that it was taught at
    becomes a retry of `failed`.
    """
    task = cycle.state.task
    sources = {edge.source for edge in task.edges if edge.anomaly == kind}
    if failed.id in sources:
        return
    for source in sorted(sources, key=lambda number: (abs(number - failed.id), number)):
        for edge in (e for e in task.answers(task.skill(source)) if e.anomaly == kind):
            if edge.kind == "recovery":
                if _begins_here(cycle, failed, edge):
                    yield edge
            elif edge.target == source:
                yield replace(edge, target=failed.id)
            elif task.skill(edge.target) in task.leading_to(failed):
                yield edge


def why_unanswered(cycle: Cycle, failed: Skill, kind: str) -> str | None:
    """Why nothing that was taught for `kind` can be followed here, or None if something can."""
    task = cycle.state.task
    inherited = (e for each, _ in task.lineage(failed) for e in task.answers(each, "retry"))
    edges = [*task.answers(failed), *inherited, *taught_elsewhere(cycle, failed, kind)]
    reasons = [why_refused(cycle, failed, edge) for edge in edges if edge.anomaly == kind]
    if None in reasons:
        return None
    return reasons[0] if reasons else f"it knows no recovery or retry that fits {failed.name}"


def why_refused(cycle: Cycle, failed: Skill, edge: Edge) -> str | None:
    """Why the gate would not admit a recovery or a retry after `failed`, or None if it would."""
    target = cycle.state.task.skill(edge.target)
    if edge.kind == "retry":
        start = retry_start(cycle, failed, target)
        return start.reason if isinstance(start, Refusal) else None
    refusal = cycle.gate.check(Entry(target, "next"), from_here=False)
    return f"it cannot begin {target.name}: {refusal.reason}" if refusal else None


def _begins_here(cycle: Cycle, failed: Skill, recovery: Edge) -> bool:
    """Whether the recovery is a neighbour's, and begins within reach and with the same grasp."""
    state = cycle.state
    first, seen = state.task.skill(recovery.target), state.observation
    beside = {Edge("next", recovery.source, failed.id), Edge("next", failed.id, recovery.source)}
    if not beside & set(state.task.edges):
        return False
    if first.gripper and seen.grasp is not None and first.gripper[0].grasp != bool(seen.grasp):
        return False
    start = first.path.states[0]
    here = first.chart(state.anchors.origin(first.frame)).state(seen.pose, start)
    admitted = not cycle.gate.check(Entry(first, "rejoin"))
    return admitted and length(here - start) <= first.path.reach_m
