"""Checks a recording whose skills are told apart by labels or dynamics, not by the pose."""

import contextlib
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from scipy.linalg import block_diag

from ..cython_ext import markov
from ..leaves import Watch
from ..model import Recording, RecordingError, Skill, Task
from ..model.channels import WRENCH
from ..model.errors import Halt
from ..model.tasks.graph import END, START
from ..model.tasks.lessons import Initial
from ..monitors.hmm import HmmMonitor
from ..recordings.sampling.signals import RATE_HZ, resample
from .executor import Executor, Listener
from .replay import ReplayRobot
from .result import SUCCESS, Result

Visit = tuple[Skill | None, float]
"""A skill, or None for one that the task does not know, and its end time in s."""

LEAVING_CHANCE, ELSEWHERE_CHANCE = 0.01, 1e-9
"""The probabilities of moving on to a next skill in one step, and of starting with a skill that is
not a first one."""


def watch_visits(
    task: Task,
    recording: Recording,
    visits: Sequence[Visit],
    sensitivity: float,
    listeners: Iterable[Listener],
) -> Result:
    """Runs each visited skill's monitor over its part of the recording.

    The result is a success if the last known skill is one that the task may end with.
    """
    executor = Executor(
        task, ReplayRobot(recording), sensitivity=sensitivity, supervised=True, listeners=listeners
    )
    cycle = executor.cycle
    with contextlib.suppress(Halt):
        executor.sense()
        for skill, end_s in visits:
            watch = None if skill is None else Watch(cycle, skill)
            cycle.state.alarms.start_afresh()
            while cycle.t < end_s - 1e-6:
                if watch is not None:
                    watch.tick_once()
                executor.act()
                executor.sense()
            if skill is not None and cycle.attempt is not None:
                cycle.attempt.over = True
                cycle.state.report("reached", skill)
    known = [skill for skill, _ in visits if skill is not None]
    finished = bool(known) and END in task.graph.targets.get(known[-1].id, [END])
    outcome = SUCCESS if finished else "the recording ends before the task does"
    return Result(outcome, recording.duration_s, tuple(cycle.state.events), executor.ticks, {})


def by_labels(task: Task, recording: Recording) -> list[Visit]:
    """The skills that the recording visits, according to its `label` column."""
    lesson = task.lessons[0]
    if not (isinstance(lesson, Initial) and lesson.labels):
        raise RecordingError(f"{task.name} was learned without labels. Leave out --use-labels.")
    if "label" not in recording.ground_truth:
        raise RecordingError(
            f"{recording.name} has no labels. Add a column label, or leave out --use-labels."
        )
    taught = dict(zip(lesson.recordings, lesson.labels, strict=True))
    named = dict[str, list[Skill]]()
    for skill in task.flow:
        span = skill.spans[0]
        ahead = (
            label
            for label, end_s in taught.get(span.recording, ())
            if end_s > (span.start_s + span.end_s) / 2
        )
        named.setdefault(next(ahead, ""), []).append(skill)

    t = recording.t - recording.t[0]
    starts = [
        next(same)
        for _, same in groupby(
            zip(recording.ground_truth["label"], t, strict=True), lambda each: each[0]
        )
    ]
    visits: list[Visit] = []
    last = START
    for (label, _), end_s in zip(starts, [*(t for _, t in starts[1:]), t[-1]], strict=True):
        # Of several skills with one label, prefer one that can follow the last skill.
        skills = sorted(
            named.get(label, ()) if label else (),
            key=lambda s: s.id not in task.graph.targets.get(last, ()),
        )
        visits.append((skills[0] if skills else None, float(end_s)))
        last = skills[0].id if skills else last
    return visits


def by_dynamics(task: Task, recording: Recording) -> list[Visit]:
    """The most likely sequence of skills (Viterbi), under the skills' hidden Markov models."""
    monitors = {s.id: s.monitor for s in task.flow if isinstance(s.monitor, HmmMonitor)}
    if len(monitors) < len(task.flow):
        raise RecordingError(
            f"With no pose, only the hmm monitor tells the skills of {task.name} apart. Give "
            "--use-labels."
        )
    any_one = next(iter(monitors.values()))
    even, lag = resample(recording), round(any_one.LAG_S * RATE_HZ)
    even = even.with_columns(WRENCH, even.wrenches - even.wrenches[0])
    steps = np.arange(0, len(even), round(any_one.STEP_S * RATE_HZ))
    likelihoods, start = [], []
    for number, monitor in monitors.items():
        scaled = monitor.scaled(even.columns(monitor.channels))
        rows = np.array(
            [
                monitor.row(scaled[max(i - lag, 0)], np.zeros(6), scaled[i], 0.0)
                for i in steps.tolist()
            ]
        )
        # An anomaly fits no skill, and must not be explained away by the least bad one.
        own = np.maximum(
            monitor.dynamics.log_likelihoods(rows), monitor.typical - monitor.limit**2 / 8
        )
        likelihoods.append(own - np.log(monitor.scales).sum())
        start.append(
            np.full(own.shape[1], 1.0 if number in task.graph.targets[START] else ELSEWHERE_CHANCE)
        )
    owners = np.repeat(list(monitors), list(map(len, start)))
    transitions = block_diag(*(monitor.dynamics.transitions for monitor in monitors.values()))
    for source in monitors:
        for target in task.graph.targets.get(source, ()):
            transitions[np.ix_(owners == source, owners == target)] += LEAVING_CHANCE
    skills = owners[markov.viterbi(np.concatenate(start), transitions, np.hstack(likelihoods))[0]]
    changes = np.flatnonzero(np.diff(skills))
    ends_s = [*(steps[changes + 1] / RATE_HZ).tolist(), recording.duration_s]
    return list(zip(map(task.skill, skills[[*changes, -1]].tolist()), ends_s, strict=True))
