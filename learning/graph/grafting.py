"""Adding a demonstration to a graph: as far as it follows known skills, and then as a branch."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from ...fitting.pieces import Piece
from ...fitting.rules import facts_at, separates
from ...fitting.track import Track
from ...model import RecordingError
from ...model.channels import POSITION
from ...model.skills.skill import Span
from ...model.tasks.graph import END, START
from ...recordings.sampling.signals import RATE_HZ
from ..segmenting.splitting import split
from .draft import SHORTEST_S, Draft
from .following import LEFT_OVER_S, Follower, Pass

SHORTEST_PART_M = 0.02
"""The least extent of the second half of a skill that is cut. The first needs a quarter of it."""


class Grafter:
    """Adds demonstrations to a draft, sharing the skills that they follow and adding the rest."""

    def __init__(self, draft: Draft, seed: int) -> None:
        self._draft, self._seed, self.follower = draft, seed, Follower(draft)

    def add_solution(self, recordings: Sequence[int], *, apart: bool) -> None:
        """Adds the demonstrations of another solution, which shares the skills that it begins with.

        With `apart`, a solution that follows known skills to the end gets its own skills instead.
        """
        routes, finished = self._routes(recordings)
        if finished and not apart:
            for recording, passes in zip(recordings, routes, strict=True):
                self._adopt(recording, START, passes, END)
            return
        shared = [] if finished else _shared(routes)
        parting = [passes[len(shared)] for passes in routes if len(passes) > len(shared)]
        # A fork belongs where the paths part. It can stay at a skill's start only if what decides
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
        """Adds a branch after the skill `source`, and returns the branch's first skill.

        `rows` has the row at which the branch begins in each recording. With `join`, the branch
        leads into the first known skill from which the recordings follow the graph to its end.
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

        known, chain = draft.graph.order if join else [], [source]
        for here, there in zip(ends, [*ends[1:], None], strict=True):
            if there is not None and (routes := self._finishing(tracks, here, known)):
                for recording, passes in zip(rows, routes, strict=True):
                    self._adopt(recording, chain[-1], passes, END)
                chain.append(routes[0][0].skill)
                break
            chain.append(END if there is None else draft.add())
            for recording, track, first, last in zip(rows, tracks, here, there or (), strict=False):
                draft.show(chain[-1], Span(recording, *Piece(track, first, last).times))
        draft.connect(*chain)
        return chain[1]

    def cut_at(self, reached: Pass) -> int | None:
        """Cuts a skill where a pass leaves it, and returns the number of the first half.

        Returns None, and cuts nothing, if a half would be tiny or hold half a gripper action.
        """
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
        """Each recording's passes from the task's start, and whether all finish the task."""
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
        """Whether measurements at the start of the `parting` skill tell old recordings from new."""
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
        """Adds each pass to its skill as a span, and links `source`, those skills and `then`."""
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
