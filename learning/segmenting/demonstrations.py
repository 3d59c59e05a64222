"""Splitting a task's first demonstrations, by the segmenter that suits them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...fitting.track import Track
from ...model import KinetreeError, RecordingError, Task
from ...model.tasks.lessons import Initial
from ..naming.recogniser import Recogniser
from ..preparing.solutions import group
from .contacts import by_contact
from .features import Stretch
from .inserting import with_insertions
from .splitting import Split, as_labelled, chosen, require_count, split
from .touches import guarded


class Segments(NamedTuple):
    """The split of the simplest solution, and the recordings of the other solutions."""

    recordings: Sequence[int]
    split: Split
    """The stretches of each of `recordings`."""
    words: Sequence[str] = ()
    """The name of each label, if the segmenter gives names."""
    by_contact: bool = False
    """Whether the contact segmenter made the split."""
    touches: Collection[int] = ()
    """The labels of guarded moves."""
    other_solutions: Sequence[Sequence[int]] = ()


def segment_demonstrations(task: Task, lesson: Initial, recogniser: Recogniser) -> Segments:
    """Splits the demonstrations of the task's first lesson, as that lesson's options say."""
    recordings, motion = lesson.recordings, lesson.motion
    tracks = [Track.of(task.takes[index]).standard for index in recordings]
    steered = lesson.labels or lesson.skills or lesson.solutions or motion != "auto"
    segmenter = "contact" if motion == "touch" else lesson.segmenter
    segmenter = chosen(segmenter, tracks, None if steered else recogniser)
    if lesson.labels:
        return Segments(recordings, *as_labelled(tracks, lesson.labels))
    if motion == "hsmm" and lesson.skills == 1 and lesson.solutions is None:
        # However they differ, they are variants of one skill.
        return Segments(recordings, [[Stretch(0, len(t.even) - 1)] for t in tracks], [task.name])
    if segmenter == "contact":
        return _by_contact(lesson, tracks, recogniser)
    if (lesson.solutions or 0) > len(tracks):
        raise KinetreeError(
            f"{len(tracks)} demonstrations cannot show {lesson.solutions} solutions. Ask for fewer."
        )
    if segmenter != "bng-irl" and (lesson.solutions or 1) == 1:
        return Segments(recordings, split(tracks, segmenter, task.seed, lesson.skills))
    # The simplest solution comes first, so that one which repeats a part of it can loop back.
    simplest, *others = sorted(
        group(tracks, lesson.solutions), key=lambda each: (len(tracks[each[0]].actions), -len(each))
    )
    may_insert = motion in ("auto", "insert") and not lesson.skills
    own = [Track.of(task.takes[recordings[index]]) for index in simplest]
    found = split(own, segmenter, task.seed, lesson.skills)
    return Segments(
        [recordings[index] for index in simplest],
        with_insertions(own, found, told=motion == "insert") if may_insert else found,
        other_solutions=[[recordings[index] for index in each] for each in others],
    )


def _by_contact(lesson: Initial, tracks: Sequence[Track], recogniser: Recogniser) -> Segments:
    if lesson.solutions is not None:
        raise KinetreeError("The contacts decide the solutions. Leave out --solutions.")
    (found, words) = by_contact(tracks, recogniser, for_learning=True)
    touches = set[int]()
    if lesson.motion in ("auto", "touch"):
        found, touches = guarded(found, words)
    if lesson.motion == "touch" and not touches:
        raise RecordingError(
            "No light, brief touch was recognised, so there is nothing to search for. "
            "`kinetree recognise` shows what was, and lets you correct it."
        )
    require_count(found, lesson.skills)
    return Segments(lesson.recordings, found, words, by_contact=True, touches=touches)
