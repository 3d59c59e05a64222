"""How far apart the routes of whole demonstrations lie (Eiband, §7.2.2)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation

from ...cython_ext.alignment import warp
from ...fitting.holds import holds_of
from ...fitting.track import Track
from ...model.channels import LEVER_M
from ...model.frozen import Array

STRIDE = 5
POINTS, BAND = 80, 24
"""Routes are compared at `POINTS` points each, and time warping shifts them by at most `BAND`."""
ACTION_M = 0.3
"""How far apart two demonstrations are while one has worked the gripper once more."""
NEAR_OBJECT_M = 0.25
"""Within this distance the tool moves with an object, rather than staying put in the base frame."""
CONVERGING = (0.3, 0.8)
"""Between these shares of a route, a difference between the starts ceases to explain a gap."""


def route_distances(tracks: Sequence[Track]) -> tuple[Array, float]:
    """(N, N) root-mean-square distances between the tracks' routes, and the task's size, in m.

    The size is the median over routes of the root-mean-square distance from the route's centre.
    """
    curves = _curves(tracks)
    distances = np.zeros((len(tracks), len(tracks)))
    for a, b in combinations(range(len(tracks)), 2):
        distances[a, b] = distances[b, a] = _distance(curves[a], curves[b])
    return distances, float(np.median([np.sqrt(c[:, :3].var(axis=0).sum()) for c in curves]))


def _distance(first: Array, second: Array) -> float:
    """The RMS gap between two (POINTS, C) curves, in m, less what their starts explain."""
    pairs, _ = warp(first, second, band=BAND)
    gaps_m = np.linalg.norm(first[pairs[:, 0]] - second[pairs[:, 1]], axis=1)
    explained_m = gaps_m[0] * np.interp(pairs.mean(axis=1) / POINTS, CONVERGING, (1.0, 0.0))
    return float(np.sqrt(np.square(np.maximum(gaps_m - explained_m, 0.0)).sum() / POINTS))


def _curves(tracks: Sequence[Track]) -> list[Array]:
    """The (POINTS, C) curve of each track, in m."""
    names = sorted(tracks[0].even.objects)
    layouts = np.array(
        [[track.even.rows(slice(1)).poses(name)[0, :3] for name in names] for track in tracks]
    )
    layouts = layouts.reshape(len(tracks), len(names), 3)
    return [
        _curve(track, layout, layouts.mean(axis=0))
        for track, layout in zip(tracks, layouts, strict=True)
    ]


def _curve(track: Track, layout: Array, usual_layout: Array) -> Array:
    """(POINTS, C) points evenly along a route, bent as if the objects had lain in their usual
    places.

    The columns, all in m, are position, orientation, the place of the last gripper action and the
    count of actions. `layout` and `usual_layout` are (objects, 3) initial positions in m.
    """
    rows = np.arange(0, len(track.even), STRIDE)
    poses = track.even.rows(rows).poses()
    closeness = (NEAR_OBJECT_M / (np.linalg.norm(poses[:, None, :3] - layout, axis=2) + 0.01)) ** 4
    positions = (
        poses[:, :3] + closeness @ (usual_layout - layout) / (1 + closeness.sum(axis=1))[:, None]
    )
    # The tool turns about the vertical with the objects, if there are any.
    axes = Rotation.from_quat(poses[:, [4, 5, 6, 3]]).as_matrix()[:, 2 if len(layout) else 0 :]
    turns = axes.reshape(len(rows), -1) * LEVER_M / np.sqrt(2)
    holds = holds_of(track)
    actions = np.array([row for each in holds for row in each.rows], dtype=np.intp)
    action_counts = actions.searchsorted(rows)
    # Where the gripper was last worked matters more than the brief stay there would count.
    places = np.vstack([np.zeros(3), positions[actions // STRIDE]])
    curve = np.column_stack([positions, turns, places[action_counts], ACTION_M * action_counts])
    steps = np.linalg.norm(np.diff(curve[:, :-4], axis=0, prepend=curve[:1, :-4]), axis=1) + 1e-6
    travelled = (steps * track.active[rows] + 0.02 * np.diff(action_counts, prepend=0)).cumsum()
    evenly = travelled.searchsorted(np.linspace(0, travelled[-1], POINTS))
    return np.asarray(curve[np.minimum(evenly, len(rows) - 1)])
