"""Lessons about one alarm or one skill. Each returns a new task and leaves the old one alone."""

from typing import Literal

import numpy as np
from msgspec.structs import replace

from ..model import Recording, Skill, Task, TaskError
from ..model.arguments import expect
from ..model.channels import EVIDENCE, GRASP
from ..model.frozen import Progress, no_progress
from ..model.measurements.events import UNFAMILIAR, UNKNOWN, Event
from ..model.tasks.lessons import Edit, Recovery, Take
from ..model.text.wording import LONGEST_NAME
from ..recordings.logs.runlog import Run
from ..runtime.alarms import EVIDENCE_STEP_S
from ..runtime.preconditions import needs_load
from .graph.editing import changes_nothing, checked_tolerance
from .pipeline import apply
from .preparing.options import check_monitor
from .runs import (
    continuing,
    find_alarm,
    recording_of,
    round_with,
    take_of,
)


def teach(
    task: Task,
    run: Recording | Run,
    kind: str,
    *,
    demonstration: Recording | None = None,
    back_to: str | int | None = None,
    alarm: Event | float | None = None,
    progress: Progress = no_progress,
) -> Task:
    """Teaches that the anomaly in `run` is of `kind`, and what to do about it.

    Give the `demonstration` of a recovery, or a skill to go `back_to` for a retry. With neither,
    the anomaly is one more example of a known kind. `alarm` is the anomaly's event or its time in
    seconds; by default it is the last in a run log, the first that a replay finds, or else the
    run's end.
    """
    recording, kind = recording_of(task, run), checked_kind(task, kind)
    run = run.of(task) if isinstance(run, Run) else run
    if demonstration is not None and back_to is not None:
        raise TaskError("Give either a demonstration or a retry. Teach one at a time.")
    if demonstration is None and back_to is None:
        require_known(task, kind)
    if isinstance(run, Run) and not isinstance(alarm, Event):
        alarm = run.alarm(alarm) or alarm
    if not isinstance(alarm, Event):
        alarm = find_alarm(task, recording, alarm)
    run, alarm = round_with(run, alarm)
    target = None if back_to is None else retry_target(task, task.skill(alarm.skill), back_to)
    if target is not None and needs_load(target) and _is_empty_at(recording_of(task, run), alarm.t):
        raise TaskError(
            f"It could not go back to {target.name}: the gripper holds nothing at the alarm. Go "
            "back to a skill before the grasp, or demonstrate a recovery."
        )
    return with_answer(task, run, alarm, kind, demonstration, target, progress)


def checked_kind(task: Task, kind: str) -> str:
    """The name of a kind of anomaly without spaces around it. Raises TaskError if it is no name."""
    name = kind.strip() if isinstance(kind, str) else ""
    reserved = name in ("", UNKNOWN, UNFAMILIAR)
    if name not in task.kinds and (reserved or not name.isprintable() or len(name) > LONGEST_NAME):
        raise TaskError(
            f"{kind!r} cannot name a kind of anomaly. Choose a name such as 'jammed', in one line "
            f"of up to {LONGEST_NAME} characters."
        )
    return name


def require_known(task: Task, kind: str) -> None:
    """Raises TaskError unless that kind of anomaly has been taught."""
    if kind not in task.kinds:
        raise TaskError(
            f"{kind!r} is a new kind, so it needs a recovery or a retry: "
            "a demonstration, or a skill to go back to."
        )


def retry_target(task: Task, failed: Skill, back_to: str | int) -> Skill:
    """The skill `back_to`. Raises TaskError unless every run passes it on its way to `failed`."""
    if (target := task.skill(back_to)) not in (earlier := task.leading_to(failed)):
        raise TaskError(
            f"{target.name} does not come before {failed.name}, where the anomaly was. Go back to "
            f"one of {', '.join(each.name for each in earlier)}."
        )
    return target


def _is_empty_at(recording: Recording, t: float) -> bool:
    """Whether a grasp signal says that the gripper holds nothing, `t` seconds in."""
    grasp = np.interp(t, recording.t - recording.t[0], recording.column(GRASP))
    return recording.has(GRASP) and not grasp


def with_answer(
    task: Task,
    run: Recording | Run,
    alarm: Event,
    kind: str,
    demonstration: Recording | None = None,
    target: Skill | None = None,
    progress: Progress = no_progress,
) -> Task:
    """The task with the lesson of `teach`, for one round of a run and an answer that is checked."""
    recording, skill = recording_of(task, run), task.skill(alarm.skill)
    if not alarm.evidence:
        raise TaskError(
            f"No signals were kept of this alarm ({alarm.message}). Teach from another."
        )
    times = np.arange(len(alarm.evidence), dtype=np.float64) * EVIDENCE_STEP_S
    takes = [
        Take(
            Recording(f"{kind} in {recording.name}", times, EVIDENCE, np.array(alarm.evidence)),
            (0.0,) * 6,
        )
    ]
    if demonstration is not None:
        takes.append(continuing(take_of(task, run, alarm.t), alarm.t, demonstration, task.hand_n))
    first = len(task.takes)
    lesson = Recovery(
        skill.id,
        kind,
        first,
        alarm.flagged,
        first + 1 if len(takes) > 1 else None,
        target.id if target else None,
    )
    return apply(replace(task, takes=(*task.takes, *takes)), lesson, progress)


def edit(
    task: Task,
    action: Literal["rename", "move", "split", "merge", "monitor", "tolerance"],
    skill: str | int,
    *,
    name: str = "",
    recording: int = 0,
    at_s: float = 0.0,
    within_m: float | None = None,
    height_m: float | None = None,
    within_rad: float | None = None,
) -> Task:
    """The task with one skill edited. Like any lesson, the edit survives `rebuild`.

    `rename` gives the skill a `name`, and `monitor` the kind of monitor `name`. `move` puts its end
    at `at_s` in the demonstration `recording`, and `split` cuts it there. `merge` joins it to the
    next skill. `tolerance` demands that its objects end `within_m` and `within_rad` of where they
    were shown to, and in height within `height_m`. What is left out is as learned.

    An edit that would change nothing gives the task itself.
    """
    expect(task, Task)
    edited, tolerance = task.skill(skill), None
    if action == "tolerance":
        tolerance = checked_tolerance(edited, within_m, height_m, within_rad)
    if action == "monitor":
        recordings = (task.takes[span.recording].recording for span in edited.spans)
        check_monitor(name.strip(), next(recordings, None))
    lesson = Edit(action, edited.id, name.strip(), recording, round(at_s, 2), tolerance)
    return task if changes_nothing(task, lesson) else apply(task, lesson)
