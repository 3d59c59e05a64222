"""What a force sensor measures besides contact: its bias and a guiding hand.

All recordings here are evenly sampled.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ..model import Recording
from ..model.channels import FORCE, GRASP, GRIPPER, POSITION, TARGET_POSITION
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.measurements.tool import DOWN, Direction, downwards, without_weight
from ..model.objects.anchors import SMALLEST_ACTION
from ..recordings.sampling.signals import RATE_HZ, smooth, twists

ZEROING_ROWS = round(0.2 * RATE_HZ)
BRIEF_SHARE = 0.05
"""A reading that holds for less than this share of the tool's path may be a contact."""
LIFTED_M = 0.03
MOVING_SHARE = 0.25
"""The tool counts as moving above this share of its 90th-percentile speed."""
PUSHED_ALONG_SHARE = 0.15
"""A contact resists motion, so a force that drives over this share of the motion is a hand's."""
SETTING_OUT_SHARE = 0.1
"""The first share of the path, in which a hand's force is measured before any contact."""


def in_base(even: Recording) -> Array:
    """(N, 3) the smoothed force in the base frame, in N."""
    orientations = Rotation.from_quat(even.poses()[:, [4, 5, 6, 3]])
    return np.asarray(orientations.apply(smooth(even.columns(FORCE), 0.1 * RATE_HZ)))


def find_biases(
    evens: Sequence[Recording], scale: Scale, down: Direction = DOWN
) -> list[tuple[float, ...]]:
    """For each recording, the (6,) wrench in N and Nm that is read with nothing touching the tool.

    Most recordings begin untouched, and all readings like the first are pooled against noise. One
    that begins with a load and ends without goes by its last readings.
    """
    unloaded = [even.column(GRASP)[0] > even.column(GRASP)[-1] for even in evens]
    guesses = [
        np.median(
            even.wrenches[slice(-ZEROING_ROWS, None) if last else slice(ZEROING_ROWS)], axis=0
        )
        for even, last in zip(evens, unloaded, strict=True)
    ]
    frees = [_free_wrench(*each, scale, down) for each in zip(evens, guesses, strict=True)]
    in_contact = 2 * sum(each is not None for each in frees) > len(evens) and not any(unloaded)
    biases = []
    for even, guess, free in zip(evens, guesses, frees, strict=True):
        bias, grasp = free if in_contact and free is not None else guess, even.column(GRASP)
        untouched = np.linalg.norm(even.columns(FORCE) - bias[:3], axis=1) < scale.untouched_n
        untouched &= grasp <= min(grasp[0], grasp[-1])
        bias = np.median(even.wrenches[untouched], axis=0) if untouched.any() else bias
        biases.append(tuple(bias.tolist()))
    return biases


def _free_wrench(even: Recording, first: Array, scale: Scale, down: Direction) -> Array | None:
    """(6,) the wrench in free motion if the recording begins in contact, and otherwise None.

    `first` is the (6,) initial reading, in N and Nm. If it is a contact, the tool hardly travels
    with that reading. The same holds if the tool meets something at once, but then the later
    reading would lie further from zero, and the tool could not rise against it.
    """
    positions = smooth(even.columns(POSITION), 0.1 * RATE_HZ)
    distance_m = np.linalg.norm(np.diff(positions, axis=0, prepend=positions[:1]), axis=1)
    distance_m = (distance_m * nothing_grasped(even)).cumsum()
    rows = distance_m.searchsorted(np.linspace(0, distance_m[-1], 200, endpoint=False))
    readings = smooth(even.wrenches, 0.05 * RATE_HZ)[rows]
    if np.mean(cdist([first[:3]], readings[:, :3]) < scale.untouched_n) > BRIEF_SHARE:
        return None
    alike = cdist(readings[:, :3], readings[:, :3]) < scale.untouched_n
    usual = alike[alike.sum(axis=1).argmax()]
    if usual.mean() < 4 * BRIEF_SHARE:
        return None
    free: Array = np.median(readings[usual], axis=0)
    gone = (first - free)[:3]
    supported = gone @ downwards(even.poses()[:1, 3:], down)[0] < -0.8 * np.linalg.norm(gone)
    rose = ((positions[0] - positions[rows[usual]]) @ down).max() > LIFTED_M * scale.length
    nearer_zero = np.linalg.norm(free[:3]) < np.linalg.norm(first[:3]) / 3
    firm = np.linalg.norm(gone) > scale.contact_n
    return free if firm and (nearer_zero or (supported and rose)) else None


def nothing_grasped(even: Recording) -> NDArray[np.bool_]:
    """(N,) whether the gripper holds no more than it did at the start."""
    if even.has(GRASP):
        return np.asarray(even.column(GRASP) <= even.column(GRASP)[0])
    opening = even.column(GRIPPER)
    return np.asarray(opening >= np.maximum.accumulate(opening) - SMALLEST_ACTION * opening.max())


def hand_force_n(zeroed: Sequence[Recording], scale: Scale, down: Direction = DOWN) -> float:
    """The usual force of a hand that moves the tool through the sensor, or 0 if none does."""
    if zeroed[0].has(*TARGET_POSITION) or not zeroed[0].has(*FORCE, *POSITION):
        return 0.0
    driving, sizes = [], []
    for even in zeroed:
        forces, velocities = in_base(even), twists(even)[:, :3]
        speeds = np.linalg.norm(velocities, axis=1)
        moving = speeds > MOVING_SHARE * np.quantile(speeds, 0.9)
        setting_out = moving & (speeds.cumsum() < SETTING_OUT_SHARE * speeds.sum())
        sizes.append(np.linalg.norm(forces[setting_out], axis=1))
        # A load that is lowered drives the tool too.
        forces = without_weight(forces, down)
        driving.append((forces * velocities).sum(axis=1)[moving] / speeds[moving])
    driven = np.concatenate(driving) > scale.untouched_n
    if not (len(early := np.concatenate(sizes)) and driven.mean() > PUSHED_ALONG_SHARE):
        return 0.0
    usual_n = float(np.median(early))
    return round(max(usual_n, scale.untouched_n), 3) if usual_n > scale.untouched_n / 2 else 0.0
