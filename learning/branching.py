"""Teaching a branch: the robot is stopped, and the rest of the task is demonstrated."""

import numpy as np
from msgspec.structs import replace

from ..engine import check
from ..fitting.takes import require_same_channels
from ..fitting.track import Track, require_action
from ..model import Recording, RecordingError, Task, TaskError
from ..model.arguments import expect
from ..model.frozen import Progress, no_progress
from ..model.measurements.events import Event
from ..model.tasks.lessons import Branching, Take
from ..model.text.wording import check_name
from ..motions.touch import TouchMotion
from ..recordings.logs.runlog import Run
from ..recordings.sampling.signals import RATE_HZ
from .graph.draft import Draft
from .graph.drafting import IN_ITS_SEARCH, cut_at_stop
from .graph.grafting import Grafter
from .pipeline import apply
from .runs import find_alarm, narrowed, part_of, recording_of, round_with, take_of

JOINED_M = 0.05
"""The demonstration must begin this near to where the robot stopped."""


def correct(
    task: Task,
    run: Recording | Run,
    demonstration: Recording,
    *,
    case: str = "",
    alarm: Event | float | None = None,
    progress: Progress = no_progress,
) -> Task:
    """Teaches that from the alarm in `run` the task goes on as in `demonstration`, to its end.

    That becomes a branch, named `case` if that is given. Where the demonstration goes on as the
    task did before, the branch leads back into it. `alarm` is as for `teach`.
    """
    expect(demonstration, Recording)
    before, lesson = branch_point(task, run, case, alarm)
    require_same_channels(before.recording, demonstration, more_allowed=True)
    rest = narrowed(demonstration, before.recording)
    require_action(Track.of(replace(before, recording=rest)))
    if (
        apart_m := np.linalg.norm(rest.poses()[0, :3] - before.recording.poses()[-1, :3])
    ) > JOINED_M:
        raise RecordingError(
            f"{demonstration.name} begins {100 * apart_m:.0f} cm from where the robot stopped. "
            "Show the rest of the task from there."
        )
    channels = tuple(each for each in before.recording.channels if rest.has(each))
    joined = Recording(
        demonstration.name,
        np.concatenate([before.recording.t, rest.t - rest.t[0] + lesson.stop_s + 1 / RATE_HZ]),
        channels,
        np.vstack([before.recording.columns(channels), rest.columns(channels)]),
        provenance=demonstration.provenance,
    )
    return apply(
        replace(task, takes=(*task.takes, replace(before, recording=joined, hand_n=task.hand_n))),
        lesson,
        progress,
    )


def branch_point(
    task: Task, run: Recording | Run, case: str, alarm: Event | float | None
) -> tuple[Take, Branching]:
    """The run up to its alarm, and the lesson for a branch from there.

    Raises for all that rules the branch out, whatever is then demonstrated.
    """
    if case := case.strip():
        check_name(case)
    run = run.of(task) if isinstance(run, Run) else run
    if isinstance(run, Run) and not isinstance(alarm, Event):
        alarm = run.alarm(alarm) or alarm
    recording = recording_of(task, run)
    if not isinstance(alarm, Event):
        alarm = find_alarm(task, recording, alarm)
    run, alarm = round_with(run, alarm)
    recording = recording_of(task, run)
    if (skill := task.skill(alarm.skill)) not in task.flow:
        raise TaskError(
            f"{skill.name} is part of a recovery, which cannot branch. Teach a recovery from there."
        )
    if task.loops:
        raise TaskError(
            f"{task.name} has a for_each, so it takes no branches. Teach a recovery, or give the "
            "other kind of part a loop of its own."
        )
    if task.unordered:
        raise TaskError(
            f"{task.name} has no order of its own, so no branches. Teach a recovery, or learn the "
            "skill again with this as one more variant."
        )
    events = (
        run.events
        if isinstance(run, Run)
        else check(replace(task, diagnoser=None), recording).events
    )
    began = [e.t for e in events if (e.what, e.skill) == ("started", skill.name) and e.t <= alarm.t]
    start_s = began[-1] if began else alarm.t - skill.path.duration_s
    stop_s = round(min(alarm.t, recording.duration_s), 2)
    if stop_s < 0.1:
        raise TaskError(
            "The robot had not begun. Give that demonstration to `learn`, with the others."
        )

    before = take_of(task, part_of(recording.between(0.0, stop_s), events, 0.0), stop_s)
    start_s = round(max(min(start_s, stop_s - 0.1), 0.0), 2)
    if isinstance(touch := skill.motion, TouchMotion):
        track = Track.of(before)
        chart = skill.chart(track.anchors_at(track.row_at(start_s)).origin(skill.frame))
        here = chart.state(track.tool_at(track.row_at(stop_s)), skill.path.states[-1])
        if skill.path.nearest(here) >= skill.path.index_at(touch.from_s):
            raise TaskError(f"{skill.name} {IN_ITS_SEARCH}")
    lesson = Branching(skill.id, len(task.takes), start_s, stop_s, case, alarm.channels)
    if skill.motion.guarded:
        trial = Draft(replace(task, takes=(*task.takes, before)))
        cut_at_stop(trial, Grafter(trial, task.seed), lesson)
    return before, lesson
