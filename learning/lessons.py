"""Applying teaching sequences. A task is what its lessons, in order, make of its recordings."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from ..fitting import Examples
from ..fitting.calibration import tightened
from ..fitting.frames import choose_recovery_frames
from ..fitting.pieces import adds_no_force, with_one_escape
from ..fitting.track import Track, require_action
from ..model import Pose, Skill, Task
from ..model.arguments import expect
from ..model.frame import Frame, contact_of
from ..model.frozen import Progress, unwatched
from ..model.graph import END, START
from ..model.lessons import (
    Branching,
    Composition,
    Drawing,
    Edit,
    Initial,
    Lesson,
    Outline,
    Recovery,
    Refinement,
    Shown,
)
from ..model.skill import Span
from ..model.task import Edge
from ..motions.trajectory import REACH_M
from ..runtime.symptoms import symptoms
from .contacts.naming import name_of
from .contacts.recogniser import Recogniser
from .diagnosis import fit_diagnoser
from .graph.draft import Draft
from .graph.drafting import draw_branching, draw_initial
from .graph.editing import redraw, renamed
from .graph.forks import fit_forks
from .segmenters.splitting import pieces_of, split
from .skills import fit, frame_for
from .titles import titles
from .warnings import with_fork_warnings, with_replay_warnings

START_REACH_M = 0.25
ESCAPING_SKILLS = 2
"""The first skill of a recovery gets clear. From another depth, the second may have to finish."""


def rebuild(task: Task, *, progress: Progress = unwatched) -> Task:
    """Learns the task again, from the recordings and lessons that it keeps."""
    expect(task, Task)
    rebuilt = Task(task.name, task.seed, task.takes, (), (), ())
    for lesson in task.lessons:
        rebuilt = apply(rebuilt, lesson, progress)
    return rebuilt


def apply(
    task: Task, lesson: Lesson, progress: Progress = unwatched, recogniser: Recogniser | None = None
) -> Task:
    """The task after one more lesson. The skills that it leaves alone stay the same objects."""
    learner = Learner(replace(task, lessons=(*task.lessons, lesson)), progress, recogniser)
    # The matrices are tiny, and the order of a threaded sum would make results vary.
    with threadpool_limits(1):
        match lesson:
            case Initial() | Branching():
                learner.draw(lesson)
            case Composition():
                learner.compose(lesson)
            case Refinement():
                learner.refine(lesson)
            case Recovery():
                learner.add_recovery(lesson)
            case Edit():
                learner.edit(lesson)
        taught = learner.finish()
        return (
            with_replay_warnings(taught, lesson.recordings)
            if isinstance(lesson, Initial)
            else taught
        )


class Learner:
    """Lessons redraw the flow in `draft`, and `finish` learns whatever has changed there."""

    def __init__(
        self, task: Task, progress: Progress = unwatched, recogniser: Recogniser | None = None
    ) -> None:
        self.task, self._progress, self._recogniser = task, progress, recogniser or Recogniser()
        self.draft = Draft(task, cache(lambda index: Track.of(task.takes[index])))
        first = task.lessons[0]
        self._usual = (
            Shown((), first.motion, first.monitor) if isinstance(first, Initial) else Shown(())
        )
        self._flow = {skill.id for skill in task.flow}

    def finish(self) -> Task:
        task, draft = self.task, self.draft
        ways = [
            e
            for e in task.edges
            if e.kind not in ("next", "decision")
            or (e.kind == "next" and e.source not in self._flow)
        ]
        self.task = replace(task, edges=(*draft.edges, *ways))
        skills = {
            skill.id: skill
            for skill in task.skills
            if skill.id in draft.outlines or skill.id not in self._flow
        }
        changed = [
            n
            for n, each in draft.outlines.items()
            if n not in skills or each is not draft.before.get(n)
        ]
        draft.name_all(self._recogniser)
        for done, number in enumerate(changed, 1):
            name, spans = draft.outlines[number].name, draft.outlines[number].spans
            if (step := draft.outlines[number].step) is not None:
                frame = step.frame
            elif number in skills and _shown(spans) == _shown(skills[number].spans):
                frame = skills[number].frame
            else:
                frame = frame_for(draft, number)
            skills[number] = self._fit(number, name, spans, frame)
            self._progress("learning skills", done / len(changed))
        first = next(iter(draft.graph.order))
        task = replace(self.task, skills=(*sorted(skills.values(), key=lambda s: s.id != first),))
        return with_fork_warnings(replace(task, forks=fit_forks(task, draft.track)))

    def draw(self, lesson: Initial | Branching) -> None:
        if lesson.drawn is None:
            self._progress("segmenting", 0.0)
            if isinstance(lesson, Initial):
                draw_initial(self.draft, lesson, self.task.seed, self._recogniser)
                if not (lesson.labels or lesson.skills):
                    self.draft.cut_long_turns()
                self.draft.renumber()
            else:
                lesson = replace(lesson, skill=draw_branching(self.draft, lesson, self.task.seed))
            self.draft.name_all(self._recogniser)
        drawn = lesson.drawn or self.draft.drawing()
        self.draft.restore(drawn)
        self._keep(replace(lesson, drawn=drawn))
        if isinstance(lesson, Initial):
            self._place_contacts()

    def compose(self, lesson: Composition) -> None:
        for number, step in enumerate(lesson.steps, 1):
            shown = step.source if isinstance(step.source, Shown) else Shown(())
            self.draft.outlines[number] = Outline(
                step.name, shown.spans, shown.motion == "touch", step
            )
        self.draft.connect(START, *self.draft.outlines, END)

    def refine(self, lesson: Refinement) -> None:
        for number in dict.fromkeys(number for number, _ in lesson.passes):
            skill = self.task.skill(number)
            spans = [span for n, span in lesson.passes if n == number]
            if number in self._flow:
                for span in spans:
                    self.draft.show(number, span)
            else:
                self._swap(self._fit(number, skill.name, [*skill.spans, *spans], skill.frame))

    def add_recovery(self, lesson: Recovery) -> None:
        if lesson.demonstration is not None:
            self._drop_recovery(lesson)
            self._add_chain(lesson.demonstration, lesson)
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
            self.task,
            diagnoser=fit_diagnoser(windows, [case.kind for case in cases], self.task.classifier),
        )

    def edit(self, lesson: Edit) -> None:
        if lesson.action == "rename":
            self._swap(renamed(self.task, lesson))
        elif lesson.action == "monitor":
            skill = self.task.skill(lesson.skill)
            self._swap(self._fit(skill.id, skill.name, skill.spans, skill.frame))
        else:
            self.task = replace(self.task, edges=redraw(self.draft, self.task, lesson))

    def _add_chain(self, recording: int, answering: Recovery) -> None:
        """Splits the demonstration of a recovery into new skills, one after the other."""
        track = self.draft.track(recording)
        if (drawn := answering.drawn) is None:
            require_action(track)
            found = with_one_escape(pieces_of(track, split([track], "bng-irl", self.task.seed)[0]))
            words, outlines = [name_of([piece], self._recogniser) for piece in found], {}
            for piece, name in zip(found, titles(words, [[each] for each in found]), strict=True):
                number = self.draft.free_id()
                outlines[number] = Outline(f"{number} {name}", (Span(recording, *piece.times),))
            drawn = Drawing(outlines)
            self._keep(replace(answering, drawn=drawn))
        task, numbers = self.task, list(drawn.outlines)
        pieces = self.draft.pieces([each.spans[0] for each in drawn.outlines.values()])
        frames = choose_recovery_frames(pieces, task.skill(answering.skill).frame)
        edges = [Edge("next", *pair) for pair in pairwise(numbers)]
        edges.insert(0, Edge("recovery", answering.skill, numbers[0], answering.kind))
        self.task = replace(task, edges=(*task.edges, *edges))
        for done, (number, piece, frame) in enumerate(zip(numbers, pieces, frames, strict=True), 1):
            skill = self._fit(
                number, drawn.outlines[number].name, [Span(recording, *piece.times)], frame
            )
            self.task = replace(self.task, skills=(*self.task.skills, skill))
            self._progress("learning skills", done / len(pieces))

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
        draft, outline = self.draft, self.draft.outlines.get(number)
        step = outline.step if outline else None
        source = step.source if step else self._usual
        motion, monitor = str(source.__struct_config__.tag), "auto"
        if isinstance(source, Shown):
            motion, monitor = source.motion, source.monitor
            motion = (
                "touch" if outline and outline.touch else "auto" if motion == "touch" else motion
            )
        for lesson in self.task.lessons:
            if isinstance(lesson, Edit) and (lesson.action, lesson.skill) == ("monitor", number):
                monitor = lesson.name
        demonstrations = self.task.demonstrations
        if self.task.composition is not None:
            demonstrations = [self.task.takes[span.recording].recording for span in spans]
        examples = Examples(
            id=number,
            name=name,
            source=source,
            spans=spans,
            pieces=draft.pieces(spans),
            cases=[draft.case_of(span.recording) for span in spans],
            frame=frame,
            contacts=draft.contacts_before(number),
            demonstrations=demonstrations,
            false_alarm_rate=self.task.false_alarm_rate,
            skills=len(draft.outlines),
        )
        skill = fit(examples, motion, monitor, in_flow=outline is not None)
        if outline is None:
            into = {edge.target: edge for edge in self.task.edges if edge.kind != "retry"}
            entry, steps = into[number], 0
            while entry.kind == "next":
                entry, steps = into[entry.source], steps + 1
            escaping = steps < ESCAPING_SKILLS and adds_no_force(self.draft.pieces(spans)[0])
            skill = replace(
                _beginning_anywhere_in(self.task.skill(entry.source), skill), escaping=escaping
            )
        elif number in draft.graph.targets[START] and step is None:
            skill = _beginning_near_the_starts(skill)
        return self._heeding_flags(replace(skill, effect=step.effect) if step else skill)

    def _place_contacts(self) -> None:
        """Each demonstration keeps where its touches met something, for later skills to follow."""
        takes = list(self.task.takes)
        for number, outline in self.draft.outlines.items():
            spans = outline.spans if outline.touch else ()
            for span, piece in zip(spans, self.draft.pieces(spans), strict=True):
                contact = {contact_of(number): Pose(*piece.track.tool_at(piece.last_row).position)}
                take = takes[span.recording]
                takes[span.recording] = replace(take, placed=take.placed | contact)
        if takes != list(self.task.takes):
            self.task = replace(self.task, takes=tuple(takes))
            self.draft.track = cache(lambda index: Track.of(takes[index]))

    def _heeding_flags(self, skill: Skill) -> Skill:
        for lesson in self.task.lessons:
            if isinstance(lesson, Recovery) and lesson.flagged and lesson.skill == skill.id:
                skill = tightened(skill, lesson.kind, self.task.takes[lesson.evidence].recording)
        return skill

    def _keep(self, lesson: Lesson) -> None:
        self.task = replace(self.task, lessons=(*self.task.lessons[:-1], lesson))

    def _swap(self, skill: Skill) -> None:
        skills = tuple(skill if each.id == skill.id else each for each in self.task.skills)
        self.task = replace(self.task, skills=skills)


def _shown(spans: Sequence[Span]) -> list[tuple[int, float, float]]:
    return [(span.recording, span.start_s, span.end_s) for span in spans if span.role == "shown"]


def _beginning_near_the_starts(skill: Skill) -> Skill:
    """A skill that follows an object may begin far from where it did, as that may lie elsewhere.
    Nothing accounts for a task's beginning so."""
    path = skill.path
    if skill.frame.object is not None or not skill.motion.fixed_path:
        return skill
    reach_m = max(START_REACH_M * skill.scale.length, 2 * float(path.radii_m[0]))
    return replace(skill, path=replace(path, reach_m=min(path.reach_m, reach_m)))


def _beginning_anywhere_in(parent: Skill, skill: Skill) -> Skill:
    extent_m = (
        REACH_M * (not parent.motion.fixed_path)
        + np.linalg.norm(np.ptp(parent.path.states, axis=0))
        + 2 * parent.path.radii_m.max()
    )
    return replace(skill, path=replace(skill.path, reach_m=skill.path.reach_m + float(extent_m)))
