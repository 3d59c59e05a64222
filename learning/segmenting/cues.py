"""Physical events, at which skills tend to end."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from ...fitting.track import Track
from ...model.channels import FORCE, LEVER_M, POSITION
from ...model.frozen import Array
from ...model.measurements.scale import CONTACT_N
from ...recordings.sampling.signals import RATE_HZ, smooth

TREMOR_S, AROUND_S, STOP_SHARE = 0.1, 1.0, 0.25
"""A stop is a speed, smoothed over `TREMOR_S`, under `STOP_SHARE` of the peaks around it."""
LASTING_S = 0.5
"""The time over which a contact, or its absence, must persist to count fully."""
FEWEST_STROKES = 3
ALIKE_COSINE = 0.8
"""Strokes push alike if the cosine of each one's force with the median is above this."""


def stops(track: Track, rows: NDArray[np.intp]) -> Array:
    """(n,) how nearly the tool stops at (n,) rows, from 0 to 1, against the lower adjacent peak."""
    twists = smooth(track.twists, TREMOR_S * RATE_HZ)
    speeds = np.linalg.norm(twists * ([1.0] * 3 + [LEVER_M] * 3), axis=1)
    # Each row stands for all up to the next, the idle ones that were dropped included.
    slowest = np.minimum.reduceat(speeds, rows)
    reach = max(round(AROUND_S * RATE_HZ / np.median(np.diff(rows, prepend=-1))), 1)
    peaks = sliding_window_view(np.pad(speeds[rows], reach), reach + 1).max(axis=1)
    beside = np.minimum(peaks[:-reach], peaks[reach:])
    return np.asarray(np.clip(1 - slowest / (STOP_SHARE * beside + 1e-9), 0, 1))


def contact_changes(track: Track, rows: NDArray[np.intp]) -> Array:
    """(n,) how clearly contact is made or broken for good at (n,) rows, from 0 to 1."""
    total = np.concatenate([[0.0], track.timeline.contact.cumsum()])
    reach = round(LASTING_S * RATE_HZ)
    first = np.maximum(rows - reach, 0)
    last = np.minimum(rows + reach, len(total) - 1)
    return np.asarray(np.square((total[last] - 2 * total[rows] + total[first]) / reach))


def repeats_a_stroke(track: Track) -> bool:
    """Whether the tool makes the same contact several times, lifting off in between."""
    lasting = ndimage.median_filter(track.timeline.touching, round(LASTING_S * RATE_HZ))
    strokes = [rows for (rows,) in ndimage.find_objects(ndimage.label(lasting)[0])]
    if len(strokes) < FEWEST_STROKES:
        return False
    positions, forces = track.even.columns(POSITION), track.even.columns(FORCE)
    ends = np.array([positions[[rows.start, rows.stop - 1]] for rows in strokes])
    usual = np.median(ends, axis=0)
    reach_m = max(float(np.linalg.norm(usual[1] - usual[0])) / 2, 0.03)
    pushes = np.array([forces[rows].mean(axis=0) for rows in strokes])
    firm = np.linalg.norm(pushes, axis=1) > 2 * CONTACT_N
    pushes /= np.linalg.norm(pushes, axis=1, keepdims=True) + 1e-9
    alike = np.linalg.norm(ends - usual, axis=2).max(axis=1) < reach_m
    return bool(
        np.sum(firm & alike & (pushes @ np.median(pushes, axis=0) > ALIKE_COSINE)) >= FEWEST_STROKES
    )
