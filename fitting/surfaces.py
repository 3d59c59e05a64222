"""Finding the surfaces that a skill slides on, along whose normals a run goes by force."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ..model.channels import FORCE
from ..model.frozen import Array
from ..model.measurements.scale import UNTOUCHED_SHARE
from ..recordings.sampling.signals import RATE_HZ, smooth
from .paths import Typical
from .sensor import in_base
from .traces import Trace

SLIDING_M_S, SHORTEST_M = 0.01, 0.03
"""The tool slides on something if it goes this fast across a force, for this far."""
NEAR_M, NEAR_S = 0.012, 1.0
"""A surface may be met this far, and this long, before or after a demonstration's contact."""


def fit_surfaces(traces: Sequence[Trace], typical: Typical) -> Array | None:
    """(M, 4) the surface at each state of the path: its normal towards the tool, and the tool's
    height along that when it touches, in the skill's frame. Zero where the traces agree on none,
    and None if that is everywhere."""
    tracks = [trace.piece.track for trace in traces]
    if not all(track.even.has(*FORCE) and not track.take.hand_n for track in tracks):
        return None
    pairs = zip(traces, typical.indices, strict=True)
    found = np.array([typical.along(trace, at, _surfaces(trace)) for trace, at in pairs])
    normals = found[..., :3].mean(axis=0)
    sizes = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = normals / np.maximum(sizes, 1e-9) * (sizes > 0.9)
    heights_m = np.sum(normals * typical.path.states[:, :3], axis=1) - found[..., 3].mean(axis=0)
    return np.column_stack([normals, heights_m * normals.any(axis=1)]) if normals.any() else None


def _surfaces(trace: Trace) -> Array:
    """(N, 4) for each row of the track, the normal in the skill's frame of a surface that is slid
    on then or about then, and the tool's height above that in m."""
    track, scale = trace.piece.track, trace.piece.track.scale
    into = Rotation.from_quat(np.roll(trace.origin.quat_wxyz, -1)).inv()
    forces, positions = in_base(track.even), trace.states[:, :3]
    hanging = forces @ track.take.down > np.linalg.norm(forces, axis=1) / 2
    forces, velocities = into.apply(forces), smooth(trace.signals[:, :3], 0.1 * RATE_HZ)
    speeds = np.linalg.norm(velocities, axis=1)
    ahead = velocities / np.maximum(speeds, 1e-9)[:, None]
    along_n = np.sum(forces * ahead, axis=1)
    across = forces - along_n[:, None] * ahead
    across_n = np.linalg.norm(across, axis=1)
    sliding = (speeds > SLIDING_M_S * scale.length) & ~hanging
    sliding &= across_n > np.maximum(scale.contact_n, np.abs(along_n))
    touching = (np.linalg.norm(forces, axis=1) > UNTOUCHED_SHARE * scale.contact_n) & ~hanging
    contacts, found = ndimage.label(touching)[0], np.zeros((len(forces), 4))
    for (rows,) in ndimage.find_objects(contacts):
        slid = rows.start + np.flatnonzero(sliding[rows])
        if speeds[slid].sum() / RATE_HZ < SHORTEST_M * scale.length:
            continue
        reach = round(NEAR_S * RATE_HZ)
        near = np.arange(max(rows.start - reach, 0), min(rows.stop + reach, len(forces)))
        nearest = slid[np.minimum(slid.searchsorted(near), len(slid) - 1)]
        normals = across[nearest] / across_n[nearest, None]
        touched = near.clip(rows.start, rows.stop - 1)
        above_m = np.sum(normals * (positions[near] - positions[touched]), axis=1)
        level_m = np.sum(normals * (positions[near] - positions[nearest]), axis=1)
        close = np.abs(level_m) < NEAR_M * scale.length
        found[near[close]] = np.column_stack([normals, above_m])[close]
    return found
