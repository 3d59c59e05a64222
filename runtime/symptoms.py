"""The features by which an anomaly is diagnosed, which hold wherever in a skill it strikes."""

import numpy as np
from numpy.typing import ArrayLike

from ..model.channels import FORCES, HOLDING, OPENING, SIGNALS, TORQUES, VELOCITY
from ..model.frozen import Array

NOISE_N, NOISE_NM, NOISE_M_S = 2.0, 0.3, 0.01
"""The force, the torque and the speed below which a signal is mostly noise."""

SPREADS = {
    "unexplained force": 0.6,
    "its peak": 0.33,
    "unexplained torque": 2.0,
    "more force than expected": 0.6,
    "any wrench": 0.35,
    "suddenness": 0.12,
    "along the expected force": 0.3,
    "along the motion": 1.3,
    "along the tool": 0.35,
    "across the tool": 0.18,
    "to the tool's front": 0.6,
    "to the tool's side": 2.5,
    "gripper": 0.4,
    "grasp": 0.4,
    "grasp lost": 0.3,
}
"""How much each symptom is taken to vary within one kind, until there are examples to show it."""


def symptoms(evidence: ArrayLike) -> Array:
    """(T, len(SPREADS)) symptoms in units of `SPREADS`, from T rows of `channels.EVIDENCE`."""
    measured, expected, _ = np.hsplit(np.asarray(evidence), [len(SIGNALS), 2 * len(SIGNALS)])
    excess = measured - expected
    force, expected_force = excess[:, FORCES.columns], expected[:, FORCES.columns]
    direction = _directions(force, NOISE_N)
    measured_n, expected_n = _lengths(measured[:, FORCES.columns]), _lengths(expected_force)
    strength = np.arcsinh(_lengths(force) / (2 * NOISE_N))
    columns = [
        strength,
        # An obstacle may be grazed before it is hit, so how hard says more than how soon.
        # The highest row is left out: whether one catches the spike of an impact is chance.
        np.full_like(strength, np.sort(strength)[-2:][0]),
        np.arcsinh(_lengths(excess[:, TORQUES.columns]) / NOISE_NM),
        (measured_n - expected_n) / (measured_n + expected_n + NOISE_N),
        measured_n / (measured_n + NOISE_N),
        _lengths(np.diff(force, axis=0, prepend=force[:1])) / (_lengths(force).max() + NOISE_N),
        _dot(direction, _directions(expected_force, NOISE_N)),
        _dot(direction, _directions(expected[:, VELOCITY.columns], NOISE_M_S)),
        direction[:, 2],
        _lengths(direction[:, :2]),
        direction[:, 0],
        direction[:, 1],
        excess[:, OPENING.columns.start],
        excess[:, HOLDING.columns.start],
        measured[0, HOLDING.columns.start] - measured[:, HOLDING.columns.start],
    ]
    return np.asarray(np.column_stack(columns) / list(SPREADS.values()))


def _lengths(rows: Array) -> Array:
    """(T,) the lengths of (T, D) vectors, in their own unit."""
    return np.asarray(np.linalg.norm(rows, axis=1))


def _directions(rows: Array, noise: float) -> Array:
    """(T, 3) the directions of (T, 3) vectors, which fade to zero for vectors shorter than
    `noise`."""
    return rows / np.hypot(_lengths(rows), noise)[:, None]


def _dot(first: Array, second: Array) -> Array:
    """(T,) the dot products of two sets of (T, 3) vectors, row by row."""
    return np.asarray(np.einsum("ij,ij->i", first, second))
