"""Finds the idle stretches of a recording, in which nothing happens."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Recording
from ...model.channels import FORCE, GRASP, GRIPPER, LEVER_M, ORIENTATION, POSE, POSITION
from .signals import RATE_HZ, smooth

WINDOW_S = 0.5
"""The window over which change is measured."""
STILL_M = 0.004
"""A tool that moves less within the window is still. For small motions the bound is lower."""
STEADY_N = 2.5
"""A force that changes less within the window is steady."""
STEADY_SHARE_OF_OPENING = 0.03
"""A gripper that moves by less than this share of its widest opening is steady."""
CREEP_STEP = 0.2
"""In an idle stretch, a sample is kept whenever the tool has crept this share of `STILL_M`."""
KEPT_S = 0.15
"""How much of a pause is kept on either side, so that motion still starts and ends at rest."""


def active(even: Recording) -> NDArray[np.bool_]:
    """(n,) mask that is False deep inside stretches in which tool, force and gripper are steady.

    Args:
        even: A recording that was resampled at `RATE_HZ`.
    """
    # A slow demonstration is not an idle one.
    still_m = min(STILL_M, max(0.02 * float(np.ptp(even.columns(POSITION), axis=0).max()), 0.001))
    widest = float(np.abs(even.column(GRIPPER)).max()) or 1.0
    scaled = np.hstack(
        [
            even.columns(POSITION) / still_m,
            even.columns(ORIENTATION) * 2 * LEVER_M / still_m,
            even.columns(FORCE) / STEADY_N,
            even.columns([GRIPPER]) / (STEADY_SHARE_OF_OPENING * widest),
            even.columns([GRASP]) * 2,
        ]
    )
    scaled = smooth(scaled, 0.05 * RATE_HZ)
    half, kept = round(WINDOW_S * RATE_HZ / 2), round(KEPT_S * RATE_HZ)
    padded = np.pad(scaled, ((half, half), (0, 0)), mode="edge")
    change = _sliding_max(padded, 2 * half + 1) + _sliding_max(-padded, 2 * half + 1)
    changing = np.pad(np.linalg.norm(change, axis=1) > 1, kept)
    keep: NDArray[np.bool_] = _sliding_max(changing, 2 * kept + 1)

    # Creeping is sped up, not cut out, or the path would jump and stop short of its goal.
    poses, last = scaled[:, : len(POSE)], scaled[0, : len(POSE)].tolist()
    resting = np.flatnonzero(~keep)
    for row, pose in zip(resting.tolist(), poses[resting].tolist(), strict=True):
        if row and keep[row - 1]:
            last = poses[row - 1].tolist()
        keep[row] = math.dist(pose, last) > CREEP_STEP
    return keep


def _sliding_max(values: NDArray[Any], size: int) -> NDArray[Any]:
    """(N - size + 1, ...) the maximum of each `size` consecutive rows, by doubling the window."""
    covered = 1
    while covered < size:
        step = min(covered, size - covered)
        values, covered = np.maximum(values[:-step], values[step:]), covered + step
    return values
