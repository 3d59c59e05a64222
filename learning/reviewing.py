"""What a lesson has gained and lost, in words for the teacher."""

from collections.abc import Iterator

import numpy as np

from ..engine import check
from ..model import Recording, Skill, Task
from ..model.channels import MODALITIES, RATE_COLUMNS, SIGNALS
from ..model.skills.kinds import WINDOW_S
from ..model.skills.skill import OWN_ROLES
from ..model.tasks.lessons import Recovery, Refinement
from ..runtime.alarms import EVIDENCE_STEP_S

MARKEDLY = 1.5
"""A monitor's sensitivity is worth a word once it changes by this factor."""
MOST_REPLAYED = 3
"""How many of the latest good recordings, and of the latest failures, are replayed."""


def gains_and_losses(before: Task, after: Task) -> list[str]:
    """How the pushes that each skill notices have changed, which known faults it no longer
    notices, and which good recordings no longer pass."""
    known = {skill.id: skill for skill in before.skills}
    pairs = [(known[s.id], s) for s in after.skills if s is not known.get(s.id, s)]
    found = [line for old, new in pairs for line in _changes(before, old, new)]
    if pairs or before.graph.targets != after.graph.targets:
        found += _replayed(before, after)
    return list(dict.fromkeys(found))


def _changes(task: Task, old: Skill, new: Skill) -> Iterator[str]:
    was_n, now_n = old.noticed_n, new.noticed_n
    if was_n and now_n and max(now_n / was_n, was_n / now_n) > MARKEDLY:
        digits = int(min(was_n, now_n) < 2)
        yield (
            f"{'Lost' if now_n > was_n else 'Gained'}: {new.name} notices pushes from about "
            f"{now_n:.{digits}f} N, and did from {was_n:.{digits}f} N."
        )
    if old.frame_name != new.frame_name:
        yield f"Changed: {new.name} now follows {new.frame_name}, and not {old.frame_name}."
    for lesson in task.lessons:
        if isinstance(lesson, Recovery) and lesson.skill == old.id:
            noticed, notices = _notice(old, new, task.takes[lesson.evidence].recording)
            if noticed != notices:
                change = "Gained: {} now" if notices else "Lost: {} no longer"
                yield f"{change.format(new.name)} notices {lesson.kind}, as it was taught."


def _notice(old: Skill, new: Skill, evidence: Recording) -> tuple[bool, bool]:
    """Whether each skill finds the wrench or the gripper of an alarm's evidence anomalous.

    Evidence has no pose. It is placed where the old skill expects what was expected then.
    """
    if not old.motion.fixed_path:
        return True, True
    rows = evidence.values[-round(WINDOW_S / EVIDENCE_STEP_S) :]
    measured, expected, _ = np.hsplit(rows, [len(SIGNALS), 2 * len(SIGNALS)])
    due = old.envelope.mixture.regressor().query_batch(old.path.states)[0]
    apart = ((due - expected[-1]) / old.scale.signal_floors)[:, RATE_COLUMNS.stop :]
    share = old.path.travelled[np.square(apart).sum(axis=1).argmin()]

    def notices(skill: Skill) -> bool:
        state = skill.path.states[np.abs(skill.path.travelled - share).argmin()]
        states, envelope = np.tile(state, (len(rows), 1)), skill.envelope
        distances = envelope.mixture.regressor().query_batch(states, measured.copy())[2]
        limits = [envelope.thresholds.get(each.name, np.inf) for each in MODALITIES]
        return bool((np.median(distances, axis=0) > limits)[2:].any())

    return notices(old), notices(new)


def _replayed(before: Task, after: Task) -> Iterator[str]:
    """What has changed for the latest good recordings, and for runs that were said to fail."""
    spans = [span for skill in before.flow for span in skill.spans]
    own = {span.recording for span in spans if span.role in OWN_ROLES}
    good = own or {span.recording for span in spans if span.role == "shown"}
    for index in sorted(good)[-MOST_REPLAYED:]:
        recording = before.takes[index].recording
        if (now := _objection(after, recording)) and not _objection(before, recording):
            yield f"Lost: {recording.name} was good, and now {now}."
    lessons = [each for each in before.lessons if isinstance(each, Refinement)]
    failed = [s.recording for each in lessons for _, s in each.passes if s.role == "failed"]
    for recording in (before.takes[index].recording for index in failed[-MOST_REPLAYED:]):
        if not _objection(after, recording) and _objection(before, recording):
            yield f"Lost: {recording.name} had failed, and would pass again."


def _objection(task: Task, recording: Recording) -> str | None:
    result = check(task, recording)
    if result.anomalies:
        return f"raises an alarm in {result.anomalies[0].skill}"
    return None if result.succeeded else "does not finish the task"
