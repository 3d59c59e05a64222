"""Teaching sequences. A task is what its lessons, applied in order, make of its recordings."""

from collections.abc import Sequence

from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from ..model import KinetreeError, Recording, Task
from ..model.frozen import Progress, unwatched
from ..model.skill import Span
from ..model.task import Edge, Initial, Lesson
from .calibration import MONITORS
from .doubts import doubts_about
from .frames import choose_frame
from .motions import MOTIONS
from .segmenting import describe, split
from .skills import fit_skill
from .tracks import Track, demonstration_takes


def learn(
    demonstrations: Sequence[Recording],
    *,
    name: str = "task",
    segmenter: str = "bng-irl",
    motion: str = "auto",
    monitor: str = "gmr",
    seed: int = 0,
    progress: Progress = unwatched,
) -> Task:
    """Learns a task from one demonstration or several. The same input gives the same task."""
    for what, choice, choices in (("motion", motion, MOTIONS), ("monitor", monitor, MONITORS)):
        if choice not in choices:
            raise KinetreeError(f"There is no {what} {choice!r}. Choose {', '.join(choices)}.")
    takes = demonstration_takes(demonstrations)
    lesson = Initial(tuple(range(len(takes))), segmenter, motion, monitor)
    return apply(Task(name, seed, takes, (), (), ()), lesson, progress)


def rebuild(task: Task, *, progress: Progress = unwatched) -> Task:
    """Learns the task again, from the recordings and lessons that it keeps."""
    rebuilt = replace(task, lessons=(), skills=(), edges=())
    for lesson in task.lessons:
        rebuilt = apply(rebuilt, lesson, progress)
    return rebuilt


def apply(task: Task, lesson: Lesson, progress: Progress) -> Task:
    # The matrices are tiny, and the order of a threaded sum would make results vary.
    with threadpool_limits(1):
        taught = _begin(task, lesson, progress)
    return replace(taught, lessons=(*task.lessons, lesson))


def _begin(task: Task, lesson: Initial, progress: Progress) -> Task:
    tracks = [Track.of(task.takes[index]) for index in lesson.recordings]
    found = split(tracks, lesson.segmenter, task.seed, progress)
    skills = []
    for number, pieces in enumerate(found, 1):
        spans = [
            Span(index, *piece.times)
            for index, piece in zip(lesson.recordings, pieces, strict=True)
        ]
        frame, doubts = choose_frame(pieces)
        skill = fit_skill(
            number, f"{number} {describe(pieces)}", spans, pieces, frame, lesson.motion
        )
        skills.append(replace(skill, doubts=(*doubts, *skill.doubts, *doubts_about(skill, pieces))))
        progress("learning skills", number / len(found))
    edges = [Edge("next", skill.id, skill.id + 1) for skill in skills[:-1]]
    return replace(task, skills=tuple(skills), edges=tuple(edges))
