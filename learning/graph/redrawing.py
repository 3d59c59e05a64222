"""What a lesson does to a task's graph, and which skills must be fitted as a result."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ...fitting.frames import choose_frame, choose_recovery_frames
from ...model import Pose, Task
from ...model.objects.frame import Frame, contact_of
from ...model.skills.skill import MOST_EXCUSES, MOST_OWN_RUNS, OWN_ROLES, Span
from ...model.tasks.graph import END, START
from ...model.tasks.lessons import (
    Branching,
    Composition,
    Edit,
    Initial,
    Lesson,
    Outline,
    Recovery,
    Refinement,
    Shown,
)
from ...model.tasks.task import Edge
from ...motions.touch_fitting import pushing
from ..naming.recogniser import Recogniser
from ..segmenting.demonstrations import Segments
from .draft import Draft
from .drafting import draw_branching, draw_initial, draw_recovery
from .editing import apply_edit, renamed
from .retries import shown_retries


class Changed(NamedTuple):
    """A skill that is new, or whose spans or monitor have changed."""

    outline: Outline
    frame: Frame


class Redrawn(NamedTuple):
    """A task with the edges that its last lesson makes, before the changed skills are fitted."""

    task: Task
    draft: Draft
    """The flow after the lesson."""
    changed: dict[int, Changed]
    """The skills to fit, by number."""


def build_graph(task: Task, lesson: Initial, segments: Segments, recogniser: Recogniser) -> Redrawn:
    """The graph that the segments of the first demonstrations make."""
    return redraw(task, replace(lesson, drawn=draw_initial(task, lesson, segments, recogniser)))


def redraw(task: Task, *lessons: Lesson) -> Redrawn:
    """Adds a lesson, or several refinements, to the task, and changes its graph accordingly.

    A lesson that has to be segmented keeps what was drawn, so that happens only once.
    """
    redrawer = _Redrawer(replace(task, lessons=(*task.lessons, *lessons)))
    for lesson in lessons:
        match lesson:
            case Initial() | Branching():
                redrawer.draw(lesson)
            case Composition():
                redrawer.compose(lesson)
            case Refinement():
                redrawer.refine(lesson)
            case Recovery():
                redrawer.add_recovery(lesson)
            case Edit():
                redrawer.edit(lesson)
    return redrawer.finish()


class _Redrawer:
    """Changes the flow in `draft`, and the recoveries in `task`."""

    def __init__(self, task: Task) -> None:
        self.task, self.draft, self._recogniser = task, Draft(task), Recogniser()
        self._changed: dict[int, Changed] = {}

    def finish(self) -> Redrawn:
        task, draft = self.task, self.draft
        outside_the_flow = [
            edge
            for edge in task.edges
            if edge.kind not in ("next", "decision")
            or (edge.kind == "next" and edge.source not in draft.before)
        ]
        kept = tuple(s for s in task.skills if s.id in draft.outlines or s.id not in draft.before)
        numbers = [n for n, each in draft.outlines.items() if each is not draft.before.get(n)]
        draft.name_all(self._recogniser)
        changed = {n: Changed(draft.outlines[n], self._frame_of(n)) for n in numbers}
        task = replace(task, skills=kept, edges=(*draft.edges, *outside_the_flow))
        return Redrawn(task, draft, self._changed | changed)

    def draw(self, lesson: Initial | Branching) -> None:
        if isinstance(lesson, Branching) and lesson.drawn is None:
            source = draw_branching(self.draft, lesson, self.task.seed)
            self.draft.name_all(self._recogniser)
            self._store_lesson(lesson := replace(lesson, skill=source, drawn=self.draft.drawing()))
        assert lesson.drawn is not None
        self.draft.restore(lesson.drawn)
        if isinstance(lesson, Initial):
            self._place_contacts()
            self.task = replace(self.task, edges=(*shown_retries(self.draft, lesson.fumbles),))

    def compose(self, lesson: Composition) -> None:
        for number, step in enumerate(lesson.steps, 1):
            shown = step.source if isinstance(step.source, Shown) else Shown(())
            self.draft.outlines[number] = Outline(
                step.name, shown.spans, shown.motion == "touch", step
            )
        self.draft.connect(START, *self.draft.outlines, END)

    def refine(self, lesson: Refinement) -> None:
        for number in lesson.skills:
            spans = [span for n, span in lesson.passes if n == number and span.role != "failed"]
            if number in self.draft.outlines:
                self.draft.respan(number, _latest([*self.draft.outlines[number].spans, *spans]))
            else:
                self._refit(number, spans)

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

    def edit(self, lesson: Edit) -> None:
        if lesson.action == "rename":
            skill = renamed(self.task, lesson)
            skills = tuple(skill if each.id == skill.id else each for each in self.task.skills)
            self.task = replace(self.task, skills=skills)
        elif lesson.action in ("monitor", "tolerance"):
            self._refit(lesson.skill)
        else:
            self.task = replace(self.task, edges=apply_edit(self.draft, self.task, lesson))

    def _refit(self, number: int, more_spans: Sequence[Span] = ()) -> None:
        """Marks a skill to be fitted again in its frame. A recovery's skill gains `more_spans`."""
        skill = self.task.skill(number)
        before = self._changed[number].outline.spans if number in self._changed else skill.spans
        own = Outline(skill.name, _latest([*before, *more_spans]))
        outline = self.draft.outlines.get(number, own)
        self._changed[number] = Changed(outline, skill.frame)

    def _frame_of(self, number: int) -> Frame:
        """The frame of a skill of the flow. It stays the same while its demonstrations do."""
        outline, before = self.draft.outlines[number], self.draft.before.get(number)
        if outline.step is not None:
            return outline.step.frame
        if before is not None and _demonstrated(outline) == _demonstrated(before):
            return self.task.skill(number).frame
        pieces = self.draft.demonstrated(number)
        along = pushing(pieces, Frame()) if outline.touch else None
        return choose_frame(pieces, self.draft.contacts_before(number), along)

    def _add_chain(self, recording: int, lesson: Recovery) -> None:
        """Adds the skills of a demonstrated recovery, one after the other."""
        if (drawn := lesson.drawn) is None:
            drawn = draw_recovery(self.draft, recording, self.task.seed, self._recogniser)
            self._store_lesson(replace(lesson, drawn=drawn))
        numbers = list(drawn.outlines)
        pieces = self.draft.pieces([each.spans[0] for each in drawn.outlines.values()])
        frames = choose_recovery_frames(pieces, self.task.skill(lesson.skill).frame)
        for number, piece, frame in zip(numbers, pieces, frames, strict=True):
            outline = Outline(drawn.outlines[number].name, (Span(recording, *piece.times),))
            self._changed[number] = Changed(outline, frame)
        edges = [Edge("recovery", lesson.skill, numbers[0], lesson.kind)]
        edges += [Edge("next", *pair) for pair in pairwise(numbers)]
        self.task = replace(self.task, edges=(*self.task.edges, *edges))

    def _drop_recovery(self, lesson: Recovery) -> None:
        """Removes the recovery that a new demonstration replaces, with those taught within it."""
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

    def _place_contacts(self) -> None:
        """Stores in each take where its touches made contact, as frames for later skills."""
        takes = list(self.task.takes)
        for number, outline in self.draft.outlines.items():
            spans = outline.spans if outline.touch else ()
            for span, piece in zip(spans, self.draft.pieces(spans), strict=True):
                contact = {contact_of(number): Pose(*piece.track.tool_at(piece.last_row).position)}
                take = takes[span.recording]
                takes[span.recording] = replace(take, placed=take.placed | contact)
        self.task = replace(self.task, takes=tuple(takes))
        self.draft.takes = self.task.takes

    def _store_lesson(self, lesson: Lesson) -> None:
        """Replaces the task's last lesson by this copy, which holds what was drawn."""
        self.task = replace(self.task, lessons=(*self.task.lessons[:-1], lesson))


def _latest(spans: Sequence[Span]) -> tuple[Span, ...]:
    """The spans without the runs and the excused alarms that later ones have displaced."""
    runs = [span for span in spans if span.role in OWN_ROLES]
    excused = [span for span in spans if span.role == "excused"]
    displaced = {*map(id, runs[:-MOST_OWN_RUNS]), *map(id, excused[:-MOST_EXCUSES])}
    return tuple(span for span in spans if id(span) not in displaced)


def _demonstrated(outline: Outline) -> list[tuple[int, float, float]]:
    return [(s.recording, s.start_s, s.end_s) for s in outline.spans if s.role == "shown"]
