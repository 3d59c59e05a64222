"""Resampling and filtering. SciPy is not used, which keeps a run quick to start."""

import numpy as np

from ...cython_ext import rigid
from ...cython_ext.smoothing import smooth as smooth
from ...model import Recording
from ...model.channels import GRASP, ORIENTATION, channels_of
from ...model.frozen import Array
from .dropouts import with_dropouts_filled

RATE_HZ = 100.0
"""Recordings are learned from and replayed at this rate, whatever their own."""

VELOCITY_SMOOTHING_S = 0.04
"""The standard deviation of the velocity's Gaussian filter. It passes guided motion, which lies
below 3 Hz, and damps tremor and timing jitter above that."""


def orientation_groups(recording: Recording) -> list[tuple[str, ...]]:
    """The four channels of each quaternion in the recording: the tool's and the objects'."""
    groups = [ORIENTATION, *(channels_of(name, ORIENTATION) for name in recording.objects)]
    return [group for group in groups if recording.has(*group)]


def resample(recording: Recording, rate_hz: float = RATE_HZ) -> Recording:
    """The recording with evenly spaced samples.

    Samples that share a time stamp or an interval are averaged, and tracker dropouts are filled in.
    """
    recording = with_dropouts_filled(recording)
    for group in orientation_groups(recording):
        recording = recording.with_columns(group, same_sign(recording.columns(group)))
    t = recording.t[0] + np.arange(int(recording.duration_s * rate_hz + 1e-6) + 1) / rate_hz

    intervals = np.rint((recording.t - t[0]) * rate_hz)
    _, firsts, counts = np.unique(intervals, return_index=True, return_counts=True)
    times = np.add.reduceat(recording.t, firsts) / counts
    means = np.add.reduceat(recording.values, firsts) / counts[:, None]
    values = np.column_stack([np.interp(t, times, column) for column in means.T])

    even = Recording(recording.name, t, recording.channels, values)
    for group in orientation_groups(even):
        quaternions = even.columns(group)
        even = even.with_columns(group, quaternions / np.linalg.norm(quaternions, axis=1)[:, None])
    return even.with_columns([GRASP], (even.columns([GRASP]) > 0.5).astype(np.float64))


def same_sign(quat_wxyz: Array) -> Array:
    """(N, 4) quaternions without flips between q and -q, so that neighbours can be averaged."""
    flips = np.einsum("ij,ij->i", quat_wxyz[1:], quat_wxyz[:-1]) < 0
    signs = np.concatenate([[1.0], np.where(flips, -1.0, 1.0).cumprod()])
    unflipped: Array = quat_wxyz * signs[:, None]
    return unflipped


def twists(even: Recording) -> Array:
    """(N, 6) the tool's filtered velocity in the base frame, in m/s and rad/s."""
    if len(even) < 2:
        return np.zeros((len(even), 6))
    poses, step_s = even.poses(), float(even.t[1] - even.t[0])
    steps = rigid.differences(poses[:-1], poses[1:])
    centred = (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / (2 * step_s)
    return smooth(centred, VELOCITY_SMOOTHING_S / step_s)
