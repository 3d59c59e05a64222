"""What differs between two revisions of a task, in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..channels import FORCES, SIGNALS
from ..frozen import Array
from ..skills.skill import Skill
from ..tasks.task import Edge, Task

POINTS = 60
"""The number of points at which a path is sampled for comparing."""
MIN_SHIFT_M, MIN_SHARE = 0.001, 0.05
"""The smallest shift of a path, and the smallest relative change of a figure, that is reported."""


class Change(NamedTuple):
    """One difference between two revisions, in words."""

    skill: int
    what: str
    before: str
    after: str
    """Empty for something that was removed, as `before` is for something that was added."""


def changes(old: Task, new: Task) -> list[Change]:
    """The differences in skills, recoveries, retries and branches, in order of skill id."""
    before, after = ({skill.id: skill for skill in task.skills} for task in (old, new))
    found = [Change(n, "skill", before[n].name, "") for n in before if n not in after]
    for number, skill in after.items():
        if number not in before:
            found.append(Change(number, "skill", "", skill.name))
        else:
            own = *_moved_ends(new, before[number], skill), *_skill_changes(before[number], skill)
            found += [Change(number, *each) for each in own]
    was, now = (dict(_edge_descriptions(task)) for task in (old, new))
    found += [
        Change(key[0], key[1], was.get(key, ""), now.get(key, ""))
        for key in was | now
        if was.get(key) != now.get(key)
    ]
    return sorted(found, key=lambda change: change.skill)


def expected_forces(skill: Skill) -> tuple[Array, Array]:
    """The expected force along a skill's path, in N: (POINTS,) its size and (POINTS,) its
    spread."""
    signals = np.zeros((POINTS, len(SIGNALS)))
    means, covariances, *_ = skill.envelope.mixture.regressor().query_batch(
        _resampled_states(skill), signals
    )
    variances = np.diagonal(covariances, axis1=1, axis2=2)[:, FORCES.columns]
    return np.linalg.norm(means[:, FORCES.columns], axis=1), np.sqrt(variances.mean(axis=1))


def _moved_ends(task: Task, old: Skill, new: Skill) -> Iterator[tuple[str, str, str]]:
    """Yields each demonstration in which the skill ends at another time, with both times."""
    ends_s = {(span.recording, span.start_s): span.end_s for span in old.spans}
    for span in (each for each in new.spans if each.role == "shown"):
        if (was_s := ends_s.get((span.recording, span.start_s), span.end_s)) != span.end_s:
            name = task.takes[span.recording].recording.name
            yield f"end in {name}", f"{was_s:.2f} s", f"{span.end_s:.2f} s"


def _skill_changes(old: Skill, new: Skill) -> Iterator[tuple[str, str, str]]:
    """Yields what differs between two revisions of a skill, with its old and its new value."""
    for what, was, now in (
        ("name", old.name, new.name),
        ("frame", old.frame_name, new.frame_name),
        ("motion", old.motion_name, new.motion_name),
        ("monitor", old.monitor_name, new.monitor_name),
        ("recordings", str(len(old.spans)), str(len(new.spans))),
    ):
        if was != now:
            yield what, was, now
    for what, unit, first, second in (
        ("duration", "s", old.path.duration_s, new.path.duration_s),
        ("highest expected force", "N", max(expected_forces(old)[0]), max(expected_forces(new)[0])),
        ("weakest push that is noticed", "N", old.noticed_n or 0.0, new.noticed_n or 0.0),
    ):
        if abs(second - first) > max(MIN_SHARE * first, 0.1):
            yield what, f"{first:.1f} {unit}", f"{second:.1f} {unit}"
    gaps_m = np.linalg.norm(
        _resampled_states(old)[:, None, :3] - _resampled_states(new)[:, :3], axis=2
    )
    # Sliding along the same line is no shift, so half a step between the points does not count.
    step_m = np.linalg.norm(np.diff(_resampled_states(new)[:, :3], axis=0), axis=1).max()
    shift_m = max(gaps_m.min(axis=0).max(), gaps_m.min(axis=1).max())
    if old.frame == new.frame and shift_m > MIN_SHIFT_M + step_m / 2:
        yield "path", "as it was", f"up to {1000 * shift_m:.0f} mm from that"


def _resampled_states(skill: Skill) -> Array:
    """(POINTS, 6) states in m, evenly spaced along the skill's path."""
    shares, path = np.linspace(0, 1, POINTS), skill.path
    return np.column_stack([np.interp(shares, path.travelled, column) for column in path.states.T])


def _edge_descriptions(task: Task) -> Iterator[tuple[tuple[int, str], str]]:
    """Yields each retry, recovery and fork in words, keyed by its skill's id and a label."""

    def words(edge: Edge) -> str:
        if edge.kind == "retry":
            return f"retry from {task.skill(edge.target).name}"
        return ", ".join(skill.name for skill in task.chain(task.skill(edge.target)))

    for edge in task.edges:
        if edge.kind in ("retry", "recovery"):
            yield (edge.source, f"{edge.kind} for {edge.anomaly}"), words(edge)
    for fork in task.forks:
        branches = (task.describe_branch(fork.source, to) for to in task.graph.targets[fork.source])
        yield (fork.source, "branches"), "; ".join(branches)
