"""What segmenters see of the demonstrations, and what they give back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...fitting.track import Track
from ...model.channels import GRASP, GRIPPER, LEVER_M
from ...model.frozen import Array
from ...model.scale import CONTACT_N
from ...recordings.signals import smooth

WITHIN_SKILL_SHARE = 0.45
"""The spread of a feature within a skill, as a share of its spread over the task."""
SPEED_NOISE_M_S, SPIN_NOISE_RAD_S, FORCE_NOISE_N, OPENING_NOISE = 0.005, 0.1, 1.0, 0.03
TORQUE_NOISE_NM = 0.3
"""Differences below these say nothing."""


class Stretch(NamedTuple):
    """One showing of a skill in a track. It begins where the one before ends."""

    label: int
    """The same wherever the skill is the same."""
    last_row: int
    spread_s: float = 0.0
    """The standard deviation of that end."""
    doubtful: bool = False
    """Whether there may be no boundary at that end at all."""


def features_of(
    tracks: Sequence[Track], rows: Sequence[NDArray[np.intp]], stride: int
) -> list[Array]:
    """Velocity, spin, force, torque and gripper at the rows, in units of their spread within a
    skill.

    Each is scaled as a whole, so that turning the scene changes nothing.
    """
    velocities, spins, forces, torques, openings = (
        np.concatenate(
            [smooth(group, stride / 2)[kept] for group, kept in zip(each, rows, strict=True)]
        )
        for each in zip(*map(_groups, tracks), strict=True)
    )
    speeds = np.linalg.norm(np.hstack([velocities, LEVER_M * spins]), axis=1)
    usual_m_s = max(float(np.median(speeds)), SPEED_NOISE_M_S)
    # Most of a torque only repeats the force, through the lever to where that acts.
    torques = torques - forces @ np.linalg.lstsq(forces, torques, rcond=None)[0]
    scaled: list[Array] = []
    for values, noise in (
        (_tamed(velocities, usual_m_s), SPEED_NOISE_M_S),
        (_tamed(spins, usual_m_s / LEVER_M), SPIN_NOISE_RAD_S),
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
    return float(np.sqrt(np.square(centred).sum(axis=1).mean()))


def _tamed(vectors: Array, usual: float) -> Array:
    """Beyond `usual`, sizes count by their logarithm, or one quick move would hide the careful
    ones."""
    sizes = np.linalg.norm(vectors, axis=1, keepdims=True) / usual + 1e-9
    return np.asarray(vectors * (np.arcsinh(sizes) / sizes))


def _groups(track: Track) -> list[Array]:
    even = track.even
    opening = even.columns([GRIPPER]) / (np.abs(even.column(GRIPPER)).max() or 1.0)
    gripper = opening if even.has(GRIPPER) else even.columns([GRASP])
    # Of a wrench with a hand in it, only what exceeds a contact's least force says anything.
    sizes_n = np.linalg.norm(even.wrenches[:, :3], axis=1, keepdims=True) + 1e-9
    wrenches = even.wrenches * np.maximum(1 - bool(track.take.hand_n) * CONTACT_N / sizes_n, 0.0)
    return [*np.hsplit(track.twists, 2), *np.hsplit(wrenches, 2), gripper]
