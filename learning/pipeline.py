"""The five stages of learning, in order: prepare, segment, build the graph, fit, calibrate.

A task is the result of applying its lessons to its recordings.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from itertools import groupby
from typing import Literal

from msgspec.structs import replace
from threadpoolctl import ThreadpoolController

from ..fitting.track import Track
from ..model import Recording, Task
from ..model.arguments import expect
from ..model.frozen import Progress, no_progress
from ..model.tasks.lessons import FALSE_ALARM_RATE, Initial, Lesson, Refinement
from .calibrating.skills import calibrate
from .graph.drafting import draw_initial
from .graph.redrawing import build_graph, redraw
from .models.skills import fit
from .naming.recogniser import Recogniser
from .preparing.demonstrations import prepare
from .segmenting.demonstrations import segment_demonstrations


def learn(
    demonstrations: Sequence[Recording],
    *,
    name: str = "task",
    segmenter: str = "auto",
    skills: int | None = None,
    solutions: int | None = None,
    use_labels: bool = False,
    motion: str = "auto",
    monitor: str = "auto",
    classifier: Literal["svm", "hmm"] = "svm",
    recogniser: Recogniser | None = None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    size_m: float | None = None,
    contact_n: float | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Task:
    """Learns a task from one demonstration or several. The same input gives the same task.

    Demonstrations that differ become branches. The numbers of `skills` (of the simplest solution)
    and of `solutions` are found unless they are given. `classifier` will tell kinds of anomaly
    apart, and `recogniser` names the skills. A demonstration that went wrong is left out, if three
    others agree and `solutions` is not given.

    Thresholds are set to stop the share `false_alarm_rate` of good runs. Lengths and forces are
    judged by the task's `size_m` and by the least force that is a contact, which are found unless
    they are given.
    """
    options = Initial((), segmenter, motion, monitor, skills, solutions, (), classifier)
    options = replace(options, false_alarm_rate=false_alarm_rate)
    recogniser = recogniser or Recogniser()
    progress("segmenting", 0.0)
    with _one_blas_thread():
        task, lesson = prepare(
            demonstrations,
            options,
            name=name,
            use_labels=use_labels,
            size_m=size_m,
            contact_n=contact_n,
            seed=seed,
        )
        segments = segment_demonstrations(task, lesson, recogniser)
        graph = build_graph(task, lesson, segments, recogniser)
        fitted = fit(graph, progress)
        return calibrate(fitted, progress)


def apply(task: Task, lesson: Lesson, progress: Progress = no_progress) -> Task:
    """The task after one more lesson. Skills that the lesson leaves alone stay the same objects."""
    with _one_blas_thread():
        return _forgetting(calibrate(fit(redraw(task, lesson), progress), progress))


def rebuild(task: Task, *, progress: Progress = no_progress) -> Task:
    """Learns the task again, from the recordings and lessons that it keeps."""
    expect(task, Task)
    rebuilt = Task(task.name, task.seed, task.takes, (), (), ())
    for refining, same in groupby(task.lessons, lambda each: isinstance(each, Refinement)):
        lessons = list(same)
        if refining:  # No refinement depends on the fit of the one before.
            with _one_blas_thread():
                rebuilt = calibrate(fit(redraw(rebuilt, *lessons), progress), progress)
            continue
        for lesson in lessons:
            if isinstance(lesson, Initial) and lesson.drawn is None:
                segments = segment_demonstrations(rebuilt, lesson, Recogniser())
                drawn = draw_initial(rebuilt, lesson, segments, Recogniser())
                lesson = replace(lesson, drawn=drawn)
            rebuilt = apply(rebuilt, lesson, progress)
    return rebuilt


def _forgetting(task: Task) -> Task:
    """The task, after freeing the tracks of the takes that no skill learns from any more."""
    used = {span.recording for skill in task.skills for span in skill.spans}
    for index in set(range(len(task.takes))) - used:
        Track.forget(task.takes[index])
    return task


def _one_blas_thread() -> AbstractContextManager[object]:
    """Limits BLAS to one thread: the matrices are tiny, and threaded sums vary in their order."""
    limiter: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limiter


@cache
def _thread_pools() -> ThreadpoolController:
    """The native thread pools. Cached, as finding them searches every loaded library."""
    return ThreadpoolController()
