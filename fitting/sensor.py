"""What a force sensor measures besides contact: its bias, the tool's weight and a guiding hand.

All recordings here are evenly sampled.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ..model import Recording
from ..model.anchors import SMALLEST_ACTION
from ..model.channels import FORCE, GRASP, GRIPPER, POSITION, TARGET_POSITION, TORQUE
from ..model.frozen import Array
from ..model.scale import Scale
from ..model.tool import GRAVITY_M_S2, ToolWeight, downwards
from ..recordings.signals import RATE_HZ, smooth, twists

ZEROING_ROWS = round(0.2 * RATE_HZ)
LEAST_TILT_RAD = 0.15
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


def find_biases(evens: Sequence[Recording], scale: Scale) -> list[tuple[float, ...]]:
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
    frees = [_free_wrench(*each, scale) for each in zip(evens, guesses, strict=True)]
    in_contact = 2 * sum(each is not None for each in frees) > len(evens) and not any(unloaded)
    biases = []
    for even, guess, free in zip(evens, guesses, frees, strict=True):
        bias, grasp = free if in_contact and free is not None else guess, even.column(GRASP)
        untouched = np.linalg.norm(even.columns(FORCE) - bias[:3], axis=1) < scale.untouched_n
        untouched &= grasp <= min(grasp[0], grasp[-1])
        bias = np.median(even.wrenches[untouched], axis=0) if untouched.any() else bias
        biases.append(tuple(bias.tolist()))
    return biases


def _free_wrench(even: Recording, first: Array, scale: Scale) -> Array | None:
    """(6,) the wrench in free motion if the recording begins in contact, and otherwise None.

    `first` is the (6,) initial reading, in N and Nm. If it is a contact, the tool hardly travels
    with that reading. The same holds if the tool meets something at once, but then the later
    reading would lie further from zero, and the tool could not rise against it.
    """
    positions = smooth(even.columns(POSITION), 0.1 * RATE_HZ)
    distance_m = np.linalg.norm(np.diff(positions, axis=0, prepend=positions[:1]), axis=1)
    distance_m = (distance_m * _nothing_grasped(even)).cumsum()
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
    supported = gone @ downwards(even.poses()[:1, 3:])[0] < -0.8 * np.linalg.norm(gone)
    rose = positions[rows[usual], 2].max() - positions[0, 2] > LIFTED_M * scale.length
    nearer_zero = np.linalg.norm(free[:3]) < np.linalg.norm(first[:3]) / 3
    firm = np.linalg.norm(gone) > scale.contact_n
    return free if firm and (nearer_zero or (supported and rose)) else None


def _nothing_grasped(even: Recording) -> NDArray[np.bool_]:
    """(N,) whether the gripper holds no more than it did at the start."""
    if even.has(GRASP):
        return np.asarray(even.column(GRASP) <= even.column(GRASP)[0])
    opening = even.column(GRIPPER)
    return np.asarray(opening >= np.maximum.accumulate(opening) - SMALLEST_ACTION * opening.max())


def fit_tool_weight(evens: Sequence[Recording], scale: Scale) -> ToolWeight | None:
    """The tool's mass and centre of mass, from how the wrench changes as the tool tilts.

    None unless the wrench does change, and a weight explains most of that in each recording.
    """
    changes, tilts, owners = [], [], []
    for index, even in enumerate(evens):
        wrenches, down = smooth(even.wrenches, 0.1 * RATE_HZ), downwards(even.poses()[:, 3:])
        tilted = (np.linalg.norm(down - down[0], axis=1) > LEAST_TILT_RAD) & _nothing_grasped(even)
        changes.append((wrenches - wrenches[0])[tilted])
        tilts.append((down - down[0])[tilted])
        owners += [index] * int(tilted.sum())
    change, tilt = np.vstack(changes), np.vstack(tilts)
    if len(tilt) < RATE_HZ or not evens[0].has(*FORCE):
        return None
    weight_n = float(np.median((change[:, :3] * tilt).sum(axis=1) / np.square(tilt).sum(axis=1)))
    misses_n = np.linalg.norm(change[:, :3] - weight_n * tilt, axis=1)
    free = misses_n < scale.untouched_n
    if any(free[np.equal(owners, each)].mean() < 0.5 for each in set(owners)):
        return None
    change, tilt = change[free], tilt[free]
    weight_n = float((change[:, :3] * tilt).sum() / np.square(tilt).sum())
    explained_n = abs(weight_n) * np.sqrt(np.square(tilt).sum(axis=1).mean())
    if explained_n < max(2 * np.median(misses_n), scale.untouched_n / 4):
        return None
    levers = np.stack([np.cross(axis, weight_n * tilt).ravel() for axis in np.eye(3)], axis=1)
    # A tilt about one axis says nothing of how far along that axis the centre lies.
    centre = np.linalg.lstsq(levers, change[:, 3:].ravel(), rcond=0.02)[0] * evens[0].has(*TORQUE)
    x, y, z = np.round(centre, 6).tolist()
    return ToolWeight(round(weight_n / GRAVITY_M_S2, 6), (x, y, z))


def hand_force_n(zeroed: Sequence[Recording], scale: Scale) -> float:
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
        forces[:, 2] = np.maximum(forces[:, 2], 0.0)
        driving.append((forces * velocities).sum(axis=1)[moving] / speeds[moving])
    driven = np.concatenate(driving) > scale.untouched_n
    if not (len(early := np.concatenate(sizes)) and driven.mean() > PUSHED_ALONG_SHARE):
        return 0.0
    usual_n = float(np.median(early))
    return round(max(usual_n, scale.untouched_n), 3) if usual_n > scale.untouched_n / 2 else 0.0
