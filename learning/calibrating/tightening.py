"""Tightening a skill's checks, to catch the faults that a person had to point out."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...fitting.calibration import PRIOR_THRESHOLD
from ...fitting.conditions import FINEST, INSIDE
from ...fitting.effects import end_of
from ...fitting.marking import marks_of
from ...fitting.pieces import piece_of
from ...fitting.thresholds import HEADROOM
from ...model import Skill, Task
from ...model.objects.handling import ObjectEffect
from ...model.skills.kinds import WINDOW_S
from ...model.skills.skill import MOST_EXCUSES, Span
from ...model.tasks.lessons import Recovery, Refinement
from ...runtime.alarms import EVIDENCE_STEP_S

CLEARLY = 1.5
"""An object's end tells a failure apart if it is this many times further off than any good one."""


class Tightened(NamedTuple):
    """A skill whose check would have caught a fault."""

    by_objects: bool
    """Whether the check is on where an object ends, which is surer than one on the signals."""
    clarity: float
    """How many times further off the fault was than any good pass."""
    skill: Skill


def tightened(task: Task, skill: Skill) -> Skill:
    """The skill, tightened for each fault that was flagged in it and its latest failures."""
    failures = []
    for lesson in task.lessons:
        if isinstance(lesson, Refinement):
            failures += [s for n, s in lesson.passes if n == skill.id and s.role == "failed"]
        elif isinstance(lesson, Recovery) and lesson.flagged and lesson.skill == skill.id:
            skill = _for_flag(task, skill, lesson)
    for span in failures[-MOST_EXCUSES:]:
        skill = found.skill if (found := against(task, skill, span)) else skill
    return skill


def against(task: Task, skill: Skill, failed: Span) -> Tightened | None:
    """The skill with the check tightened that tells the pass from its good ones best, if any."""
    if not skill.motion.fixed_path:
        return None
    found = [
        Tightened(True, clarity, replace(skill, object_effects=_with(skill, effect)))
        for each in skill.object_effects
        for clarity, effect in _narrowed(task, skill, each, failed)
    ]
    best = max(found, key=lambda each: each.clarity, default=None)
    return best or _lowered(skill, marks_of(skill, piece_of(task.takes, failed)).worst)


def _for_flag(task: Task, skill: Skill, lesson: Recovery) -> Skill:
    """The skill with a threshold lowered or, if that would stop good runs too, with a warning."""
    evidence, rows = task.takes[lesson.evidence].recording, round(WINDOW_S / EVIDENCE_STEP_S)
    lasting = {
        name: float(np.quantile(evidence.column(f"distance.{name}")[-rows:], 0.25))
        for name in skill.envelope.thresholds
    }
    if found := _lowered(skill, lasting):
        return found.skill
    warning = f"it cannot tell {lesson.kind} from a good run, so that will have to be flagged again"
    return replace(skill, warnings=tuple(dict.fromkeys([*skill.warnings, warning])))


def _lowered(skill: Skill, lasting: Mapping[str, float]) -> Tightened | None:
    """The skill with one threshold between its good passes and a fault's `lasting` distances."""
    envelope = skill.envelope
    lowest = {
        name: max(HEADROOM * envelope.worst_nominal[name], PRIOR_THRESHOLD[name] / 2)
        for name in envelope.thresholds
    }
    name = max(lowest, key=lambda name: lasting[name] / lowest[name])
    if lasting[name] <= lowest[name] or skill.monitor_name != "gmr":
        return None
    limit = min(envelope.thresholds[name], round((lowest[name] + lasting[name]) / 2, 3))
    envelope = replace(envelope, thresholds=envelope.thresholds | {name: limit})
    return Tightened(False, lasting[name] / lowest[name], replace(skill, envelope=envelope))


def _narrowed(
    task: Task, skill: Skill, effect: ObjectEffect, failed: Span
) -> Iterator[tuple[float, ObjectEffect]]:
    """For each axis on which the failed pass ends clearly apart: how clearly, and the effect with
    its tolerance narrowed there. A turn that did not seem to matter is tried too."""
    pieces = [piece_of(task.takes, span) for span in (failed, *skill.spans)]
    ends = [
        piece.origin(skill.frame).inverse() @ end_of(piece, effect.object)
        for piece in pieces
        if effect.object in piece.track.even.objects
    ]
    first, *others = effect.conditions
    for condition in (first, replace(first, symmetry=first.symmetry or 1)):
        bad, *steps = np.abs([condition.step(end) for end in ends])
        within = np.r_[condition.within_m, condition.within_rad]
        good = np.max(steps, axis=0) + 2 * FINEST
        if max(map(condition.surprise, ends[1:])) > 1:
            continue
        for axis in np.flatnonzero(bad > CLEARLY * good):
            limit = min(within[axis], max((good[axis] + bad[axis]) / 2, good[axis] / INSIDE))
            x, y, z, rx, ry, rz = np.where(np.arange(6) == axis, limit, within).round(6).tolist()
            narrow = replace(condition, within_m=(x, y, z), within_rad=(rx, ry, rz))
            yield float(bad[axis] / good[axis]), replace(effect, conditions=(narrow, *others))


def _with(skill: Skill, effect: ObjectEffect) -> tuple[ObjectEffect, ...]:
    return tuple(effect if each.object == effect.object else each for each in skill.object_effects)
