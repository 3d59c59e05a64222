"""Fitting a skill's lead: how far the target was ahead of the tool, where both were recorded."""

from collections.abc import Sequence

import numpy as np

from ..cython_ext import rigid
from ..model import Recording
from ..model.channels import ORIENTATION, TARGET_ORIENTATION, TARGET_POSITION, WRENCH_COLUMNS
from ..model.frozen import Array
from ..model.skills.lead import Lead
from ..model.skills.path import PATH_STEP_S
from ..recordings.sampling.signals import RATE_HZ, smooth
from .paths import Typical
from .traces import Trace
from .track import SHORTEST_S, Track

LONGEST_LAG_S = 0.5
EXPLAINED_M = 0.003
"""In fitting the lag, a sample counts less and less as its residual grows beyond this."""
BLEND_S = 0.12


def fit_lead(traces: Sequence[Trace], typical: Typical) -> Lead | None:
    """The lag, and the rest of the lead along the path. None if no trace recorded a target."""
    pairs = zip(traces, typical.indices, strict=True)
    commanded = [pair for pair in pairs if pair[0].piece.track.even.has(*TARGET_POSITION)]
    if not commanded:
        return None
    tracks = [trace.piece.track for trace, _ in commanded]
    steps = [_steps(track.even) for track in tracks]
    motions = [
        np.stack([track.twists, np.gradient(track.twists, 1 / RATE_HZ, axis=0)], axis=2)
        for track in tracks
    ]
    free = np.concatenate([np.arange(len(track.even)) < _free_rows(track) for track in tracks])
    factors = _lead_factors(np.vstack(steps)[free, :3], np.vstack(motions)[free, :3])
    offsets, wrenches = [], []
    for (trace, indices), step, motion in zip(commanded, steps, motions, strict=True):
        into = np.array([trace.origin.inverse().rotated(axis) for axis in np.eye(3)])
        rest = (step - motion @ factors) * (step != 0).any(axis=0)
        offsets.append(
            typical.along(trace, indices, (rest.reshape(-1, 2, 3) @ into).reshape(-1, 6))
        )
        wrenches.append(typical.along(trace, indices, trace.signals[:, WRENCH_COLUMNS]))
    # The median leaves out a hard press that the others did without.
    blended = (smooth(np.median(each, 0), BLEND_S / PATH_STEP_S) for each in (offsets, wrenches))
    return Lead(float(np.clip(factors[0], 0, LONGEST_LAG_S)), *blended)


def _free_rows(track: Track) -> int:
    """The number of rows before the track first moves an object, ignoring moves at its start."""
    rows = [
        move.first_row for move in track.timeline.moves if move.first_row > SHORTEST_S * RATE_HZ
    ]
    return min(rows, default=len(track.even))


def _steps(even: Recording) -> Array:
    """(N, 6) from the tool to its target: a translation in m and a rotation vector in rad."""
    poses = even.poses()
    turns = even.has(*ORIENTATION, *TARGET_ORIENTATION)
    turned = even.columns(TARGET_ORIENTATION) if turns else poses[:, 3:]
    steps = rigid.differences(poses, np.hstack([even.columns(TARGET_POSITION), turned]))
    steps[:, 3:] *= turns
    return steps


def _lead_factors(steps: Array, motions: Array) -> Array:
    """(2,) the lead per unit of velocity and of acceleration in free motion, in s and s².

    The fit is robust, so samples in contact drop out as outliers.

    Args:
        steps: (N, 3) translations from the tool to its target, in m.
        motions: (N, 3, 2) velocities in m/s and accelerations in m/s².
    """
    wanted, given = steps.ravel(), motions.reshape(-1, 2)
    weights = np.ones(len(wanted))
    for _ in range(12):
        factors = np.linalg.lstsq(given * weights[:, None], wanted * weights, rcond=None)[0]
        weights = 1 / np.hypot(1, (wanted - given @ factors) / EXPLAINED_M)
    return np.asarray(factors)
