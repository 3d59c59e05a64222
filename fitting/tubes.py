"""The poses around a path at which a skill's signals can be judged."""

from collections.abc import Sequence

import numpy as np

from ..cython_ext.watching import BESIDE_M
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.skills.envelope import PRIOR_MARGIN_M
from ..model.skills.path import Path, arc_lengths
from .thresholds import FEW, Evidence, blend
from .traces import Trace

UNSEEN_FACTOR, MOST_UNSEEN_M = 3.0, 0.04
"""A few recordings differ along few directions. The next may differ along any, by this many times
their usual scatter, and in position by up to that distance."""
SPREADS = {"position": 0.75, "orientation": 3.0}
"""The standard deviations that the prior adds in each direction in which the recordings do differ.
People care less about how the tool is turned than about where it is."""
SMALLEST_TASK = 0.2
"""The least scale of the prior margin: things are placed no more exactly for a smaller task."""
NOISE_M = 0.0003
"""The least standard deviation of a pose, which is about an arm's repeatability."""
BLEND_M = 0.05
"""The distance along the path over which the recordings' scatter is pooled."""
INSIDE_SHARE = 0.85
"""The tube is widened until the recordings lie within this share of its radius."""
MOST_ROWS = 200

Offsets = tuple[np.ndarray, Array]
"""For n rows of a recording, (n,) the index of the nearest state and (n, C) the offset in m."""


def fit_tube(
    path: Path,
    traces: Sequence[Trace],
    indices: Sequence[np.ndarray],
    scale: Scale,
    evidence: Evidence,
) -> Array:
    """The ellipsoids of familiar positions and orientations around each state of the path.

    Args:
        indices: For each trace, (N,) the index into the path at each row of its track.

    Returns:
        (M, 6, 3) in 1/m: for each state, two stacked (3, 3) matrices that map an offset in position
        and one in orientation onto the unit ball.
    """
    distance_m = arc_lengths(path.states[:, :3]) / scale.length
    both = [_offsets(path, distance_m, *each) for each in zip(traces, indices, strict=True)]
    evenly = distance_m.searchsorted(np.linspace(0, distance_m[-1], 50, endpoint=False))
    whiteners = []
    for half, check in zip((slice(3), slice(3, 6)), SPREADS, strict=True):
        found = [(nearest, offsets[:, half]) for nearest, offsets in both]
        own = np.array([_scatter(distance_m, each) for each in found])
        scatter = own.sum(axis=0) / max(len(own) - 1, 1)
        usual_m = float(np.median(np.sqrt(np.trace(scatter[evenly], axis1=1, axis2=2))))
        if half.start:
            margin_m = PRIOR_MARGIN_M + UNSEEN_FACTOR * usual_m
        else:
            margin_m = PRIOR_MARGIN_M * max(scale.length, SMALLEST_TASK)
            margin_m += min(UNSEEN_FACTOR * usual_m, scale.length * MOST_UNSEEN_M)
        # How far the tool has turned says little of how far it has got, and the reverse.
        along = np.cov(path.states[:, half].T) * bool(half.start)
        variances, axes = np.linalg.eigh(scatter + along)
        variances = np.maximum(variances, 0.0)
        radii_m = evidence.caution * (margin_m + SPREADS[check] * np.sqrt(variances))
        if len(found) > FEW:
            anywhere = NOISE_M**2 + usual_m**2 / 4
            others = (own.sum(axis=0) - own) / (len(own) - 2) + along + anywhere * np.eye(3)
            worst = [max(_worst(*each), 1.0) for each in zip(found, others, strict=True)]
            predicted_m = evidence.predicted(check, worst) * np.sqrt(variances + anywhere)
            radii_m = blend(radii_m, predicted_m, evidence.recordings)
        whiteners.append(_around((axes / radii_m[:, None]).swapaxes(1, 2), found, distance_m))
    return np.ascontiguousarray(np.hstack(whiteners))


def _scatter(distance_m: Array, found: Offsets) -> Array:
    """(M, 3, 3) the mean square of one recording's offsets around each state, in m²."""
    nearest, offsets = found
    weights = np.exp(-np.square((distance_m[:, None] - distance_m[nearest]) / BLEND_M) / 2) + 1e-12
    products = (offsets[:, :, None] * offsets[:, None]).reshape(-1, 9)
    return np.asarray(weights @ products / weights.sum(axis=1)[:, None]).reshape(-1, 3, 3)


def _worst(found: Offsets, scatter: Array) -> float:
    """The Mahalanobis distance, under the (M, 3, 3) `scatter`, that a recording seldom exceeds."""
    nearest, offsets = found
    whitened = np.linalg.solve(scatter[nearest], offsets[..., None])[..., 0]
    return float(np.sqrt(np.quantile((offsets * whitened).sum(axis=1), 0.95)))


def _around(whitener: Array, found: Sequence[Offsets], distance_m: Array) -> Array:
    """The (M, 3, 3) whitener, widened wherever a recording would not lie well inside."""
    stretch = np.ones(len(distance_m))
    for nearest, offsets in found:
        sizes = np.linalg.norm(np.einsum("nij,nj->ni", whitener[nearest], offsets), axis=1)
        close = np.abs(distance_m[:, None] - distance_m[nearest]) <= BLEND_M
        stretch = np.maximum(stretch, (close * sizes / INSIDE_SHARE).max(axis=1))
    return whitener / stretch[:, None, None]


def _offsets(path: Path, distance_m: Array, trace: Trace, indices: np.ndarray) -> Offsets:
    """The offsets of up to `MOST_ROWS` of a trace's rows from the lines between the path's states.

    Only the lines within `BESIDE_M`, along the path, of each row's own place count.

    Args:
        distance_m: (M,) the distance along the path to each state, at the standard scale.
        indices: (N,) the index into the path at each row of the trace's track.
    """
    rows = trace.piece.active_rows
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int))]
    offsets = (trace.states[rows, None] - path.states).reshape(len(rows), -1, 2, 3)
    steps = np.diff(path.states, axis=0, append=path.states[-1:]).reshape(-1, 2, 3)
    shares = np.einsum("nmhc,mhc->nmh", offsets, steps) / (np.square(steps).sum(axis=2) + 1e-18)
    offsets = (offsets - shares.clip(0, 1)[..., None] * steps).reshape(len(rows), -1, 6)
    beside = np.abs(distance_m[np.rint(indices[rows]).astype(int), None] - distance_m) <= BESIDE_M
    nearest = np.where(beside, np.square(offsets).sum(axis=2), np.inf).argmin(axis=1)
    return nearest, offsets[np.arange(len(rows)), nearest]
