"""Which rows of a skill's recordings are fitted, and how much each recording counts."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..model.channels import (
    N_STATES,
    OPENING,
)
from ..model.frozen import Array
from ..model.objects.anchors import SMALLEST_ACTION
from ..recordings.sampling.signals import RATE_HZ
from .mixtures import Samples
from .traces import Trace

IDLE_STRIDE = 5
"""In a rest, the envelope is fitted to one row in this many."""
NEWER_RUN_WEIGHT = 5.0
"""For the force, each supervised run weighs this many times as much as the one before."""
HANDOVER_M, HANDOVER_S = 0.01, 0.1
"""A run may change skills anywhere this near the boundary, so both monitors learn that stretch."""


def weights_of(roles: Sequence[tuple[str, Hashable]]) -> tuple[Array, Array]:
    """(spans,) weights for the path, and (spans,) weights for the force.

    A supervised run counts for the path as much as all demonstrations. For the force it outweighs
    all before it: there the sensor measured the robot's own contact, with the help that was
    missing. Each case is weighted by itself.
    """
    weights = np.ones((2, len(roles)))
    for case in {case for _, case in roles}:
        own = [index for index, (_, other) in enumerate(roles) if other == case]
        supervised = np.array([roles[index][0] == "supervised" for index in own])
        runs, demonstrations = supervised.cumsum(), max(len(own) - supervised.sum(), 1)
        weights[:, own] = np.where(supervised, demonstrations, 1.0)
        weights[1, own] *= NEWER_RUN_WEIGHT ** (runs - runs[-1])
    return weights[0], weights[1]


def spread_over_tube(part: Samples, everyone: Sequence[Samples]) -> Samples:
    """One recording's signals, paired in turn with the states of all recordings.

    Otherwise the mixture would expect a heavier part only where that recording happened to pass.
    """
    rows = part.rows.copy()
    for first, other in enumerate(everyone):
        turn = slice(first, None, len(everyone))
        alongside = np.abs(part.travelled[turn, None] - other.travelled).argmin(axis=1)
        rows[turn, :N_STATES] = other.rows[alongside, :N_STATES]
    return part._replace(rows=rows)


def envelope_rows(trace: Trace) -> np.ndarray:
    """(n,) the rows for the envelope: the piece's and its handovers', with rests thinned."""
    track, first, last = trace.piece

    def staying(rows: np.ndarray) -> int:
        """For how many of the (n,) rows tool and gripper stay put, plus `HANDOVER_S`."""
        gone = (
            np.linalg.norm(trace.states[rows] - trace.states[rows[0]], axis=1)
            > HANDOVER_M * track.scale.length
        )
        opening = trace.signals[rows, OPENING.columns.start]
        gone |= np.abs(opening - opening[0]) > SMALLEST_ACTION
        return (int(gone.argmax()) if gone.any() else len(rows)) + round(HANDOVER_S * RATE_HZ)

    start = max(first - staying(np.arange(first, -1, -1)), 0)
    stop = min(last + staying(np.arange(last, len(trace.states))), len(trace.states))
    rows = np.arange(start, stop)
    return np.extract(track.active[rows] | (rows % IDLE_STRIDE == 0), rows)
