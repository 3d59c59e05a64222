"""Drawing the graph: from the first demonstrations, and from each that goes another way."""

import re
from collections.abc import Container, Sequence
from itertools import takewhile

import numpy as np
from msgspec.structs import replace

from ...fitting.pieces import Piece
from ...fitting.track import Track, require_action
from ...model import KinetreeError, RecordingError, TaskError
from ...model.channels import POSITION
from ...model.graph import END, START
from ...model.lessons import Branching, Initial, Outline, Step
from ...model.skill import Span
from ...model.written import WrittenStep
from ...motions.written import halved
from ...recordings.signals import RATE_HZ
from ..contacts.naming import by_contact
from ..contacts.recogniser import Recogniser
from ..segmenters.automaton import split_by_meaning
from ..segmenters.features import Stretch
from ..segmenters.solutions import group
from ..segmenters.splitting import Split, as_labelled, chosen, pieces_of, require_count, split
from ..segmenters.touches import guarded
from .draft import SHORTEST_S, Draft
from .following import LEFT_OVER_S, Follower, Pass
from .forks import facts_at, separates

SHORTEST_PART_M = 0.02
"""A skill is not cut so near to one of its ends."""
IN_ITS_SEARCH = (
    "was stopped in its search, which ends only by touching, so no fork can follow. Teach a "
    "recovery instead."
)


def draw_initial(draft: Draft, lesson: Initial, seed: int, recogniser: Recogniser) -> None:
    tracks = [draft.track(index) for index in lesson.recordings]
    for track in tracks:
        require_action(track)
    tracks = [track.standard for track in tracks]
    plain = (
        lesson.labels or lesson.skills or lesson.solutions or lesson.motion not in ("auto", "touch")
    )
    segmenter = (
        "contact"
        if lesson.motion == "touch"
        else chosen(lesson.segmenter, tracks, None if plain else recogniser)
    )
    if lesson.labels:
        draw_sequences(draft, lesson.recordings, *as_labelled(tracks, lesson.labels))
        return
    if lesson.motion == "hsmm" and lesson.skills == 1 and lesson.solutions is None:
        # However they differ, they are ways of one skill.
        whole = [[Stretch(0, len(track.even) - 1)] for track in tracks]
        draw_sequences(draft, lesson.recordings, whole, [draft.task_name])
        return
    if segmenter == "contact":
        _draw_by_contact(draft, lesson, tracks, recogniser)
        return
    if (lesson.solutions or 0) > len(tracks):
        raise KinetreeError(
            f"{len(tracks)} demonstrations cannot show {lesson.solutions} solutions. Ask for fewer."
        )
    if segmenter != "bng-irl" and (lesson.solutions or 1) == 1:
        draw_sequences(draft, lesson.recordings, split(tracks, segmenter, seed, lesson.skills))
        return
    # The plainest way comes first, so that one which repeats a part of it can loop back.
    groups = sorted(
        group(tracks, lesson.solutions),
        key=lambda each: (len(tracks[each[0]].actions), -len(each)),
    )
    first, *others = ([lesson.recordings[index] for index in each] for each in groups)
    draw_sequences(
        draft, first, split([draft.track(each) for each in first], segmenter, seed, lesson.skills)
    )
    grafter = _Grafter(draft, seed)
    for recordings in others:
        grafter.add_solution(recordings, apart=lesson.solutions is not None)


def _draw_by_contact(
    draft: Draft, lesson: Initial, tracks: Sequence[Track], recogniser: Recogniser
) -> None:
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
    draw_sequences(draft, lesson.recordings, found, words, by_meaning=False, touches=touches)
    draft.entitle({n: draft.outlines[n].name.partition(" ")[2] for n in draft.graph.order})


def draw_sequences(
    draft: Draft,
    recordings: Sequence[int],
    found: Split,
    words: Sequence[str] = (),
    *,
    by_meaning: bool = True,
    touches: Container[int] = (),
) -> None:
    """A skill for each meaning of each label, and an edge wherever one follows another."""
    pieces = [
        pieces_of(draft.track(index).standard, each)
        for index, each in zip(recordings, found, strict=True)
    ]
    labels = [[stretch.label for stretch in each] for each in found]
    nodes = split_by_meaning(labels, pieces) if by_meaning else labels
    numbers: dict[int, int] = {}
    for recording, *own in zip(recordings, nodes, labels, pieces, strict=True):
        for node, label, piece in zip(*own, strict=True):
            if node not in numbers:
                numbers[node] = draft.add(words[label] if words else "", touch=label in touches)
            draft.show(numbers[node], Span(recording, *piece.times))
    for route in nodes:
        draft.connect(START, *(numbers[node] for node in route), END)


def draw_branching(draft: Draft, lesson: Branching, seed: int) -> int:
    """Puts a fork where the robot was stopped, and grafts what was shown onto it. Returns the skill
    before the fork."""
    track, grafter, source = draft.track(lesson.recording), _Grafter(draft, seed), lesson.skill
    run = Piece(track, track.row_at(lesson.start_s), track.row_at(lesson.stop_s))
    if grafter.follower.was_shown(source):
        reached = grafter.follower.through(source, track.head(run.last_row), run.first_row)
        source = grafter.cut_at(reached) or source
    else:
        source = _cut_written(draft, source, run)
    if draft.outlines[source].touch:
        raise TaskError(f"{draft.outlines[source].name} {IN_ITS_SEARCH}")
    draft.show(source, Span(lesson.recording, *run.times, "stopped"))
    target = grafter.add_rest(source, {lesson.recording: run.last_row})
    if lesson.name:
        draft.links[source, target] = lesson.name
    return source


def _cut_written(draft: Draft, number: int, run: Piece) -> int:
    """Ends a written step where the run was stopped in it. Returns that first part."""
    step, (track, first, last) = draft.outlines[number].step, run
    if step is None or not isinstance(step.source, WrittenStep):
        return number
    origin = track.anchors_at(first).origin(step.frame)
    if not (halves := halved(step.source, track.tool_at(first), track.tool_at(last), origin)):
        return number
    draft.outlines[number] = replace(draft.outlines[number], step=replace(step, source=halves[1]))
    word = re.sub(r"^\d+ ", "", step.name)
    return draft.add_before(number, Outline(word, (), step=Step(word, step.frame, halves[0])))


class _Grafter:
    def __init__(self, draft: Draft, seed: int) -> None:
        self._draft, self._seed, self.follower = draft, seed, Follower(draft)

    def add_solution(self, recordings: Sequence[int], *, apart: bool) -> None:
        """Its beginning goes to the skills that it shares. If `apart`, it may not share them
        all."""
        routes, finished = self._routes(recordings)
        if finished and not apart:
            for recording, passes in zip(recordings, routes, strict=True):
                self._adopt(recording, START, passes, END)
            return
        shared = [] if finished else _shared(routes)
        parting = [passes[len(shared)] for passes in routes if len(passes) > len(shared)]
        # A fork belongs where the ways part. It can stay at a skill's start only if what decides
        # is known by then.
        if (
            not finished
            and len(parting) == len(routes)
            and len({each.skill for each in parting}) == 1
            and not self._is_decidable(recordings, parting)
            and self.cut_at(min(parting, key=lambda each: each.progress))
        ):
            routes, _ = self._routes(recordings)
            shared = _shared(routes)
        rows = {}
        for recording, passes in zip(recordings, routes, strict=True):
            self._adopt(recording, START, passes[: len(shared)])
            rows[recording] = passes[len(shared) - 1].last_row if shared else 0
        self.add_rest(shared[-1] if shared else START, rows, join=not finished)

    def add_rest(self, source: int, rows: dict[int, int], *, join: bool = True) -> int:
        """The recordings from these rows on: new skills, until they finish as a known way does.

        Returns the skill that comes first.
        """
        draft = self._draft
        tracks = [self._draft.track(recording) for recording in rows]
        tails = [track.tail(row) for track, row in zip(tracks, rows.values(), strict=True)]
        ends: list[list[int]] = [list(rows.values())]
        if all(tail.active.sum() >= LEFT_OVER_S * RATE_HZ for tail in tails):
            found = split(tails, "bng-irl", self._seed)
            ends += [
                [row + s.last_row for row, s in zip(rows.values(), same, strict=True)]
                for same in zip(*found, strict=True)
            ]
        elif source == START:
            raise RecordingError(
                f"{tracks[0].even.name} shows too little to be a solution. Leave it out."
            )

        known, link = draft.graph.order if join else [], [source]
        for here, there in zip(ends, [*ends[1:], None], strict=True):
            if there is not None and (routes := self._finishing(tracks, here, known)):
                for recording, passes in zip(rows, routes, strict=True):
                    self._adopt(recording, link[-1], passes, END)
                link.append(routes[0][0].skill)
                break
            link.append(END if there is None else draft.add())
            for recording, track, first, last in zip(rows, tracks, here, there or (), strict=False):
                draft.show(link[-1], Span(recording, *Piece(track, first, last).times))
        draft.connect(*link)
        return link[1]

    def cut_at(self, reached: Pass) -> int | None:
        """Returns the first half; or None if a half would be a sliver, or have half a gripper
        action."""
        *_, medoid, medoid_rows = self.follower.sketch(reached.skill)
        row = round(float(medoid_rows[reached.progress]))
        positions = medoid.track.even.columns(POSITION)
        halves = (
            Piece(medoid.track, medoid.first_row, row),
            Piece(medoid.track, row, medoid.last_row),
        )
        extents_m = [np.linalg.norm(np.ptp(positions[half.rows], axis=0)) for half in halves]
        brief = min(half.last_row - half.first_row for half in halves) < SHORTEST_S * RATE_HZ
        gripping = any(each.first_row < row < each.last_row for each in medoid.actions)
        if (
            brief
            or gripping
            or extents_m[0] < SHORTEST_PART_M / 4
            or extents_m[1] < SHORTEST_PART_M
        ):
            return None
        return self._draft.cut(reached.skill, medoid, float(medoid.track.even.t[row]))

    def _routes(self, recordings: Sequence[int]) -> tuple[list[list[Pass]], bool]:
        firsts = self._draft.graph.targets[START]
        found = [self.follower.route(self._draft.track(each), 0, firsts) for each in recordings]
        return [passes for passes, _ in found], all(finished for _, finished in found)

    def _finishing(
        self, tracks: Sequence[Track], rows: Sequence[int], known: Sequence[int]
    ) -> list[list[Pass]]:
        """The routes from the first known skill from which all tracks finish, if there is one."""
        for number in known:
            tried = (
                self.follower.route(track, row, [number])
                for track, row in zip(tracks, rows, strict=True)
            )
            routes = [passes for passes, _ in takewhile(lambda each: each[1], tried)]
            if len(routes) == len(tracks):
                return routes
        return []

    def _is_decidable(self, recordings: Sequence[int], parting: Sequence[Pass]) -> bool:
        draft = self._draft
        old = draft.pieces(draft.outlines[parting[0].skill].spans)
        return separates(
            [facts_at(piece.track, piece.first_row) for piece in old],
            [
                facts_at(draft.track(r), each.first_row)
                for r, each in zip(recordings, parting, strict=True)
            ],
        )

    def _adopt(self, recording: int, source: int, passes: Sequence[Pass], *then: int) -> None:
        track = self._draft.track(recording)
        for each in passes:
            last_row = len(track.even) - 1 if then and each is passes[-1] else each.last_row
            self._draft.show(
                each.skill, Span(recording, *Piece(track, each.first_row, last_row).times)
            )
        self._draft.connect(source, *(each.skill for each in passes), *then)


def _shared(routes: Sequence[Sequence[Pass]]) -> list[int]:
    """The skills that all routes begin with, and get through."""
    alike = takewhile(
        lambda same: all(p.whole and p.skill == same[0].skill for p in same),
        zip(*routes, strict=False),
    )
    return [same[0].skill for same in alike]
