"""The poses around a path at which a skill's signals can be judged."""

from collections.abc import Sequence

import numpy as np

from ..cython_ext.watching import BESIDE_M
from ..model.frozen import Array
from ..model.path import Path, arc_lengths
from ..model.scale import Scale
from .traces import Trace

LEAST_MARGIN_M = 0.05
"""The least distance from the path at which a pose is still familiar, at the standard scale."""
UNSEEN_FACTOR, MOST_UNSEEN_M = 3.0, 0.04
"""A few recordings differ along few directions. The next may differ along any, by this many times
their usual scatter, and in position by up to that distance."""
SPREADS = (0.75, 3.0)
"""For position and orientation, the standard deviations added in each direction in which the
recordings do differ. People care less about how the tool is turned than about where it is."""
BLEND_M = 0.05
"""The distance along the path over which the recordings' scatter is pooled."""
INSIDE_SHARE = 0.85
"""The tube is widened until the recordings lie within this share of its radius."""
MOST_ROWS = 200


def fit_tube(
    path: Path, traces: Sequence[Trace], indices: Sequence[np.ndarray], scale: Scale
) -> Array:
    """The ellipsoids of familiar positions and orientations around each state of the path.

    Args:
        indices: For each trace, (N,) the index into the path at each row of its track.

    Returns:
        (M, 6, 3) in 1/m: for each state, two stacked (3, 3) matrices that map an offset in position
        and one in orientation onto the unit ball.
    """
    distance_m = arc_lengths(path.states[:, :3]) / scale.length
    found = [_offsets(path, distance_m, *each) for each in zip(traces, indices, strict=True)]
    whiteners = []
    for half, spreads in zip((slice(3), slice(3, 6)), SPREADS, strict=True):
        scatter = np.zeros((len(distance_m), 3, 3))
        for nearest, offsets in found:
            weights = (
                np.exp(-0.5 * np.square((distance_m[:, None] - distance_m[nearest]) / BLEND_M))
                + 1e-12
            )
            products = (offsets[:, half, None] * offsets[:, None, half]).reshape(-1, 9)
            scatter += (weights @ products / weights.sum(axis=1)[:, None]).reshape(-1, 3, 3)
        scatter /= max(len(found) - 1, 1)
        evenly = distance_m.searchsorted(np.linspace(0, distance_m[-1], 50, endpoint=False))
        usual_m = float(np.median(np.sqrt(np.trace(scatter[evenly], axis1=1, axis2=2))))
        if half.start:
            # How far the tool has turned says little of how far it has got, and the reverse.
            scatter += np.cov(path.states[:, half].T)
        variances, axes = np.linalg.eigh(scatter)
        deviations = np.sqrt(np.maximum(variances, 0.0))
        unseen_m = UNSEEN_FACTOR * usual_m
        if half.start:
            margin_m = LEAST_MARGIN_M + unseen_m
        else:
            margin_m = scale.length * LEAST_MARGIN_M + min(unseen_m, scale.length * MOST_UNSEEN_M)
        whitener = (axes / (margin_m + spreads * deviations)[:, None]).swapaxes(1, 2)
        stretch = np.ones(len(distance_m))
        for nearest, offsets in found:
            sizes = np.linalg.norm(
                np.einsum("nij,nj->ni", whitener[nearest], offsets[:, half]), axis=1
            )
            close = np.abs(distance_m[:, None] - distance_m[nearest]) <= BLEND_M
            stretch = np.maximum(stretch, (close * sizes / INSIDE_SHARE).max(axis=1))
        whiteners.append(whitener / stretch[:, None, None])
    return np.ascontiguousarray(np.hstack(whiteners))


def _offsets(
    path: Path, distance_m: Array, trace: Trace, indices: np.ndarray
) -> tuple[np.ndarray, Array]:
    """The offsets from the path of up to `MOST_ROWS` of a trace's rows.

    Args:
        distance_m: (M,) the distance along the path to each state, at the standard scale.
        indices: (N,) the index into the path at each row of the trace's track.

    Returns:
        (n,) the index of the nearest state within `BESIDE_M` along the path of each row's own, and
        (n, 6) the offset from that state in m.
    """
    rows = trace.piece.active_rows
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int))]
    offsets = trace.states[rows, None] - path.states
    beside = np.abs(distance_m[np.rint(indices[rows]).astype(int), None] - distance_m) <= BESIDE_M
    nearest = np.where(beside, np.square(offsets).sum(axis=2), np.inf).argmin(axis=1)
    return nearest, offsets[np.arange(len(rows)), nearest]
