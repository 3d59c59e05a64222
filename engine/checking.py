"""Replaying a recording through a task's tree."""

import contextlib
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from ..leaves import Watch
from ..model import Recording, RecordingError, Task
from ..model.arguments import expect
from ..model.channels import POSITION
from ..model.errors import Halt
from ..runtime.departure import CLOSE_BY
from .executor import Executor, Listener
from .replay import ReplayRobot
from .result import SUCCESS, Result

LATE_EVENT_S = 0.1
"""Events are kept for this long past the recording's end: a replay may raise the alarm that ended
the run a moment later."""
MUTED_SENSITIVITY = 1e-9
"""A sensitivity so low that no anomaly score raises an alarm."""
STRIDE_S = 0.5
"""The sampling interval for the tool's path length, long enough to leave out tremor and noise."""


def check(
    task: Task,
    recording: Recording,
    *,
    sensitivity: float = 1.0,
    use_labels: bool = False,
    listeners: Iterable[Listener] = (),
) -> Result:
    """Replays a recording through the task's tree and monitors.

    The result is a success if the recording finishes the task. With `use_labels`, the recording's
    own labels say which skill it is in.
    """
    require_channels(task, recording)
    if use_labels or not task.has_pose:
        from . import labelled  # It needs SciPy, which a run does without.

        visits = (labelled.by_labels if use_labels else labelled.by_dynamics)(task, recording)
        return labelled.watch_visits(task, recording, visits, sensitivity, listeners)
    executor = Executor(task, ReplayRobot(recording), sensitivity=sensitivity, listeners=listeners)
    if (result := executor.run()).succeeded:
        outcome = _outcome(recording, result.duration_s)
        _monitor_after_the_end(executor)
        result = replace(result, outcome=outcome, events=tuple(executor.cycle.state.events))
    end_s = recording.duration_s
    handovers = {event.t for event in result.events if event.what in ("started", "reached")}
    events = tuple(
        replace(event, t=min(event.t, end_s))
        for event in result.events
        if event.t <= end_s + LATE_EVENT_S or event.t in handovers
    )
    return replace(result, events=events, duration_s=end_s)


def _outcome(recording: Recording, done_s: float) -> str:
    """SUCCESS, or why not if the tool travels further after `done_s` than before it."""
    t = np.arange(0.0, recording.duration_s, STRIDE_S)
    rows = recording.t.searchsorted(recording.t[0] + t)
    steps_m = np.linalg.norm(np.diff(recording.columns(POSITION)[rows], axis=0), axis=1)
    after = t[1:] > done_s
    if steps_m[after].sum() <= steps_m[~after].sum():
        return SUCCESS
    return f"the task is done at {done_s:.1f} s, but most of the motion comes after that"


def _monitor_after_the_end(executor: Executor) -> None:
    """Runs the last skill's monitor over the part of the recording after the task's end.

    Alarms are raised while the tool stays at the subgoal. Once it has left, only unfamiliar poses
    are reported.
    """
    cycle = executor.cycle
    if cycle.attempt is None:
        return
    attempt, cycle.state.alarms.supervised = cycle.attempt, True
    cycle.gate.skill, attempt.over = attempt.skill, False
    watch, subgoal = Watch(cycle, attempt.skill), attempt.skill.subgoal
    with contextlib.suppress(Halt):
        while True:
            if subgoal.distance(np.concatenate([attempt.state[:3], subgoal.state[3:]])) > CLOSE_BY:
                cycle.state.alarms.sensitivity = MUTED_SENSITIVITY
            executor.sense()
            watch.tick_once()


def require_channels(task: Task, recording: Recording, *, dry: bool = False) -> None:
    """Raises `RecordingError` if the recording lacks a channel that the task was taught with.

    The start of a `dry` run needs no wrench and no extra channels.
    """
    expect(task, Task)
    expect(recording, Recording)
    taught = task.demonstrations
    unused = {name for each in taught for name in each.objects} - task.objects
    spare = {f"the {part} of {name}" for name in unused for part in ("position", "orientation")}
    measured = {f"the position of {name}" for name in task.objects}.union(
        *(each.measured for each in taught)
    )
    needed = measured - {"force", "torque"} if dry else measured | task.extras
    if lacking := sorted(needed - recording.measured - set(recording.extras) - spare):
        raise RecordingError(
            f"{recording.name} lacks {', '.join(lacking)}, which {task.name} was taught with. "
            "Give a recording with the channels of the demonstrations."
        )
