"""The features that segmenters work on, and the stretches that they return."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...fitting.track import Track
from ...model.channels import GRASP, GRIPPER, LEVER_M
from ...model.frozen import Array
from ...model.measurements.scale import CONTACT_N
from ...recordings.sampling.signals import smooth

WITHIN_SKILL_SHARE = 0.45
"""The spread of a feature within a skill, as a share of its spread over the task."""
SPEED_NOISE_M_S, SPIN_NOISE_RAD_S, FORCE_NOISE_N, OPENING_NOISE = 0.005, 0.1, 1.0, 0.03
TORQUE_NOISE_NM = 0.3
"""The features' noise floors. Smaller differences say nothing."""


class Stretch(NamedTuple):
    """One occurrence of a skill in a track. It begins where the stretch before ends."""

    label: int
    """A number that all occurrences of the skill share."""
    last_row: int
    spread_s: float = 0.0
    """The standard deviation of the time at which the stretch ends."""
    doubtful: bool = False
    """Whether there may be no boundary at the stretch's end at all."""


def features_of(
    tracks: Sequence[Track], rows: Sequence[NDArray[np.intp]], stride: int
) -> list[Array]:
    """For each track, (n, F) velocity, spin, force, torque and gripper at its (n,) rows.

    The unit is a feature's spread within a skill. Each vector is scaled as a whole, so that turning
    the scene changes nothing. Any but velocity is left out if it is only noise.
    """
    velocities, spins, forces, torques, openings = (
        np.concatenate(
            [smooth(group, stride / 2)[kept] for group, kept in zip(each, rows, strict=True)]
        )
        for each in zip(*map(_signal_groups, tracks), strict=True)
    )
    speeds = np.linalg.norm(np.hstack([velocities, LEVER_M * spins]), axis=1)
    usual_m_s = max(float(np.median(speeds)), SPEED_NOISE_M_S)
    # Most of a torque only repeats the force, through the lever to where that acts.
    torques = torques - forces @ np.linalg.lstsq(forces, torques, rcond=None)[0]
    scaled: list[Array] = []
    for values, noise in (
        (_compressed(velocities, usual_m_s), SPEED_NOISE_M_S),
        (_compressed(spins, usual_m_s / LEVER_M), SPIN_NOISE_RAD_S),
        (forces, FORCE_NOISE_N),
        (torques, TORQUE_NOISE_NM),
        (openings, OPENING_NOISE),
    ):
        values -= values.mean(axis=0)
        spread = spread_of(values) / np.sqrt(values.shape[1])
        if spread > noise / 2 or not scaled:
            scaled.append(values / max(WITHIN_SKILL_SHARE * spread, noise))
    return np.split(np.hstack(scaled), np.cumsum([len(kept) for kept in rows])[:-1])


def spread_of(centred: Array) -> float:
    """The root-mean-square length of (N, D) centred vectors, in their unit."""
    return float(np.sqrt(np.square(centred).sum(axis=1).mean()))


def _compressed(vectors: Array, usual: float) -> Array:
    """(N, 3) vectors whose lengths grow only logarithmically beyond `usual`, in the same unit.

    Otherwise one quick move would hide the careful ones.
    """
    sizes = np.linalg.norm(vectors, axis=1, keepdims=True) / usual + 1e-9
    return np.asarray(vectors * (np.arcsinh(sizes) / sizes))


def _signal_groups(track: Track) -> list[Array]:
    """(N, 3) velocity in m/s, spin in rad/s, force in N and torque in Nm, and (N, 1) gripper.

    The gripper is its opening as a share of the widest, or else the grasp signal.
    """
    even = track.even
    opening = even.columns([GRIPPER]) / (np.abs(even.column(GRIPPER)).max() or 1.0)
    gripper = opening if even.has(GRIPPER) else even.columns([GRASP])
    # If the sensor also measures the guiding hand, only force beyond the contact level counts.
    sizes_n = np.linalg.norm(even.wrenches[:, :3], axis=1, keepdims=True) + 1e-9
    wrenches = even.wrenches * np.maximum(1 - bool(track.take.hand_n) * CONTACT_N / sizes_n, 0.0)
    return [*np.hsplit(track.twists, 2), *np.hsplit(wrenches, 2), gripper]
