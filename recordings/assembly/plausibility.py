"""Checks whether a force agrees with the motion, or would with another sign or frame."""

import numpy as np

from ...model.frozen import Array
from ..columns.poses import as_full_poses, rotate_vectors
from ..sampling.signals import smooth

RATE_HZ = 50.0
"""The rate at which the recording is sampled for this check."""
MOST_ROWS = 30_000
LEAST_FORCE_N = 4.0
SHORTEST_CONTACT_S, JUDGED_S = 0.3, 2.0
"""A contact lasts at least the first time, and is judged over at most the second."""
APPROACH_M = 0.03
"""The last stretch of an approach, which gives its direction. A contact yields by less than half of
this."""
CLEAR_COSINE = 0.65
"""The cosine beyond which a force is clearly along a motion, or against it."""
HAND_COSINE, FRICTION_COSINE = 0.45, 0.8
"""The cosines over a whole motion beyond which a force is a guiding hand's (along the motion) or
friction (against it)."""


def convention_warnings(t: Array, poses: Array, forces: Array, sign: str, frame: str) -> list[str]:
    """A warning if another convention fits the data clearly better than the one that was assumed.

    Args:
        t: (n,) times in s from the first sample.
        poses: (n, 7) poses or (n, 3) positions of the tool, in m.
        forces: (n, 3) in N, on the tool and in its frame if `sign` and `frame` were right.
    """
    rows = t.searchsorted(np.arange(0, min(t[-1], MOST_ROWS / RATE_HZ), 1 / RATE_HZ))
    if poses.shape[1] < 3 or len(rows) < RATE_HZ:
        return []
    poses = as_full_poses(poses[rows])
    positions = smooth(poses[:, :3], 0.04 * RATE_HZ)
    as_saved = smooth(
        rotate_vectors(poses, forces[rows]) if frame == "base" else forces[rows], 0.04 * RATE_HZ
    )
    as_saved = as_saved - as_saved[0]
    in_base = {"base": as_saved, "tool": rotate_vectors(poses, as_saved)}
    other_frame = "base" if frame == "tool" else "tool"
    other_sign = "by_tool" if sign == "on_tool" else "on_tool"
    own, other = (_contact_cosine(in_base[each], positions) for each in (frame, other_frame))
    fits = {
        f"--map wrench_sign={other_sign}": own > CLEAR_COSINE,
        f"--map wrench_frame={other_frame}": other < -CLEAR_COSINE,
        f"--map wrench_sign={other_sign} --map wrench_frame={other_frame}": other
        > CLEAR_COSINE
        >= own,
    }
    if own > -CLEAR_COSINE / 2 and any(fits.values()):
        return [
            "The force does not oppose the tool where it meets a contact or lifts a load. It would "
            f"with {' or with '.join(flags for flags in fits if fits[flags])}."
        ]
    own, other = (_motion_cosine(in_base[each], positions) for each in (frame, other_frame))
    # A hand also works against gravity and inertia, so its force is less in line than friction.
    if other > max(HAND_COSINE, own + HAND_COSINE) or other < min(
        -FRICTION_COSINE, -abs(own) - HAND_COSINE
    ):
        return [
            "The force lies along the motion, as that of friction or of a guiding hand does, only "
            f"if it is read with --map wrench_frame={other_frame}."
        ]
    return []


def _contact_cosine(forces: Array, positions: Array) -> float:
    """The mean cosine between a motion and the contact or load force that it causes. 0 if none.

    A lasting force under which the tool neither advances nor retreats is a contact's. One that
    stays once the tool has stopped rising is a load's. A guiding hand's does neither.

    Args:
        forces: (n, 3) in N along the base's axes, at `RATE_HZ`.
        positions: (n, 3) of the tool in m.
    """
    sizes = np.linalg.norm(forces, axis=1)
    firm = sizes > max(LEAST_FORCE_N, 0.3 * np.quantile(sizes, 0.98))
    cosines, ended = [], 0
    for first, stop in np.flatnonzero(np.diff(firm, prepend=False, append=False)).reshape(-1, 2):
        if stop - first < SHORTEST_CONTACT_S * RATE_HZ:
            continue
        heights = positions[first:stop, 2] - positions[first, 2]
        held = (heights > APPROACH_M) & (np.gradient(heights) <= 1e-4)
        upward = forces[first:stop, 2][held] / sizes[first:stop][held]
        if len(upward) > max(RATE_HZ, len(held) / 3) and np.abs(upward).min() > 0.9:
            cosines.append(upward.mean())
        approaches, ended = positions[first] - positions[ended:first], stop
        approaches = approaches[np.linalg.norm(approaches, axis=1) > APPROACH_M]
        if len(approaches):
            ahead = approaches[-1] / np.linalg.norm(approaches[-1])
            judged = slice(first, min(stop, first + round(JUDGED_S * RATE_HZ)))
            if np.ptp(positions[judged] @ ahead) < APPROACH_M / 2:
                cosines.append(forces[judged].sum(axis=0) @ ahead / sizes[judged].sum())
    return float(np.mean(cosines)) if cosines else 0.0


def _motion_cosine(forces: Array, positions: Array) -> float:
    """The mean cosine between force and motion, weighted by both. 0 if either is slight.

    Args:
        forces: (n, 3) in N along the base's axes.
        positions: (n, 3) of the tool in m.
    """
    steps = np.gradient(positions, axis=0)
    sizes, lengths = np.linalg.norm(forces, axis=1), np.linalg.norm(steps, axis=1)
    if sizes @ lengths <= LEAST_FORCE_N * lengths.sum() or lengths.sum() < 0.1:
        return 0.0
    return float((forces * steps).sum() / (sizes @ lengths))
