"""Taking fumbles out of demonstrations: grasps that were tried again, and nudges on the way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from ...cython_ext import rigid
from ...fitting.gripper import SETTLING_S, WHILE_MOVING_M, widest_opening
from ...fitting.holds import Hold, closings_of
from ...fitting.paths import M_PER_OPENING, SAME_WAY_M
from ...fitting.track import Track
from ...model import Pose, Recording
from ...model.channels import (
    GRASP,
    GRIPPER,
    LEVER_M,
    POSE,
    TARGET_GRIPPER,
    TARGET_ORIENTATION,
    TARGET_POSITION,
    channels_of,
)
from ...model.frozen import Array
from ...model.measurements.tool import downwards
from ...model.objects.anchors import REACH_M
from ...model.skills.path import fading
from ...recordings.sampling.signals import RATE_HZ, same_sign
from ...runtime.doubts import TIPPED_RAD
from .solutions import lay_differently

FINGERS = GRIPPER, TARGET_GRIPPER, GRASP
MOST_COMPARED = 400
"""The most rows, on either side of a fumble, among which the place to cut is sought."""


class Cut(NamedTuple):
    """An interval to leave out of a recording, in s."""

    start_s: float
    end_s: float
    bent_from_s: float
    """From here to `start_s`, the motion is bent to meet that at `end_s`."""
    objects: tuple[str, ...]
    """The objects that the fumble may have displaced."""
    clean: bool
    """False if the first try moved its object on, so that the two sides are nowhere alike."""


class Nudge(NamedTuple):
    """An object that was displaced before it was grasped."""

    object: str
    began_s: float
    grasped_s: float
    tipped: bool
    """Whether it then stood another way up, so that the grasp is not the task's."""


def fumbles(tracks: Sequence[Track]) -> list[list[Cut]]:
    """For each track, the cuts that leave out the tries which it need not have made.

    Those are the first tries that closed on nothing, and as many more as another track did without.
    Several tracks that took more tries than the others keep them, if their objects lay differently.
    """
    tracks = [track.standard for track in tracks]
    goes = [_goes(track) for track in tracks]
    cuts: list[list[Cut]] = [[] for _ in tracks]
    for index, (track, own) in enumerate(zip(tracks, goes, strict=True)):
        for place, tries in enumerate(own):
            counts = [len(each[place]) if place < len(each) else len(tries) for each in goes]
            fewer = [t for t, count in zip(tracks, counts, strict=True) if count < len(tries)]
            alike = [t for t, count in zip(tracks, counts, strict=True) if count == len(tries)]
            explained = len(alike) > 1 and bool(fewer) and lay_differently(alike, fewer)
            missed = next((n for n, each in enumerate(tries) if not each.empty), 0)
            spare = max(missed, 0 if explained else len(tries) - min(counts))
            if spare:
                cuts[index].append(_cut(track, tries[0], tries[spare]))
    return cuts


def nudges(tracks: Sequence[Track]) -> list[list[Nudge]]:
    """For each track, the objects that it displaced before grasping them, where another did not."""
    found = [_displaced_before_grasp(track.standard) for track in tracks]
    left_alone = {name for own in found for name, nudge in own.items() if nudge is None}
    return [[each for n, each in own.items() if each and n in left_alone] for own in found]


def undisturbed(recording: Recording, nudged: Sequence[Nudge]) -> Recording:
    """The recording with each nudged object lying, from the start, where it was then grasped."""
    for name, _, grasped_s, _ in nudged:
        poses, row = recording.poses(name), recording.t.searchsorted(grasped_s)
        poses[:row] = poses[row]
        recording = recording.with_columns(channels_of(name), poses)
    return recording


def without(recording: Recording, cuts: Sequence[Cut]) -> Recording:
    """The recording as it would have been without these fumbles. Later samples come earlier."""
    for cut in reversed(cuts):
        since, before, after = recording.t.searchsorted([cut.bent_from_s, cut.start_s, cut.end_s])
        rows, tool = slice(since, before + 1), recording.poses()
        shares = np.zeros(len(recording))
        shares[rows] = 1 - fading(tool[rows, :3]) if before > since else 1.0
        for channels in (POSE, TARGET_POSITION + TARGET_ORIENTATION):
            poses = recording.columns(channels)
            poses[:, 3:] = poses[:, 3:] if recording.has(*channels) else tool[:, 3:]
            recording = recording.with_columns(
                channels, _bent(poses, tool[[before, after]], shares)
            )
        for name in cut.objects:
            poses = recording.poses(name)
            lay = math.dist(poses[since, :3], poses[before, :3]) < WHILE_MOVING_M
            own = (np.arange(len(poses)) <= before).astype(float) if lay else shares
            bent = _bent(poses, poses[[before, after]], own)
            recording = recording.with_columns(channels_of(name), bent)
        fingers = recording.columns(FINGERS)
        fingers[rows] = fingers[after]
        recording = recording.with_columns(FINGERS, fingers)
        t = recording.t.copy()
        t[after:] -= t[after] - t[before]
        recording = replace(recording, t=t).rows(np.r_[:before, after : len(t)])
    return recording


def _displaced_before_grasp(track: Track) -> dict[str, Nudge | None]:
    """For each object that a grasp moves, how it had been displaced before, or None if it lay."""
    found: dict[str, Nudge | None] = {}
    for hold in (each for each in closings_of(track) if each.moved and each.object):
        name, row = str(hold.object), hold.closing.first_row
        states, poses = track.object_states[name][: row + 1], track.even.poses(name)[[0, row]]
        gone = np.linalg.norm(states - states[0], axis=1) > track.least_moves_m[name]
        tipped = math.dist(*downwards(poses[:, 3:])) > TIPPED_RAD and bool(states[:, 3:].any())
        began_s, grasped_s = track.even.t[[gone.argmax(), row]].tolist()
        found.setdefault(name, Nudge(name, began_s, grasped_s, tipped) if gone.any() else None)
    return found


def _goes(track: Track) -> list[list[Hold]]:
    """The track's closings, in runs of tries at one thing."""
    goes: list[list[Hold]] = []
    for hold in closings_of(track):
        if goes and _is_tried_again(track, goes[-1][-1], hold):
            goes[-1].append(hold)
        else:
            goes.append([hold])
    return goes


def _is_tried_again(track: Track, first: Hold, second: Hold) -> bool:
    """Whether `second` moves the object that `first` was at, or closes near where that did in
    vain."""
    if second.moved:
        return first.object == second.object
    place, poses = track.tool_at(first.closing.due_row), track.even.poses()
    held = rigid.differences(place, poses[first.closing.due_row : first.last_row + 1])
    stayed = np.linalg.norm(held * np.repeat([1.0, LEVER_M], 3), axis=1).max() < WHILE_MOVING_M
    near = place.distance_to(track.tool_at(second.closing.due_row)) < REACH_M
    return near and not first.moved and bool(stayed or (first.empty and not second.empty))


def _cut(track: Track, first: Hold, kept: Hold) -> Cut:
    """The cut from the `first` try to the one that is `kept`, where the two are most alike.

    That is before both close or, if the first had moved its object, it may be while both hold.
    """
    began, again = (
        max([0, *(min(a.last_row, row) for a in track.actions if a.first_row < row)])
        for row in (first.closing.first_row, kept.closing.first_row)
    )
    windows = [((began, first.closing.first_row), (again, kept.closing.first_row))]
    if first.moved:
        holding = _while_shut(first), _while_shut(kept)
        windows.append(holding)
    found = []
    for (since, until), later in windows:
        # There must be some way left to bend.
        sides = _some_rows((since + until) // 2, until), _some_rows(*later)
        gaps_m = cdist(*(_situations(track, kept.object)[side] for side in sides))
        before, after = np.unravel_index(gaps_m.argmin(), gaps_m.shape)
        found.append((gaps_m.min(), sides[0][before], sides[1][after], since))
    import os

    os.environ.get("GAP") and print("   gap", round(min(found)[0], 3))
    clean = not first.moved or bool(min(found)[0] < 2 * SAME_WAY_M)
    start_s, end_s, since_s = track.even.t[list(min(found)[1:])].tolist()
    return Cut(start_s, end_s, since_s, (kept.object,) if kept.object else (), clean)


def _while_shut(hold: Hold) -> tuple[int, int]:
    """The first and the last row at which the fingers are shut, however briefly."""
    last = hold.release.first_row if hold.release else hold.last_row
    return max(min(hold.closing.last_row, last - round(SETTLING_S * RATE_HZ)), 0), last


def _some_rows(first: int, last: int) -> np.ndarray:
    return np.unique(np.linspace(first, last, MOST_COMPARED).round().astype(int))


def _situations(track: Track, name: str | None) -> Array:
    """(N, 11) in m: the tool's pose beside an object, the object's position, and the opening."""
    even, tool = track.even, track.even.poses()
    place = track.object_states[name][:, :3] if name else np.zeros((len(even), 3))
    opening = M_PER_OPENING * even.columns([GRIPPER]) / widest_opening(even)
    return np.hstack([tool[:, :3] - place, 2 * LEVER_M * same_sign(tool[:, 3:]), place, opening])


def _bent(poses: Array, ends: Array, shares: Array) -> Array:
    """(N, 7) `poses`, each moved by its share (N,) of the step between the two (2, 7) `ends`."""
    return rigid.displacements(poses, np.outer(shares, Pose(*ends[0]).step_to(Pose(*ends[1]))))
