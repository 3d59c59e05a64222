"""The typical path through a skill."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial.distance import cdist

from ..cython_ext.alignment import warp
from ..model.channels import FORCE, FORCES, LEVER_M, N_STATES, OPENING, WRENCH_COLUMNS
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.skills.path import (
    FUNNEL_SHARE,
    PATH_STEP_S,
    Fades,
    Path,
    arc_lengths,
    fading,
    travelled_share,
)
from ..recordings.sampling.signals import RATE_HZ, same_sign, smooth
from .fades import choose_fades
from .holds import holds_of
from .pieces import moved_by
from .traces import Trace
from .track import Track

M_PER_N, M_PER_OPENING = 0.001, 0.05
"""The distances that 1 N and a full gripper stroke count as in aligning demonstrations. They decide
where the pose stands still."""
BLEND_S = 0.2
"""The standard deviation of the filter on the shift from the medoid to the mean."""
SAME_WAY_M = 0.02
"""Demonstrations are averaged where they pass within about this distance, at the standard scale."""
ROUNDABOUT = 0.75
"""A way is roundabout if it is longer than the most direct one by this share of that."""
NARROWEST_M = 0.005
"""The least radius of the tube around a path, at the standard scale."""
LEAST_REACH_M = 0.1
MOST_COMPARED = 500
"""Longer curves are thinned to this many points when their warping distance is computed."""


class Typical(NamedTuple):
    """A skill's typical path of M states, and the alignment of each trace with it."""

    path: Path
    wrenches: Array
    """(M, 6) the wrench measured along the path, in N and Nm."""
    medoid: Trace
    """The most central trace, which gives the path its shape and timing."""
    medoid_rows: Array
    """(M,) the row of the medoid at each state."""
    indices: list[np.ndarray]
    """For each trace, (N,) the fractional index into the path at each row of its track."""
    forces: Array
    """(traces, M, 3) the force in N that each trace measured along the path."""
    shares: Array
    """(traces, M) how much each trace counts for each state. They add up to 1."""

    def along(self, trace: Trace, indices: np.ndarray, values: Array) -> Array:
        """(M, C) a trace's `values` (N, C) at each state of the path, given its `indices` (N,)."""
        rows = trace.piece.rows
        at = np.interp(range(len(self.path.states)), indices[rows], range(len(values))[rows])
        at[-1] = trace.piece.last_row
        return np.take(values, np.rint(at).astype(int), axis=0)


def typical_path(
    traces: Sequence[Trace], weights: Array, force_weights: Array, leader: int | None = None
) -> Typical:
    """The most central demonstration, shifted smoothly onto the mean of those that pass near it.

    A plain mean would shrink loops, and lead between two ways round an obstacle.

    Args:
        weights: (traces,) how much each trace counts for the states.
        force_weights: (traces,) how much each counts for the wrench.
        leader: The index of the trace near whose end the path must end, so that each of a task's
            skills begins as the one before has left things.
    """
    rows = [_evenly(trace.piece.active_rows) for trace in traces]
    curves = [_curve(trace, at) for trace, at in zip(traces, rows, strict=True)]
    scale, hand = traces[0].piece.track.scale, any(t.piece.track.take.hand_n for t in traces)
    narrowest_m = NARROWEST_M * scale.length
    keys = [_alignment_key(curve, scale, use_force=not hand) for curve in curves]
    approach = not moved_by([trace.piece for trace in traces])
    first = approach and not traces[0].piece.first_row
    fades = choose_fades([curve[:, :3] for curve in curves], approach=approach, first=first)
    ends = np.array([curve[-1, :N_STATES] for curve in curves])
    off_m = np.zeros(len(ends)) if leader is None else np.linalg.norm(ends - ends[leader], axis=1)
    actions = [len(trace.piece.actions) for trace in traces]
    # Of the traces that get an object to its place, some may have needed a second go.
    roundabout = np.zeros(len(traces), bool) if approach else _go_roundabout(curves)
    far = off_m >= 2 * SAME_WAY_M * scale.length
    central = _medoid(
        keys, weights, [*zip(far, [-actions.count(n) for n in actions], roundabout, strict=True)]
    )

    matched, indices = [], []
    for trace, at, curve, key in zip(traces, rows, curves, keys, strict=True):
        key = min(
            key,
            *_from_the_same_start(key, keys[central], fades),
            key=partial(_distance, keys[central]),
        )
        pairs, _ = warp(keys[central], key)
        gaps = np.linalg.norm(keys[central][pairs[:, 0]] - key[pairs[:, 1]], axis=1)
        ranked = pairs[np.lexsort((gaps, pairs[:, 0]))]
        nearest = ranked[np.unique(ranked[:, 0], return_index=True)[1], 1]
        nearest[-1] = len(curve) - 1
        matched.append(curve[nearest])
        indices.append(np.interp(np.arange(len(trace.states)), at[pairs[:, 1]], pairs[:, 0]))

    centre = np.average(matched, axis=0, weights=force_weights)
    all_states = np.array(matched)[:, :, :N_STATES]
    shares = _shares(all_states, central, weights, SAME_WAY_M * scale.length)
    centre[:, :N_STATES] = np.einsum("dm,dmc->mc", shares, all_states)
    shift = centre - curves[central]
    blended = smooth(shift, BLEND_S / PATH_STEP_S)
    towards_end = np.clip(1 - np.arange(len(shift))[::-1] * PATH_STEP_S / (3 * BLEND_S), 0, 1)
    typical = curves[central] + blended + np.outer(towards_end, shift[-1] - blended[-1])
    states = np.ascontiguousarray(typical[:, :N_STATES])

    spread = np.linalg.norm(all_states - states, axis=2).max(axis=0)
    radii = np.maximum(smooth(maximum_filter1d(spread, 5)[:, None], 2.0)[:, 0], narrowest_m)
    extent_m = float(cdist(states[:1], states).max())
    reach_m = max(LEAST_REACH_M * scale.length, 3 * float(radii[0]), 1.5 * extent_m)
    path = Path(
        states, radii, _funnel(states, radii, narrowest_m), reach_m, _loops(states, scale), fades
    )
    wrenches = typical[:, N_STATES:][:, WRENCH_COLUMNS]
    forces = np.array(matched)[:, :, N_STATES:][:, :, FORCES.columns]
    return Typical(path, wrenches, traces[central], rows[central], indices, forces, shares)


def detour_m(track: Track) -> float:
    """How much further a demonstration's tool went than straight from one gripper action to the
    next, with its hardest press, and how far its loads slipped, counted too."""
    track = track.standard
    poses = track.even.poses()
    states = smooth(np.hstack([poses[:, :3], 2 * LEVER_M * same_sign(poses[:, 3:])]), 0.1 * RATE_HZ)
    corners = states[[0, *(action.first_row for action in track.actions), -1]]
    pressed_n = np.linalg.norm(smooth(track.even.columns(FORCE), 0.1 * RATE_HZ), axis=1).max()
    detour_m = arc_lengths(states)[-1] - arc_lengths(corners)[-1] + M_PER_N * pressed_n
    for hold in (each for each in holds_of(track) if each.object and each.moved):
        grips_m = np.linalg.norm(track.even.poses(hold.object)[:, :3] - poses[:, :3], axis=1)
        detour_m += np.ptp(grips_m[hold.closing.due_row : hold.last_row + 1])
    return float(detour_m)


def _evenly(rows: np.ndarray) -> Array:
    """(m,) fractional rows, one for each `PATH_STEP_S` of the (n,) rows, and at least four."""
    count = max(round(len(rows) / RATE_HZ / PATH_STEP_S) + 1, 4)
    return np.asarray(np.interp(np.linspace(0, len(rows) - 1, count), np.arange(len(rows)), rows))


def _curve(trace: Trace, rows: Array) -> Array:
    """(m, 6 + signals) the trace's smoothed states in m and signals, at (m,) fractional rows."""
    first, margin = trace.piece.first_row, 10
    around = slice(max(first - margin, 0), trace.piece.last_row + 1 + margin)
    values = smooth(np.hstack([trace.states[around], trace.signals[around]]), 0.03 * RATE_HZ)
    known = around.start + np.arange(len(values))
    return np.column_stack([np.interp(rows, known, column) for column in values.T])


def _alignment_key(curve: Array, scale: Scale, *, use_force: bool) -> Array:
    """(m, 10) what is warped of a `_curve`: state, force and gripper opening, all scaled to m."""
    states, signals = curve[:, :N_STATES], curve[:, N_STATES:]
    forces = use_force * M_PER_N / scale.force * signals[:, FORCES.columns]
    others = np.hstack([forces, M_PER_OPENING * signals[:, OPENING.columns]])
    return np.hstack([states, scale.length * others])


def _shares(curves: Array, central: int, weights: Array, width_m: float) -> Array:
    """(traces, M) the share of each of `curves` (traces, M, 6) in the mode next to the `central`.

    The mode is found by mean shift, with `weights` (traces,) and a Gaussian kernel of `width_m`.
    """
    mode = curves[central]
    for _ in range(3):
        near = np.exp(-np.square((curves - mode) / width_m).sum(axis=2) / 2)
        shares = weights[:, None] * near / (weights @ near)
        mode = np.einsum("dm,dmc->mc", shares, curves)
    return np.asarray(shares)


def _from_the_same_start(key: Array, other: Array, fades: Fades) -> list[Array]:
    """Versions of `key` (m, 10), in m, that start where `other` (n, 10) does.

    The same motion from another place matches once the offset is faded out: evenly, or as the
    demonstrations fade it.
    """
    evenly = np.outer(1 - travelled_share(key), other[0] - key[0])
    demonstrated = evenly.copy()
    for axis, window in enumerate(fades):
        demonstrated[:, axis] = (
            fading(key[:, :3], window) * evenly[0, axis] if window else evenly[:, axis]
        )
    return [key + evenly, key + demonstrated] if any(fades) else [key + evenly]


def _distance(first: Array, second: Array) -> float:
    """The dynamic time warping distance in m between (m, 10) and (n, 10) alignment keys."""
    stride = -(-max(len(first), len(second)) // MOST_COMPARED)
    return float(np.sqrt(stride * warp(first[::stride], second[::stride])[1]))


def _go_roundabout(curves: Sequence[Array]) -> np.ndarray:
    """(traces,) whether a `_curve` makes a far longer detour than the most direct one."""
    lengths_m = np.array([arc_lengths(curve[:, :3])[-1] for curve in curves])
    detours_m = lengths_m - [np.linalg.norm(curve[-1, :3] - curve[0, :3]) for curve in curves]
    return np.asarray(detours_m > detours_m.min() + ROUNDABOUT * lengths_m[detours_m.argmin()])


def _medoid(keys: Sequence[Array], weights: Array, ranks: Sequence[tuple[object, ...]]) -> int:
    """The index of the (m, 10) key with the least distance to the others, by `weights` (traces,),
    among those with the lowest of the `ranks`."""
    apart = np.array([[_distance(a, b) for b in keys] for a in keys]) @ weights
    return min(range(len(keys)), key=lambda i: (ranks[i], apart[i]))


def _loops(states: Array, scale: Scale) -> bool:
    """Whether two of the (M, 6) states in m are far closer in space than along the path."""
    travelled = arc_lengths(states)
    some = slice(None, None, -(-len(states) // (4 * MOST_COMPARED)))
    along_path_m = np.abs(travelled[some, None] - travelled[some])
    return bool(np.any(along_path_m > 0.05 * scale.length + 5 * cdist(states[some], states[some])))


def _funnel(states: Array, radii: Array, narrowest_m: float) -> Array:
    """(M,) the share of a start offset that may be left, from states (M, 6) and radii (M,) in m.

    It falls sooner than by default if the demonstrations converge sooner. It is a smooth fade all
    the same, as each wobble of the radii would become a swerve in a run that starts far off.
    """
    funnel = fading(states)
    if radii[0] <= 2 * radii[-1] + narrowest_m:
        return funnel
    wanted = np.minimum(funnel, np.minimum.accumulate((radii - radii[-1]) / (radii[0] - radii[-1])))
    fades = (fading(states, (0.0, end)) for end in np.linspace(0.1, FUNNEL_SHARE, 13))
    return min(fades, key=lambda each: np.square(each - wanted).sum())
