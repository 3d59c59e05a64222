"""Drawing the graph: from the first demonstrations, from a new branch, and from a recovery."""

import re

from msgspec.structs import replace

from ...fitting.pieces import Piece, with_escape_merged
from ...fitting.track import require_action
from ...model import Task, TaskError
from ...model.skills.skill import Span
from ...model.skills.written import WrittenStep
from ...model.tasks.graph import END, START
from ...model.tasks.lessons import Branching, Drawing, Initial, Outline, Step
from ...motions.written import split_step
from ..naming.recogniser import Recogniser
from ..naming.titles import titles
from ..naming.words import name_of
from ..segmenting.demonstrations import Segments
from ..segmenting.splitting import pieces_of, split
from .automaton import split_by_meaning
from .draft import Draft
from .grafting import Grafter

IN_ITS_SEARCH = (
    "was stopped in its search, which ends only by touching, so no fork can follow. Teach a "
    "recovery instead."
)
"""The error, after a skill's name, for a branch that is taught during a guarded move."""


def draw_initial(
    task: Task, lesson: Initial, segments: Segments, recogniser: Recogniser
) -> Drawing:
    """The skills and edges that the segments make, numbered and named."""
    draft = Draft(task)
    draw_sequences(draft, segments, by_meaning=not segments.by_contact)
    if segments.by_contact:
        draft.entitle({n: draft.outlines[n].name.partition(" ")[2] for n in draft.graph.order})
    grafter = Grafter(draft, task.seed)
    for recordings in segments.other_solutions:
        grafter.add_solution(recordings, apart=lesson.solutions is not None)
    if not (lesson.labels or lesson.skills):
        draft.cut_long_turns()
    draft.renumber()
    draft.name_all(recogniser)
    return draft.drawing()


def draw_sequences(draft: Draft, segments: Segments, *, by_meaning: bool) -> None:
    """Adds a skill for each label, and an edge wherever one follows another.

    With `by_meaning`, a label that serves two purposes becomes two skills.
    """
    recordings, words = segments.recordings, segments.words
    pieces = [
        pieces_of(draft.track(index).standard, each)
        for index, each in zip(recordings, segments.split, strict=True)
    ]
    labels = [[stretch.label for stretch in each] for each in segments.split]
    nodes = split_by_meaning(labels, pieces) if by_meaning else labels
    numbers: dict[int, int] = {}
    for recording, *own in zip(recordings, nodes, labels, pieces, strict=True):
        for node, label, piece in zip(*own, strict=True):
            if node not in numbers:
                word = words[label] if words else ""
                numbers[node] = draft.add(word, touch=label in segments.touches)
            draft.show(numbers[node], Span(recording, *piece.times))
    for route in nodes:
        draft.connect(START, *(numbers[node] for node in route), END)


def draw_recovery(draft: Draft, recording: int, seed: int, recogniser: Recogniser) -> Drawing:
    """Splits the demonstration of a recovery into named skills, in the order in which they run."""
    require_action(track := draft.track(recording))
    pieces = with_escape_merged(pieces_of(track, split([track], "bng-irl", seed)[0]))
    words, outlines = [name_of([piece], recogniser) for piece in pieces], {}
    for piece, name in zip(pieces, titles(words, [[each] for each in pieces]), strict=True):
        number = draft.free_id()
        outlines[number] = Outline(f"{number} {name}", (Span(recording, *piece.times),))
    return Drawing(outlines)


def draw_branching(draft: Draft, lesson: Branching, seed: int) -> int:
    """Puts a fork where the robot was stopped, and grafts the demonstration onto it.

    Returns the number of the skill before the fork.
    """
    grafter = Grafter(draft, seed)
    source, run = cut_at_stop(draft, grafter, lesson)
    draft.show(source, Span(lesson.recording, *run.times, "stopped"))
    target = grafter.add_rest(source, {lesson.recording: run.last_row})
    if lesson.name:
        draft.links[source, target] = lesson.name
    return source


def cut_at_stop(draft: Draft, grafter: Grafter, lesson: Branching) -> tuple[int, Piece]:
    """Splits the skill where the robot was stopped. Raises TaskError if no fork can follow there.

    Returns the number of the first part, and the run's pass through it.
    """
    track, source = draft.track(lesson.recording), lesson.skill
    run = Piece(track, track.row_at(lesson.start_s), track.row_at(lesson.stop_s))
    if grafter.follower.was_shown(source):
        reached = grafter.follower.through(source, track.head(run.last_row), run.first_row)
        source = grafter.cut_at(reached) or source
    else:
        source = _cut_written(draft, source, run)
    if draft.outlines[source].touch:
        raise TaskError(f"{draft.outlines[source].name} {IN_ITS_SEARCH}")
    return source, run


def _cut_written(draft: Draft, number: int, run: Piece) -> int:
    """Splits a written step where the run was stopped. Returns the number of the first part."""
    step, (track, first, last) = draft.outlines[number].step, run
    if step is None or not isinstance(step.source, WrittenStep):
        return number
    origin = track.anchors_at(first).origin(step.frame)
    if not (halves := split_step(step.source, track.tool_at(first), track.tool_at(last), origin)):
        return number
    draft.outlines[number] = replace(draft.outlines[number], step=replace(step, source=halves[1]))
    word = re.sub(r"^\d+ ", "", step.name)
    return draft.add_before(number, Outline(word, (), step=Step(word, step.frame, halves[0])))
