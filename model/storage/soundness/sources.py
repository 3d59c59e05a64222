"""Checks that a task's lessons fit its recordings."""

import numpy as np

from ...channels import EVIDENCE
from ...limits import LONGEST_STEP_S, MOST_CHANNELS, MOST_DURATION_S, SLOWEST_M_S
from ...objects.world import Effect, World
from ...skills.skill import Span
from ...skills.written import WrittenStep
from ...tasks.graph import END
from ...tasks.lessons import (
    Branching,
    Composition,
    Drawing,
    Edit,
    Initial,
    Recovery,
    Refinement,
    Shown,
    Step,
)
from ...tasks.task import Task
from .parts import require


def check_sources(task: Task) -> None:
    """Raises ValueError unless the takes and lessons, which `rebuild` relies on, are consistent."""
    for take in task.takes:
        t, channels = take.recording.t, take.recording.channels
        require(len(channels) <= MOST_CHANNELS, f"a recording has over {MOST_CHANNELS} channels")
        require(
            bool((np.diff(t) >= 0).all()) and t[-1] - t[0] <= MOST_DURATION_S,
            f"a recording runs backwards, or for more than {MOST_DURATION_S / 3600:g} hours",
        )
    kinds = [isinstance(lesson, Initial | Composition) for lesson in task.lessons]
    require(kinds[:1] == [True] and sum(kinds) == 1, "the lessons do not begin with an initial one")
    drawn_ids = {END}
    for lesson in task.lessons:
        if isinstance(lesson, Edit):
            drawn_ids |= {max(drawn_ids) + 1} if lesson.action == "split" else set()
        elif isinstance(lesson, Composition):
            drawn_ids |= set(range(len(lesson.steps) + 1))
        elif not isinstance(lesson, Refinement) and lesson.drawn is not None:
            drawn_ids |= lesson.drawn.outlines.keys()
            _check_drawing(task, lesson.drawn, drawn_ids)
        match lesson:
            case Initial():
                _require_takes(task, *lesson.recordings, *(s.recording for s in lesson.suspects))
                for fumble in lesson.fumbles:
                    _require_takes(task, fumble.recording, fumble.original)
                require(
                    len(lesson.labels) in (0, len(lesson.recordings)) and all(lesson.labels),
                    "a recording lacks labels",
                )
            case Composition():
                _check_composition(task, lesson)
            case Branching():
                require_spans(task, [Span(lesson.recording, lesson.start_s, lesson.stop_s)])
            case Refinement() if lesson.passes or not lesson.marks:
                require_spans(task, [span for _, span in lesson.passes])
            case Recovery():
                evidence = task.takes[lesson.evidence :][:1] if lesson.evidence >= 0 else ()
                require(
                    [take.recording.channels for take in evidence] == [EVIDENCE],
                    "evidence is missing",
                )
                if lesson.demonstration is not None:
                    _require_takes(task, lesson.demonstration)
            case Edit():
                if lesson.action in ("move", "split"):
                    _require_takes(task, lesson.recording)


def _check_drawing(task: Task, drawn: Drawing, known: set[int]) -> None:
    require(min(drawn.outlines, default=END) > END, "a lesson has no skills")
    for outline in drawn.outlines.values():
        if outline.step is not None:
            _check_step(task, outline.step)
        written = outline.step is not None and not isinstance(outline.step.source, Shown)
        if outline.spans or not written:
            require_spans(task, list(outline.spans))
        require(
            written or any(s.role == "shown" for s in outline.spans),
            "a skill was never demonstrated",
        )
    require(
        {end for *ends, _ in drawn.links for end in ends} <= known, "a lesson's edge leads nowhere"
    )


def check_written(motion: WrittenStep) -> None:
    """Raises ValueError if a written step takes too long, or is a touch with no direction."""
    slowest_m_s = min((leg.speed_m_s for leg in motion.legs), default=1.0)
    require(motion.wait_s <= LONGEST_STEP_S and slowest_m_s >= SLOWEST_M_S, "a step takes too long")
    searching = bool(motion.legs) and motion.legs[-1].relative and any(motion.legs[-1].to.position)
    require(searching or not motion.touch_n, "a touch has no direction")


def check_effect(world: World, effect: Effect | None) -> None:
    """Raises ValueError if an effect names a place that the world does not have."""
    require(
        effect is None or ("/" in effect.place and world.knows(effect.place)), "a place is missing"
    )


def _check_composition(task: Task, lesson: Composition) -> None:
    require(bool(lesson.steps), "there are no steps")
    for storage in lesson.world.storages.values():
        require(len(storage.places) == len(storage.holds) > 0, "a storage lacks places")
    for step in lesson.steps:
        _check_step(task, step)
        if isinstance(step.source, Shown):
            require_spans(task, list(step.source.spans))


def _check_step(task: Task, step: Step) -> None:
    check_effect(task.world, step.effect)
    for each in step.roles.relocations if step.roles else ():
        check_effect(task.world, each.effect)
        places = task.world.storages[each.effect.place.partition("/")[0]].places
        require(0 <= each.shown < len(places), "a place is missing")
    if isinstance(step.source, WrittenStep):
        check_written(step.source)


def require_spans(task: Task, spans: list[Span]) -> None:
    """Raises ValueError unless there are spans, and each lies within a take of the task."""
    _require_takes(task, *(span.recording for span in spans))
    for span in spans:
        t = task.takes[span.recording].recording.t
        require(
            t[0] - 1 <= span.start_s < min(span.end_s, t[-1]) and span.end_s <= t[-1] + 1,
            "a span lies outside its recording",
        )


def _require_takes(task: Task, *indices: int) -> None:
    """Checks that there are indices, and that each is of a take other than an alarm's evidence."""
    known = [
        0 <= i < len(task.takes) and task.takes[i].recording.channels != EVIDENCE for i in indices
    ]
    require(bool(known) and all(known), "a recording is missing")
