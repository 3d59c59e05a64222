"""Applying teaching sequences. A task is what its lessons, in order, make of its recordings."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from ..leaves.symptoms import symptoms
from ..model import Skill, Task
from ..model.frame import Frame
from ..model.frozen import Progress, unwatched
from ..model.skill import Span
from ..model.task import Edge, Edit, Initial, Lesson, Recovery, Refinement
from .calibration import tightened
from .diagnosis import fit_diagnoser
from .doubts import doubts_about, with_replay_doubts
from .editing import redrawn, renamed
from .frames import choose_frame, choose_recovery_frames, frame_doubts
from .segmenting import Piece, adds_no_force, describe, split, with_one_escape
from .skills import fit_skill
from .tracks import Track

ESCAPING_SKILLS = 2
"""The first skill of a recovery gets clear. From another depth, the second may have to finish."""


def rebuild(task: Task, *, progress: Progress = unwatched) -> Task:
    """Learns the task again, from the recordings and lessons that it keeps."""
    rebuilt = Task(task.name, task.seed, task.takes, (), (), ())
    for lesson in task.lessons:
        rebuilt = apply(rebuilt, lesson, progress)
    return rebuilt


def apply(task: Task, lesson: Lesson, progress: Progress = unwatched) -> Task:
    """The task after one more lesson. The skills that it leaves alone stay the same objects."""
    learner = _Learner(replace(task, lessons=(*task.lessons, lesson)), progress)
    # The matrices are tiny, and the order of a threaded sum would make results vary.
    with threadpool_limits(1):
        match lesson:
            case Initial():
                learner.add_chain(lesson.recordings)
                learner.task = with_replay_doubts(learner.task, lesson.recordings)
            case Refinement():
                learner.refine(lesson)
            case Recovery():
                learner.add_recovery(lesson)
            case Edit():
                learner.edit(lesson)
    return learner.task


class _Learner:
    def __init__(self, task: Task, progress: Progress) -> None:
        self.task, self._progress = task, progress
        self._track = cache(lambda index: Track.of(task.takes[index]))
        assert isinstance(task.lessons[0], Initial)
        self._options = task.lessons[0]
        # Counted before any skill is dropped, so that a number never changes its meaning.
        self._first_free_id = max((skill.id for skill in task.skills), default=0) + 1

    def add_chain(self, recordings: Sequence[int], answering: Recovery | None = None) -> None:
        """Splits demonstrations into new skills, one after the other."""
        task, tracks = self.task, [self._track(index) for index in recordings]
        found = split(tracks, self._options.segmenter, task.seed, self._progress)
        if answering is None:
            frames = [choose_frame(pieces) for pieces in found]
        else:
            found = [[piece] for piece in with_one_escape([pieces[0] for pieces in found])]
            frames = choose_recovery_frames(
                [pieces[0] for pieces in found], task.skill(answering.skill).frame
            )
        first = self._first_free_id
        numbers = range(first, first + len(found))
        edges = [Edge("next", *pair) for pair in pairwise(numbers)]
        if answering is not None:
            edges.insert(0, Edge("recovery", answering.skill, first, answering.kind))
        self.task = replace(task, edges=(*task.edges, *edges))

        for number, pieces, frame in zip(numbers, found, frames, strict=True):
            spans = [
                Span(index, *piece.times) for index, piece in zip(recordings, pieces, strict=True)
            ]
            skill = self._fit(number, f"{number} {describe(pieces)}", spans, frame)
            self.task = replace(self.task, skills=(*self.task.skills, skill))
            self._progress("learning skills", (number - first + 1) / len(found))

    def refine(self, lesson: Refinement) -> None:
        touched = dict.fromkeys(number for number, _ in lesson.passes)
        for done, skill in enumerate(map(self.task.skill, touched), 1):
            spans = [*skill.spans, *(span for number, span in lesson.passes if number == skill.id)]
            self._swap(self._fit(skill.id, skill.name, spans, skill.frame))
            self._progress("refining skills", done / len(touched))

    def add_recovery(self, lesson: Recovery) -> None:
        if lesson.demonstration is not None:
            self._drop_recovery(lesson)
            self.add_chain([lesson.demonstration], lesson)
        if lesson.back_to is not None:
            retry = Edge("retry", lesson.skill, lesson.back_to, lesson.kind)
            same = [edge for edge in self.task.edges if replace(edge, count=1) == retry]
            others = [edge for edge in self.task.edges if edge not in same]
            self.task = replace(
                self.task, edges=(*others, replace(retry, count=1 + sum(e.count for e in same)))
            )
        if lesson.flagged:
            self._swap(self._heeding_flags(self.task.skill(lesson.skill)))
        cases = [each for each in self.task.lessons if isinstance(each, Recovery)]
        windows = [symptoms(self.task.takes[case.evidence].recording.values) for case in cases]
        self.task = replace(
            self.task, diagnoser=fit_diagnoser(windows, [case.kind for case in cases])
        )

    def edit(self, lesson: Edit) -> None:
        if lesson.action == "rename":
            self._swap(renamed(self.task, lesson))
            return
        outlines, gone, edges = redrawn(self.task, lesson, self._first_free_id, self._pieces)
        self.task = replace(self.task, edges=edges)
        skills = {skill.id: skill for skill in self.task.skills if skill.id != gone}
        for number, name, spans in outlines:
            shown = self._pieces([span for span in spans if span.role == "shown"])
            skills[number] = self._fit(
                number, name or f"{number} {describe(shown)}", spans, choose_frame(shown)
            )
        self.task = replace(self.task, skills=tuple(skills.values()))

    def _pieces(self, spans: Sequence[Span]) -> list[Piece]:
        tracks = [self._track(span.recording) for span in spans]
        return [
            Piece(track, track.row_at(span.start_s), track.row_at(span.end_s))
            for track, span in zip(tracks, spans, strict=True)
        ]

    def _drop_recovery(self, lesson: Recovery) -> None:
        """Showing a way out again replaces the one before, with all that hung from it."""
        task = self.task
        gone = {
            e.target
            for e in task.answers(task.skill(lesson.skill), "recovery")
            if e.anomaly == lesson.kind
        }
        while (
            more := {e.target for e in task.edges if e.source in gone and e.kind != "retry"} - gone
        ):
            gone |= more
        skills = tuple(skill for skill in task.skills if skill.id not in gone)
        self.task = replace(
            task,
            skills=skills,
            edges=tuple(e for e in task.edges if not {e.source, e.target} & gone),
        )

    def _fit(self, number: int, name: str, spans: Sequence[Span], frame: Frame) -> Skill:
        pieces = self._pieces(spans)
        skill = fit_skill(number, name, spans, pieces, frame, self._options.motion)
        into = {edge.target: edge for edge in self.task.edges if edge.kind != "retry"}
        way_in, steps = into.get(number), 0
        while way_in is not None and way_in.kind == "next":
            way_in, steps = into.get(way_in.source), steps + 1
        if way_in is not None:
            skill = _beginning_anywhere_in(self.task.skill(way_in.source), skill)
            skill = replace(skill, escaping=steps < ESCAPING_SKILLS and adds_no_force(pieces[0]))
        taught = [
            piece for piece, span in zip(pieces, spans, strict=True) if span.role != "excused"
        ]
        doubts = (
            frame_doubts(taught, frame) if spans[0].recording in self._options.recordings else []
        )
        return self._heeding_flags(
            replace(skill, doubts=(*doubts, *skill.doubts, *doubts_about(skill, taught)))
        )

    def _heeding_flags(self, skill: Skill) -> Skill:
        for lesson in self.task.lessons:
            if isinstance(lesson, Recovery) and lesson.flagged and lesson.skill == skill.id:
                skill = tightened(skill, lesson.kind, self.task.takes[lesson.evidence].recording)
        return skill

    def _swap(self, skill: Skill) -> None:
        skills = tuple(skill if each.id == skill.id else each for each in self.task.skills)
        self.task = replace(self.task, skills=skills)


def _beginning_anywhere_in(parent: Skill, skill: Skill) -> Skill:
    extent_m = np.linalg.norm(np.ptp(parent.path.states, axis=0)) + 2 * parent.path.radii_m.max()
    return replace(skill, path=replace(skill.path, reach_m=skill.path.reach_m + float(extent_m)))
