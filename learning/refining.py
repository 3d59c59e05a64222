"""Lessons from whole recordings: good runs, false alarms, failures and further demonstrations."""

from collections.abc import Sequence

from msgspec.structs import replace

from ..engine import check
from ..fitting.marking import is_nominal, marks_of
from ..fitting.pieces import piece_of
from ..model import Recording, RecordingError, Task, TaskError
from ..model.arguments import expect, expect_each
from ..model.frozen import Progress, no_progress
from ..model.measurements.events import Event
from ..model.skills.skill import Span
from ..model.tasks.lessons import Refinement
from ..recordings.logs.runlog import Run
from .calibrating.tightening import against
from .joining import passes_like
from .pipeline import apply
from .runs import (
    excusing,
    passes_in,
    recording_of,
    rounds_of,
    take_of,
)


def refine(
    task: Task,
    runs: Sequence[Recording | Run],
    *,
    monitor_only: bool = False,
    failed: bool = False,
    progress: Progress = no_progress,
) -> Task:
    """Adds good runs to the skills that they got through without a recovery.

    A run log says which those are; a recording is replayed to find out. With `monitor_only`, the
    runs raised alarms that were fine: the monitors learn to accept them, and motions stay as
    they are. With `failed`, the runs reported success and should not have: the check that best
    tells each from the good ones is tightened.

    A recording of the whole task that its frames do not explain was no run of it, and is added as a
    demonstration.
    """
    expect(task, Task)
    expect_each(runs, Recording, Run)
    runs = [run.of(task) if isinstance(run, Run) else run for run in runs]
    if failed and monitor_only:
        raise TaskError("A run was either fine or a failure. Say one of the two.")
    if failed:
        return _tighten(task, runs, progress)
    if shown := [run for run in runs if not monitor_only and _is_demonstration(task, run)]:
        task = add_demonstrations(task, [recording_of(task, r) for r in shown], progress=progress)
    found = list[tuple[Recording | Run, Sequence[Event]]]()
    for whole in (run for run in runs if not any(run is each for each in shown)):
        found += _rounds_to_learn_from(task, whole, monitor_only)
    return refine_by_events(task, found, monitor_only, progress) if found or not shown else task


def _is_demonstration(task: Task, run: Recording | Run) -> bool:
    """Whether a recording does all that the task does, but not where a run of it would."""
    if isinstance(run, Run) or not _takes_demonstrations(task):
        return False
    replayed = check(task, recording_of(task, run))
    misplaced = any("." in channel for alarm in replayed.anomalies for channel in alarm.channels)
    if replayed.succeeded and not (replayed.unfamiliar or misplaced):
        return False
    try:
        passes_like(replace(task, takes=(*task.takes, take_of(task, run))), len(task.takes))
    except RecordingError:
        return False
    return True


def _takes_demonstrations(task: Task) -> bool:
    return task.composition is None and not any(skill.motion.guarded for skill in task.flow)


def _tighten(task: Task, runs: Sequence[Recording | Run], progress: Progress) -> Task:
    """The task with one check tightened for the last round of each of the failed runs."""
    passes = []
    for whole in runs:
        run, events = _rounds_to_learn_from(task, whole, monitor_only=False)[-1]
        task = replace(task, takes=(*task.takes, take_of(task, run)))
        found = [
            (tightened[:2], task.skill(name).id, span)
            for name, start_s, end_s in passes_in(events)
            for span in [Span(len(task.takes) - 1, start_s, end_s, "failed")]
            if (tightened := against(task, task.skill(name), span))
        ]
        if not found:
            raise RecordingError(
                f"Nothing that was measured tells {recording_of(task, whole).name} from the good "
                "runs, so no check can catch it. Track the object that ends wrongly, or add a "
                "sensor that shows the fault."
            )
        passes.append(max(found, key=lambda each: each[:2])[1:])
    return apply(task, Refinement(tuple(passes)), progress)


def add_demonstrations(
    task: Task, demonstrations: Sequence[Recording], *, progress: Progress = no_progress
) -> Task:
    """Adds demonstrations of the whole task, which count as much as the first ones.

    Each skill's frame is chosen again. Its name, its edits and its recoveries stay.
    """
    expect_each(demonstrations, Recording)
    recordings = [recording_of(task, each) for each in demonstrations]
    if not _takes_demonstrations(task):
        raise TaskError(
            f"{task.name} has written steps or touches, which a demonstration cannot join. Refine "
            "it with a supervised run, or make it again with all demonstrations."
        )
    joined = replace(task, takes=(*task.takes, *(take_of(task, each) for each in recordings)))
    passes = list[tuple[int, Span]]()
    for index, recording in enumerate(recordings, len(task.takes)):
        replayed = check(task, recording)
        if replayed.succeeded and not (replayed.anomalies or replayed.unfamiliar):
            found = passes_in(replayed.events)
            passes += [(task.skill(name).id, Span(index, a, b)) for name, a, b in found]
        else:
            passes += passes_like(joined, index)
    return apply(joined, Refinement(tuple(passes)), progress)


def _rounds_to_learn_from(
    task: Task, whole: Recording | Run, monitor_only: bool
) -> list[tuple[Recording | Run, Sequence[Event]]]:
    """Each round of a run that has something to learn from, with the events that say what."""
    name, rounds = recording_of(task, whole).name, rounds_of(whole)
    found = list[tuple[Recording | Run, Sequence[Event]]]()
    for _, run in rounds:
        if isinstance(run, Run):
            names = {skill.name for skill in task.skills}
            events = [event for event in run.events if event.skill in names]
        else:
            events = list(
                check(replace(task, diagnoser=None) if monitor_only else task, run).events
            )
        if monitor_only:
            events = excusing([*events, Event(recording_of(task, run).duration_s, "reached", "")])
        if passes_in(events):
            found.append((run, events))
    if not found and monitor_only:
        raise RecordingError(f"{name} raises no alarm, so there is nothing to excuse.")
    if not found:
        raise RecordingError(
            f"{name} does not get through even the first skill of {task.name}. "
            "`kinetree check` shows where it strays; give a run of this task."
        )
    return found


def refine_by_events(
    task: Task,
    runs: Sequence[tuple[Recording | Run, Sequence[Event]]],
    monitor_only: bool,
    progress: Progress = no_progress,
) -> Task:
    """Refines the task as `refine` does, from runs with the events that mark their good passes."""
    takes = [take_of(task, run) for run, _ in runs]
    passes = [
        (
            task.skill(name).id,
            Span(index, start_s, end_s, "excused" if monitor_only else "supervised"),
        )
        for index, (_, events) in enumerate(runs, len(task.takes))
        for name, start_s, end_s in passes_in(events)
    ]
    grown = replace(task, takes=(*task.takes, *takes))
    marks = [
        marks_of(skill, piece_of(grown.takes, span))
        for number, span in passes
        if (skill := task.skill(number)).has_all_its_runs and skill.motion.fixed_path
    ]
    marks = [m for m in marks if not monitor_only and is_nominal(task.skill(m.skill), m)]
    return apply(grown, Refinement(tuple(passes), tuple(marks)), progress)
