"""Fitting each fork of a task from the recordings that pass it."""

from collections.abc import Iterator
from itertools import groupby

from ...fitting.rules import Example, Facts, facts_at, fit_fork
from ...fitting.track import Track
from ...model import Skill, Task
from ...model.channels import FORCE, GRASP
from ...model.tasks.fork import PASS, WINDOW_S, Fork
from ...model.tasks.graph import END, START
from ...model.tasks.lessons import Branching
from ...motions.written import WrittenMotion
from ...recordings.sampling.signals import RATE_HZ


def fit_forks(task: Task) -> tuple[Fork, ...]:
    """Fits the rules of every fork, with an example from each time that a recording passed it."""
    examples: dict[int, list[Example]] = {
        edge.source: [] for edge in task.edges if edge.kind == "decision"
    }
    if not examples:
        return ()
    spans = sorted(
        (s.recording, s.start_s, s.end_s, skill.id) for skill in task.flow for s in skill.spans
    )
    for recording, same in groupby(spans, lambda span: span[0]):
        own, track = list(same), Track.of(task.takes[recording])
        t = track.even.t
        befores = [(recording, t[0], t[0], START), *own]
        for (_, _, end_s, source), after in zip(befores, [*own, None], strict=True):
            target = END if after is None else after[3]
            adjoins = after is None or abs(after[1] - end_s) < WINDOW_S
            finished = after is not None or track.active[track.row_at(end_s) :].sum() < RATE_HZ
            if source in examples and target in task.graph.targets[source] and adjoins and finished:
                known = facts_at(track, track.row_at(end_s))
                count = 1.0 + sum(each.recording == recording for each in examples[source])
                examples[source].append(Example(known | {PASS: count}, target, recording))
    for source, found in examples.items() if task.composition else ():
        unseen = [t for t in task.graph.targets[source] if all(e.target != t for e in found)]
        for known in _as_composed(task, task.skill(source)) if unseen else ():
            found.append(Example(known | {PASS: 1.0}, unseen[0], -1))
    branchings = [lesson for lesson in task.lessons if isinstance(lesson, Branching)]
    # Where nothing decides, every fork follows the same demonstration, so that the run has an end.
    guides = [lesson.recording for lesson in branchings[::-1]] + max(
        task.solutions, key=len, default=[]
    )
    return tuple(
        fit_fork(
            source,
            each or [Example({PASS: 1.0}, task.graph.targets[source][0])],
            guides,
            [c for b in branchings if b.skill == source for c in b.channels],
        )
        for source, each in examples.items()
    )


def _as_composed(task: Task, skill: Skill) -> Iterator[Facts]:
    """The facts at the end of a task file's step, for a branch that no recording takes.

    They come from the ends of the step's demonstrations, or from what was written.
    """
    for span in skill.spans:
        own = Track.of(task.takes[span.recording])
        row = own.row_at(span.end_s)
        if span.role == "shown":
            yield facts_at(own, row)
        elif span.role == "stopped" and isinstance(skill.motion, WrittenMotion):
            step = skill.motion.step
            weight = own.tool_at(row).inverse().rotated([step.load_n * n for n in task.down])
            grasp = {} if step.holding is None else {GRASP: float(step.holding)}
            yield dict(zip(FORCE, weight, strict=True)) | grasp
