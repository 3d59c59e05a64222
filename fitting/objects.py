"""Finding when the tool moves an object, and correcting the object's recorded poses."""

import math
from typing import NamedTuple

import numpy as np

from ..cython_ext import rigid
from ..model import Pose, Recording
from ..model.channels import POSITION, channels_of
from ..model.frozen import Array
from ..model.measurements.hiding import frozen_rows, reappears_elsewhere
from ..model.objects.anchors import REACH_M
from ..model.objects.handling import OBJECT_LEVER_M
from ..recordings.sampling.signals import RATE_HZ, same_sign, smooth

LEAST_MOVE_M = 0.012
AT_REST_M, AT_REST_S = 0.002, 0.25
"""An object is at rest if it moves less than `AT_REST_M` within `AT_REST_S`."""
NOISES = 6.0
"""A change counts from this many times the tracker's noise."""
MOVING_SHARE, STARTING_SHARE = 0.2, 0.15
"""An object is surely moving once it has gone `MOVING_SHARE` of its furthest displacement. The
move began where it last had less than `STARTING_SHARE` of its top speed until then."""


def positions_of(even: Recording, name: str) -> Array:
    """(N, 3) an object's positions in the base frame, in m, with the tracker's noise smoothed."""
    return smooth(even.poses(name)[:, :3], 0.03 * RATE_HZ)


def states_of(even: Recording, name: str) -> Array:
    """(N, 7) an object's smoothed position and scaled quaternion, between which distances are in m.

    An orientation that leaps about, as is reported of round things, is left out.
    """
    poses = even.poses(name)
    turns = 2 * OBJECT_LEVER_M * same_sign(poses[:, 3:])
    steady = np.linalg.norm(np.diff(turns, axis=0), axis=1).max(initial=0.0) < LEAST_MOVE_M / 3
    return smooth(np.hstack([poses[:, :3], turns * steady]), 0.03 * RATE_HZ)


def least_move_m(even: Recording, name: str) -> float:
    """The smallest displacement of an object that counts as a move, given its tracker's noise."""
    return max(LEAST_MOVE_M, 2 * NOISES * noise_m(even, name))


class Move(NamedTuple):
    """An object that is moved or turned, and the row at which that begins."""

    object: str
    first_row: int


def first_moves(even: Recording) -> list[Move]:
    """The first move of each object that is moved or turned."""
    moves = []
    for name in sorted(even.objects):
        states = states_of(even, name)
        away_m = np.linalg.norm(states - states[0], axis=1)
        if away_m.max() >= least_move_m(even, name):
            moves.append(Move(name, setting_off(states, MOVING_SHARE * away_m.max())))
    return moves


def setting_off(states: Array, gone_m: float) -> int:
    """The row at which the move begins that first takes (N, 7) `states` further than `gone_m`."""
    sure = int((np.linalg.norm(states - states[0], axis=1) > gone_m).argmax())
    speeds = np.linalg.norm(np.gradient(smooth(states, 0.04 * RATE_HZ), axis=0), axis=1)
    slow = np.flatnonzero(speeds[:sure] < STARTING_SHARE * speeds[: sure + 1].max())
    return int(slow[-1]) if len(slow) else 0


def settled(even: Recording, grasp_rows: list[int]) -> Recording:
    """The recording with each object lying, from the start, where it first rests or is grasped.

    A rest counts if it lasts until the tool sets off, or comes later. Until then the object is
    dropping into place or on a conveyor, or its tracker has yet to find it.
    """
    tool, span = even.columns(POSITION), round(AT_REST_S * RATE_HZ)
    set_off = int((np.linalg.norm(even.poses() - even.poses()[0], axis=1) > AT_REST_M).argmax())
    for name in even.objects if len(even) > 2 * span else ():
        poses = even.poses(name)
        positions = poses[:, :3]
        near_m = np.linalg.norm(positions - tool, axis=1)
        ahead_m = np.max(
            [
                np.linalg.norm(positions[n : n - span] - positions[:-span], axis=1)
                for n in range(1, span, 4)
            ],
            axis=0,
        )
        resting = np.flatnonzero(ahead_m < max(AT_REST_M, NOISES * noise_m(even, name)))
        row = min(
            [
                *resting[resting >= set_off - span][:1],
                *(row for row in grasp_rows if near_m[row] < REACH_M),
            ],
            default=0,
        )
        own_m = np.linalg.norm(np.ptp(positions[: row + 1], axis=0))
        apart_m = np.linalg.norm(np.ptp((positions - tool)[: row + 1], axis=0))
        if row and not (near_m[0] < REACH_M and apart_m < own_m / 2):
            poses[:row] = poses[row]
            even = even.with_columns(channels_of(name), poses)
    return even


def with_hidden_carries(even: Recording, holds: list[tuple[int, int]]) -> Recording:
    """The recording with the poses filled in of each object that was carried out of sight.

    The object goes with the tool, and then lies where it is seen again. `holds` has the rows at
    which the gripper closed and opened.
    """
    tool = even.poses()
    for name in even.objects:
        poses = even.poses(name)
        for first, last in frozen_rows(even, name):
            for closed, opened in holds if reappears_elsewhere(even, name, last) else ():
                grip = Pose(*tool[closed]).inverse() @ Pose(*poses[closed])
                if closed < last and first < opened and math.hypot(*grip.position) < REACH_M:
                    held = slice(max(first, closed), min(opened, last + 2))
                    poses[held] = rigid.compositions(
                        tool[held], np.tile(grip, (len(tool[held]), 1))
                    )
                    poses[opened : last + 2] = poses[min(last + 2, len(poses) - 1)]
                    even = even.with_columns(channels_of(name), poses)
    return even


def noise_m(even: Recording, name: str) -> float:
    """The tracker's noise: the median distance between an object's raw and smoothed positions."""
    misses = even.poses(name)[:, :3] - positions_of(even, name)
    return float(np.median(np.linalg.norm(misses, axis=1)))
