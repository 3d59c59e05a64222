"""Grouping demonstrations that do a task in the same way (Eiband, §7.2.2)."""

from collections.abc import Sequence

import numpy as np
from dtaidistance import dtw
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.transform import Rotation

from ...fitting.frames import least_spread
from ...fitting.pieces import Piece, moved_by
from ...fitting.track import Track
from ...model.channels import GRASP, LEVER_M
from ...model.frozen import Array

STRIDE = 5
POINTS, BAND = 80, 24
"""Each demonstration is compared at so many points along its way, no further apart than the band.
As much of its beginning is free, since recordings start where the tool happens to be."""
ACTION_M = 0.3
"""How far apart two demonstrations are while one has worked the gripper once more."""
NEAR_OBJECT_M = 0.25
"""Within this distance the tool moves with an object, rather than staying put in the base frame."""
APART_SHARE, APART_M = 0.6, 0.04
"""Groups differ if they are this share of the task's size apart, and at least this far..."""
CLEAR_GAP = 2.5
"""...or at least that far, and this many times further than any two within a group."""
FEWEST_ALIKE = 3
"""Of two ways, neither is the usual one, and the way between them was never shown."""
SAME_END_M = 0.04


def group(tracks: Sequence[Track], count: int | None = None) -> list[list[int]]:
    """The indices of the tracks in each solution."""
    if len(tracks) == 1 or count == 1:
        return [list(range(len(tracks)))]
    curves = _curves(tracks)
    distances = dtw.distance_matrix_fast(
        curves, window=BAND, psi=(BAND, 0, BAND, 0), compact=True, use_ndim=True, parallel=False
    )
    merges = linkage(np.array(distances) / np.sqrt(POINTS), "single")
    size_m = float(np.median([np.sqrt(curve[:, :3].var(axis=0).sum()) for curve in curves]))
    labels = cut_tree(merges, count or _count(merges[:, 2], size_m))[:, 0]
    groups = [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]
    return groups if count or len(tracks) < FEWEST_ALIKE else _without_strays(tracks, groups)


def _without_strays(tracks: Sequence[Track], groups: list[list[int]]) -> list[list[int]]:
    """A way that was shown once, and leaves the objects as another does, is that one with noise."""
    kept: list[list[int]] = []
    for each in sorted(groups, key=len, reverse=True):
        alike = (k for k in kept if _end_alike([tracks[index] for index in (*k, *each)]))
        if len(each) == 1 and (other := next(alike, None)) is not None:
            other += each
        else:
            kept.append(list(each))
    return sorted(map(sorted, kept))


def _end_alike(tracks: Sequence[Track]) -> bool:
    """Whether they move the same objects, and end at one place with the gripper alike. With a
    grasp signal to decide by, grasping again is a way of its own."""
    wholes = [Piece(track, 0, len(track.even) - 1) for track in tracks]
    moved = {tuple(moved_by([whole])) for whole in wholes}
    gripping = {(t.grasping_at(last), len(t.actions) * t.even.has(GRASP)) for t, _, last in wholes}
    if not tracks[0].even.objects or len(moved) > 1 or len(gripping) > 1:
        return False
    return least_spread(wholes) < SAME_END_M


def _count(heights: Array, size_m: float) -> int:
    below = np.concatenate([[np.inf], heights[:-1]])
    apart = (heights > APART_M) & ((heights > APART_SHARE * size_m) | (heights > CLEAR_GAP * below))
    return 1 + (len(heights) - int(apart.argmax()) if apart.any() else 0)


def _curves(tracks: Sequence[Track]) -> list[Array]:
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
    """Evenly along the way, and bent as if the objects had lain in their usual places."""
    rows = np.arange(0, len(track.even), STRIDE)
    poses = track.even.rows(rows).poses()
    closeness = (NEAR_OBJECT_M / (np.linalg.norm(poses[:, None, :3] - layout, axis=2) + 0.01)) ** 4
    positions = (
        poses[:, :3] + closeness @ (usual_layout - layout) / (1 + closeness.sum(axis=1))[:, None]
    )
    # The tool turns about the vertical with the objects, if there are any.
    axes = Rotation.from_quat(poses[:, [4, 5, 6, 3]]).as_matrix()[:, 2 if len(layout) else 0 :]
    turns = axes.reshape(len(rows), -1) * LEVER_M / np.sqrt(2)
    actions = np.array([action.due_row for action in track.actions], dtype=np.intp)
    worked = actions.searchsorted(rows)
    # Where the gripper was last worked matters more than the brief stay there would count.
    places = np.vstack([np.zeros(3), positions[actions // STRIDE]])
    curve = np.column_stack([positions, turns, places[worked], ACTION_M * worked])
    steps = np.linalg.norm(np.diff(curve[:, :-4], axis=0, prepend=curve[:1, :-4]), axis=1) + 1e-6
    way = (steps * track.active[rows] + 0.02 * np.diff(worked, prepend=0)).cumsum()
    return np.ascontiguousarray(
        curve[np.minimum(way.searchsorted(np.linspace(0, way[-1], POINTS)), len(rows) - 1)]
    )
