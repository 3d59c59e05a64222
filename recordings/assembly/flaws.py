"""Warnings about data that is readable but flawed: gaps, dropouts, a stuck sensor and jumps.

Times are in s from the first sample.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.channels import LEVER_M
from ...model.frozen import Array
from .series import Series

GAP_S, GAP_STEPS = 0.1, 5
"""A gap is longer than both this time and this many median time steps."""
STUCK_S, STUCK_SAMPLES = 0.5, 10
"""A force sensor is stuck if it repeats a reading for this long and for this many samples. A
working one is noisy."""
JUMP_M, JUMP_RATIO = 0.01, 5.0
"""A jump is a step longer than this, and this many times faster than the motion around it."""


def gaps(what: str, t: Array, duration_s: float) -> list[str]:
    """A warning about the longest gap in the (n,) times `t` of the signal `what`, if it has any."""
    steps = np.diff(t)
    usual_s = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    edges = np.concatenate([[0.0], np.clip(t, 0.0, duration_s), [duration_s]])
    found = np.flatnonzero(np.diff(edges) > max(GAP_S, GAP_STEPS * usual_s))
    if not len(found):
        return []
    worst = found[np.diff(edges)[found].argmax()]
    return [
        f"There is a gap in {what} from {edges[worst]:.2f} to {edges[worst + 1]:.2f} "
        f"s{_and_more(found, 'shorter')}. What happened then is not known; record it again if it "
        "matters."
    ]


def dropouts(what: str, lost: np.typing.NDArray[np.bool_]) -> str:
    """The warning that a tracker lost `what` in the samples that the (n,) mask `lost` marks."""
    return (
        f"The position of {what} is all zeros in {lost.sum()} of {len(lost)} samples, as when a "
        "tracker loses it. Those are filled in from the samples around them."
    )


def stuck(wrench: Series) -> list[str]:
    """A warning about the longest span in which the wrench does not change, if it is stuck."""
    repeats = (wrench.values[1:] == wrench.values[:-1]).all(axis=1)
    first, last = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2).T
    lasting_s = wrench.t[last] - wrench.t[first]
    found = np.flatnonzero((lasting_s >= STUCK_S) & (last - first >= STUCK_SAMPLES))
    if not len(found):
        return []
    worst = found[lasting_s[found].argmax()]
    return [
        f"The force sensor is stuck from {wrench.t[first[worst]]:.2f} to "
        f"{wrench.t[last[worst]]:.2f} s{_and_more(found, 'shorter')}: its reading does not change. "
        "Record it again, or do without force by --map wrench=none."
    ]


def jumps(tool: Series) -> list[str]:
    """A warning about the largest jump in the tool's (n, 7) poses or (n, 3) positions, if any."""
    t, poses = tool
    moves = np.diff(poses[:, :3], axis=0)
    moved_m = np.sqrt(np.einsum("ij,ij->i", moves, moves))
    turned_rad = np.zeros(len(moves))
    if poses.shape[1] == 7:
        quat_dots = np.abs(np.einsum("ij,ij->i", poses[1:, 3:], poses[:-1, 3:]))
        turned_rad = 2 * np.arccos(np.minimum(quat_dots, 1.0))
    steps_m = np.hypot(moved_m, LEVER_M * turned_rad)
    if steps_m.max(initial=0.0) <= JUMP_M:
        return []
    speeds = steps_m / np.maximum(np.diff(t), (t[-1] - t[0]) / len(steps_m))
    # A glitch jumps away and back, so the nearest neighbours do not count.
    around = sliding_window_view(np.pad(speeds, 3), 7)[:, [0, 1, 5, 6]]
    usual = np.maximum(
        np.median(around, axis=1), np.percentile(speeds[speeds > 0], 90, method="lower")
    )
    usual = usual if np.count_nonzero(speeds) > 10 else np.zeros_like(usual)
    found = np.flatnonzero((steps_m > JUMP_M) & (speeds > JUMP_RATIO * usual))
    if not len(found):
        return []
    worst = found[steps_m[found].argmax()]
    return [
        f"The pose jumps by {1000 * moved_m[worst]:.0f} mm and "
        f"{np.degrees(turned_rad[worst]):.0f}° at {t[worst + 1]:.2f} "
        f"s{_and_more(found, 'smaller')}. A jump is learned like any motion, so cut it out or "
        "record it again."
    ]


def _and_more(found: np.typing.NDArray[np.intp], word: str) -> str:
    """The remark on how many flaws the (k,) indices `found` hold besides the worst."""
    return f" (and {len(found) - 1} more, {word})" if len(found) > 1 else ""
