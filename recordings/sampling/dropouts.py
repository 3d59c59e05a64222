"""Finds and fills the samples in which a tracker lost a body and wrote zeros for its pose."""

import numpy as np
from numpy.typing import NDArray

from ...model import Recording
from ...model.channels import POSE, channels_of
from ...model.frozen import Array

LEAP_M = 0.02
"""A body that really lies at the origin does not get this far from it in one sample."""


def lost_rows(positions: Array) -> NDArray[np.bool_]:
    """(n,) mask of the (n, 3) positions in m that are zero because tracking was lost."""
    lost = np.asarray(~positions.any(axis=1))
    for first, stop in np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2):
        beside = positions[[row for row in (first - 1, stop) if 0 <= row < len(lost)]]
        lost[first:stop] = len(beside) and np.linalg.norm(beside, axis=1).min() > LEAP_M
    return lost


def with_dropouts_filled(recording: Recording) -> Recording:
    """The recording with each lost pose interpolated between the poses before and after it."""
    for name in (None, *recording.objects) if recording.has_pose else ():
        poses = recording.poses(name)
        if (lost := lost_rows(poses[:, :3])).any():
            seen = poses[~lost]
            flips = np.sign((seen[1:, 3:] * seen[:-1, 3:]).sum(axis=1) + 1e-12).cumprod()
            seen[1:, 3:] *= flips[:, None]
            poses = np.column_stack([np.interp(recording.t, recording.t[~lost], c) for c in seen.T])
            poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
            recording = recording.with_columns(POSE if name is None else channels_of(name), poses)
    return recording
