"""How far a demonstration follows the skills of a draft, by pose and gripper but not by force."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...cython_ext.alignment import warp
from ...fitting.frames import choose_frame
from ...fitting.gripper import HESITATION_S, Action
from ...fitting.paths import typical_path
from ...fitting.pieces import Piece
from ...fitting.traces import Coordinates
from ...fitting.track import Track
from ...model.frozen import Array
from ...model.skills.path import PATH_STEP_S, Path
from ...model.skills.skill import Span
from ...model.tasks.graph import END
from ...recordings.sampling.signals import RATE_HZ
from .draft import Draft

MARGIN_M, END_MARGIN_M, PARTING_M = 0.05, 0.025, 0.01
"""Distances outside a skill's tube: how far a demonstration of the same route may stray, how far
off it may end, and from where it counts as parting."""
ACTION_M = 0.2
"""The distance that one gripper action counts as, in aligning a demonstration."""
FURTHEST = 1.5
"""A demonstration may begin this many times further from a skill's start than a run may."""
SLOWEST = 4.0
"""A demonstration may take this many times as long as the skill."""
LEFT_OVER_S = 0.7
"""The rest of a recording counts as another skill if it has this much activity."""
STRIDE = round(PATH_STEP_S * RATE_HZ)
"""The rows of a track per state of a path."""


class Sketch(NamedTuple):
    """A skill's frame and typical path, fitted only to compare demonstrations with."""

    coordinates: Coordinates
    path: Path
    medoid: Piece
    medoid_rows: Array
    """(M,) the row of the most typical demonstration at each state of the path."""


class Pass(NamedTuple):
    """The rows of a track that follow a skill: to its end if `whole`, or else until they part."""

    skill: int
    first_row: int
    last_row: int
    whole: bool
    progress: int
    """The index of the last state of the skill's path that the track reaches."""


class Follower:
    """Matches tracks against the skills of a draft, by dynamic time warping."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._sketches: dict[tuple[Span, ...], Sketch] = {}

    def was_shown(self, number: int) -> bool:
        """Whether the skill has a span from a demonstration."""
        return any(span.role == "shown" for span in self._draft.outlines[number].spans)

    def sketch(self, number: int) -> Sketch:
        """The sketch of a skill's demonstrations, at the standard scale. It is cached."""
        spans = tuple(span for span in self._draft.outlines[number].spans if span.role == "shown")
        if spans not in self._sketches:
            pieces = [piece.standard for piece in self._draft.pieces(spans)]
            step, contacts = self._draft.outlines[number].step, self._draft.contacts_before(number)
            placed = step is not None and step.frame.object in pieces[0].track.placed
            frame = step.frame if step and placed else choose_frame(pieces, contacts)
            coordinates = Coordinates.fitting(pieces, frame)
            ones = np.ones(len(pieces))
            typical = typical_path(coordinates.traces(pieces), ones, ones)
            self._sketches[spans] = Sketch(
                coordinates, typical.path, typical.medoid.piece, typical.medoid_rows
            )
        return self._sketches[spans]

    def route(self, track: Track, row: int, firsts: Sequence[int]) -> tuple[list[Pass], bool]:
        """The passes that take a track furthest from `row`, and whether they finish the task.

        The route begins with one of the skills `firsts`. If it does not finish, its last pass may
        be partial.
        """
        targets, passes = self._draft.graph.targets, list[Pass]()
        while True:
            if track.active[row:].sum() < LEFT_OVER_S * RATE_HZ and passes:
                return passes, END in firsts
            tried = [
                self.through(number, track, row) for number in firsts if self._can_match(number)
            ]
            best = max(tried, key=lambda each: (each.whole, each.last_row), default=None)
            if best is None or not best.whole:
                return [*passes, *filter(None, [best])], False
            passes.append(best)
            row, firsts = best.last_row, targets[best.skill]

    def _can_match(self, number: int) -> bool:
        """Whether a demonstration can match the skill.

        It cannot match a written step or a touch.
        """
        return number != END and self.was_shown(number) and not self._draft.outlines[number].touch

    def through(self, number: int, track: Track, row: int) -> Pass:
        """How far the track, from `row` on, follows one skill."""
        (coordinates, path, medoid, medoid_rows), track = self.sketch(number), track.standard
        rows = row + np.flatnonzero(_busy(track)[row:])[::STRIDE]
        rows = rows[: round(SLOWEST * len(path.states)) + 50]
        if len(rows) < 2:
            return Pass(number, row, row, False, 0)
        near = Piece(track, row, min(row + medoid.last_row - medoid.first_row, len(track.even) - 1))
        states = coordinates.trace(near).states
        offset = states[row] - path.states[0]
        # The way by which a lost object came into view must be kept as it was shown.
        searches = near.finds(coordinates.frame.object) > medoid.finds(coordinates.frame.object)
        if searches or np.linalg.norm(offset) > FURTHEST * path.reach_m:
            return Pass(number, row, row, False, 0)
        if (action := _same_action(medoid, track, row)) is not None:
            return Pass(number, row, action.last_row, True, len(path.states) - 1)
        demonstrated = np.column_stack([states[rows], _gripper_level(track, row, rows)])
        levels = _gripper_level(medoid.track, medoid.first_row, medoid_rows)
        # From another start, a person may merge into the path as a run would, or head for its end.
        fadings = path.funnels, 1 - path.travelled[:, None]
        whole, step, progress = max(
            _align(
                np.column_stack([path.states + fading * offset, levels]),
                path.radii_m,
                demonstrated,
            )
            for fading in fadings
        )
        last = int(rows[step])
        if whole:
            last = _end_at_actions(track, row, last, len(medoid.actions))
        return Pass(number, row, last, whole, progress)


def _align(taught: Array, radii_m: Array, demonstrated: Array) -> tuple[bool, int, int]:
    """Aligns the beginning of a demonstration with a skill's path.

    Args:
        taught: (M, 7) the path's states and gripper level, in m.
        radii_m: (M,) the radius of the path's tube.
        demonstrated: (N, 7) the demonstration's states and gripper level, in m.

    Returns:
        Whether the demonstration follows the whole path, and the last row of the demonstration and
        of the path at which they are together.
    """
    pairs, _ = warp(taught, demonstrated, open_end=True)
    end = int(pairs[-1, 1])
    gaps_m = np.linalg.norm(taught[pairs[:, 0]] - demonstrated[pairs[:, 1]], axis=1)
    outside_m = gaps_m - radii_m[pairs[:, 0]]
    to_goal_m = np.linalg.norm(demonstrated - taught[-1], axis=1)
    while end + 1 < len(demonstrated) and to_goal_m[end + 1] < to_goal_m[end]:
        end += 1
    if end and outside_m.max() <= MARGIN_M and to_goal_m[end] <= radii_m[-1] + END_MARGIN_M:
        return True, end, len(taught) - 1
    left = int((outside_m > MARGIN_M).argmax()) or len(pairs)
    close = np.flatnonzero(outside_m[:left] <= PARTING_M)
    progress, step = pairs[close[-1] if len(close) else 0].tolist()
    return False, step, progress


def _same_action(skill: Piece, track: Track, row: int) -> Action | None:
    """The track's next gripper action, if the skill consists of just such an action.

    Poses are not compared, as the fingers may push the tool anywhere.
    """
    own = skill.actions
    ahead = track.timeline.actions_between(row, len(track.even))
    if len(own) != 1 or not ahead or own[0].closes != ahead[0].closes:
        return None
    besides = (
        skill.track.active[skill.first_row : own[0].first_row].sum()
        + skill.track.active[own[0].last_row : skill.last_row].sum(),
        track.active[row : ahead[0].first_row].sum(),
    )
    return ahead[0] if max(besides) < HESITATION_S * RATE_HZ else None


def _busy(track: Track) -> np.ndarray:
    """(N,) whether the track is active or its fingers are settling, so no action has a gap."""
    busy = track.active.copy()
    for first, last, *_ in track.actions:
        busy[first : last + 1] = True
    return busy


def _gripper_level(track: Track, since: int, rows: np.ndarray) -> Array:
    """(n,) the gripper level at (n,) rows, in m, counted from the row `since`.

    It rises by `ACTION_M` with each closing and falls with each opening, however wide.
    """
    level = np.zeros(len(rows))
    for first, last, closes, *_ in track.timeline.actions_between(since, len(track.even)):
        level += np.interp(rows, [first, last], [0.0, ACTION_M if closes else -ACTION_M])
    return level


def _end_at_actions(track: Track, first_row: int, last_row: int, count: int) -> int:
    """Adjusts a pass's last row to the gripper actions, of which the skill has `count`.

    A skill ends no sooner than its own actions do, and no later than the next begins.
    """
    ahead = [each for each in track.actions if each.first_row + each.last_row >= 2 * first_row]
    last_row = max([last_row, *(each.last_row for each in ahead[:count])])
    if (
        count
        and len(ahead) >= count
        and track.active[ahead[count - 1].last_row : last_row].sum() < LEFT_OVER_S * RATE_HZ
    ):
        last_row = ahead[count - 1].last_row
    for following in ahead[count : count + 1]:
        if track.active[last_row : following.first_row].sum() < LEFT_OVER_S * RATE_HZ:
            return max(following.first_row, first_row + 1)
    return last_row
