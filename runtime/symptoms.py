"""What an anomaly looks like, in terms that hold wherever in a skill it strikes."""

import numpy as np
from numpy.typing import ArrayLike

from ..model.channels import FORCES, HOLDING, OPENING, SIGNALS, TORQUES, VELOCITY
from ..model.frozen import Array

NOISE_N, NOISE_NM, NOISE_M_S = 2.0, 0.3, 0.01

SPREADS = {
    "unexplained force": 0.6,
    "its peak": 0.33,
    "unexplained torque": 2.0,
    "more force than expected": 0.6,
    "anything felt": 0.35,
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
    """(T, symptoms) from rows of `channels.EVIDENCE`, in units of `SPREADS`."""
    measured, expected, _ = np.hsplit(np.asarray(evidence), [len(SIGNALS), 2 * len(SIGNALS)])
    excess = measured - expected
    force, due = excess[:, FORCES.columns], expected[:, FORCES.columns]
    direction = _unit(force, NOISE_N)
    felt_n, due_n = _size(measured[:, FORCES.columns]), _size(due)
    strength = np.arcsinh(_size(force) / (2 * NOISE_N))
    columns = [
        strength,
        # An obstacle may be grazed before it is hit, so how hard says more than how soon.
        np.full_like(strength, strength.max()),
        np.arcsinh(_size(excess[:, TORQUES.columns]) / NOISE_NM),
        (felt_n - due_n) / (felt_n + due_n + NOISE_N),
        felt_n / (felt_n + NOISE_N),
        _size(np.diff(force, axis=0, prepend=force[:1])) / (_size(force).max() + NOISE_N),
        _dot(direction, _unit(due, NOISE_N)),
        _dot(direction, _unit(expected[:, VELOCITY.columns], NOISE_M_S)),
        direction[:, 2],
        _size(direction[:, :2]),
        direction[:, 0],
        direction[:, 1],
        excess[:, OPENING.columns.start],
        excess[:, HOLDING.columns.start],
        measured[0, HOLDING.columns.start] - measured[:, HOLDING.columns.start],
    ]
    return np.asarray(np.column_stack(columns) / list(SPREADS.values()))


def _size(rows: Array) -> Array:
    return np.asarray(np.linalg.norm(rows, axis=1))


def _unit(rows: Array, noise: float) -> Array:
    """Directions, which fade to nothing where the vectors are lost in noise."""
    return rows / np.hypot(_size(rows), noise)[:, None]


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))
