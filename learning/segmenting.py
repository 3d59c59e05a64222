"""Splitting recordings into skills."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model import KinetreeError, Recording
from ..model.channels import FORCE, POSITION
from ..model.frozen import Array, Progress, unwatched
from ..recordings.signals import RATE_HZ, smooth
from .bngirl import bng_irl
from .gripper import actions_between, grasping_at, gripper_actions
from .tracks import Track, demonstration_takes, require_action

Segmenter = Callable[[Sequence[Track], int, Progress], list[list[int]]]
SEGMENTERS: dict[str, Segmenter] = {"bng-irl": bng_irl}

SAME_PLACE_M, SAME_FORCE_N = 0.01, 5.0
CONTACT_N = 5.0


class Segment(NamedTuple):
    skill: str
    start_s: float
    end_s: float


class Piece(NamedTuple):
    """The rows of one track that show one skill. Neighbouring pieces share a row."""

    track: Track
    first_row: int
    last_row: int

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.last_row + 1)

    @property
    def times(self) -> tuple[float, float]:
        t = self.track.even.t
        return round(float(t[self.first_row]), 6), round(float(t[self.last_row]), 6)


def segment(
    recordings: Sequence[Recording],
    *,
    segmenter: str = "bng-irl",
    seed: int = 0,
    progress: Progress = unwatched,
) -> list[list[Segment]]:
    """The skills in each recording, in order, from its first sample to its last."""
    tracks = [Track.of(take) for take in demonstration_takes(recordings)]
    skills = split(tracks, segmenter, seed, progress)
    names = [f"{number} {describe(pieces)}" for number, pieces in enumerate(skills, 1)]
    found = []
    for recording, pieces in zip(recordings, zip(*skills, strict=True), strict=True):
        segments = [Segment(name, *piece.times) for name, piece in zip(names, pieces, strict=True)]
        found.append([*segments[:-1], segments[-1]._replace(end_s=float(recording.t[-1]))])
    return found


def split(
    tracks: Sequence[Track], segmenter: str, seed: int, progress: Progress
) -> list[list[Piece]]:
    """For each skill in turn, its piece of every track."""
    if segmenter not in SEGMENTERS:
        raise KinetreeError(f"There is no segmenter {segmenter!r}. Choose {', '.join(SEGMENTERS)}.")
    if seed < 0:
        raise KinetreeError(f"The seed is {seed}. Give a whole number from 0 up.")
    for track in tracks:
        require_action(track)
    found = np.array(SEGMENTERS[segmenter](tracks, seed, progress))[:, :-1].T
    cuts = [[0] * len(tracks), *_around_gripper_actions(tracks, found.tolist())]
    cuts.append([len(track.even) - 1 for track in tracks])
    return [list(map(Piece, tracks, first, last)) for first, last in pairwise(cuts)]


def _around_gripper_actions(tracks: Sequence[Track], cuts: list[list[int]]) -> list[list[int]]:
    """Makes each gripper action a skill, so that its place is a subgoal with a frame of its own."""
    actions = [gripper_actions(track) for track in tracks]
    if len({tuple(action.closes for action in each) for each in actions}) > 1:
        return cuts

    def apart(earlier: list[int], later: list[int]) -> bool:
        if any(b - a < 0.1 * RATE_HZ for a, b in zip(earlier, later, strict=True)):
            return False
        pieces = list(map(Piece, tracks, earlier, later))
        return _range(pieces, POSITION) > SAME_PLACE_M or _range(pieces, FORCE) > 2 * SAME_FORCE_N

    kept, last = [[0] * len(tracks)], [len(track.even) - 1 for track in tracks]
    for same_action in [*zip(*actions, strict=True), ()]:
        start = [action.first_row for action in same_action] or last
        kept += [cut for cut in cuts if apart(kept[-1], cut) and apart(cut, start)]
        if same_action:
            kept += [start] if apart(kept[-1], start) else []
            end = [action.last_row for action in same_action]
            in_order = all(a < b for a, b in zip(kept[-1], end, strict=True))
            kept += [end] if in_order and apart(end, last) else []
    return kept[1:] if actions[0] else cuts


def with_one_escape(pieces: Sequence[Piece]) -> list[Piece]:
    """Joins the first skills of a recovery, for as long as the fault's force is dying away.

    How that goes differs every time, so there is nothing to learn from its parts.
    """
    track = pieces[0].track
    forces = _forces_n(track)
    worked = min((action.first_row for action in gripper_actions(track)), default=len(forces))
    for index, piece in enumerate(pieces):
        if forces[piece.last_row] < CONTACT_N:
            escape = Piece(track, 0, piece.last_row)
            if adds_no_force(escape) and piece.last_row <= worked:
                return [escape, *pieces[index + 1 :]]
            break
    return list(pieces)


def adds_no_force(piece: Piece) -> bool:
    """Whether its force stays about within what its recording began with."""
    forces = _forces_n(piece.track)
    return bool(forces[piece.rows].max() < forces[0] + 2 * CONTACT_N)


def _forces_n(track: Track) -> Array:
    return np.asarray(np.linalg.norm(smooth(track.even.columns(FORCE), 0.1 * RATE_HZ), axis=1))


def _range(pieces: Sequence[Piece], channels: tuple[str, ...]) -> float:
    ranges = [np.ptp(piece.track.even.columns(channels)[piece.rows], axis=0) for piece in pieces]
    return float(np.median(np.linalg.norm(ranges, axis=1)))


def describe(pieces: Sequence[Piece]) -> str:
    """A plain word for what happens in a skill."""
    track, first, last = pieces[0]
    for action in actions_between(track, first, last):
        if action.closes:
            return "grasp" if grasping_at(track, action.last_row) else "close"
        return "release" if grasping_at(track, action.first_row) else "open"
    if grasping_at(track, (first + last) // 2):
        return "carry"
    forces = np.concatenate([piece.track.even.columns(FORCE)[piece.rows] for piece in pieces])
    return "contact" if np.median(np.linalg.norm(forces, axis=1)) > CONTACT_N else "move"
