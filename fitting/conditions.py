"""Fitting a condition to a few poses, with priors that more of them overrule."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.special import chdtri, ndtri, stdtrit

from ..model import Pose
from ..model.frozen import Array
from ..model.objects.condition import ANYWHERE, Condition
from ..model.objects.frame import Symmetry
from ..model.tasks.lessons import FALSE_ALARM_RATE
from .thresholds import PRIOR_RUNS, Evidence, blend

FINEST = np.repeat([0.0003, 0.01], 3)
"""The least standard deviations of where an object ends, in m and rad."""
INSIDE = 0.85
"""A condition is widened until no pose that it was fitted to is more of a surprise than this."""


def tolerances(steps: Array, priors: Array, count: int, evidence: Evidence) -> Array:
    """(6,) for each axis, how far the next pass may lie from the mean, by Student's t.

    A few recordings are judged axis by axis, since a false success is worse than a stop. With
    more, the ellipsoid holds as many passes as the false alarm rate asks for. Only the robot's own
    runs narrow it further than the prior does.

    Args:
        steps: (n, 6) the offsets from their mean of `count` recordings, each with as many samples.
        priors: (6,) the standard deviations that are expected before any is seen.
    """
    freedom, squares = PRIOR_RUNS + count - 1, count * np.square(steps).mean(axis=0)
    quantile = stdtrit(freedom, 1 - FALSE_ALARM_RATE / 2) * math.sqrt(1 + 1 / count)
    prior = evidence.caution * quantile * np.sqrt((PRIOR_RUNS * priors**2 + squares) / freedom)
    radius = math.sqrt(chdtri(3, evidence.chance("effects"))) / ndtri(1 - FALSE_ALARM_RATE / 2)
    found = radius * quantile * np.hypot(np.sqrt(squares / max(count - 1, 1)), FINEST)
    blended = blend(prior, found, evidence.recordings)
    narrows = (priors < ANYWHERE) & bool(evidence.own_runs)
    return np.asarray(np.where(narrows, blended, np.maximum(blended, prior)))


def fit_condition(
    recordings: Sequence[Sequence[Pose]],
    axes: Pose,
    priors: Array,
    noise: Array,
    symmetry: Symmetry,
    evidence: Evidence,
) -> Condition:
    """The condition that the next recording's pose is likely to meet.

    Args:
        recordings: For each recording, as many poses, in the reference's frame.
        axes: The axes of the tolerances in that frame, with z up.
        priors: (6,) prior standard deviations along and about those axes, in m and rad.
        noise: (6,) the largest error of a single measurement, which no evidence narrows.
    """
    poses = [pose for each in recordings for pose in each]
    place, first = Pose(*poses[0].position, *axes.quat_wxyz), poses[0]
    draft = Condition(
        place, (1.0, 1.0, 1.0), (place.inverse() @ first).quat_wxyz, symmetry=symmetry
    )
    mean = np.mean([draft.step(pose) for pose in poses], axis=0)
    draft = replace(
        draft,
        place=_rounded(place @ Pose(*mean[:3])),
        quat_wxyz=_rounded(Pose(0, 0, 0, *draft.quat_wxyz).moved(mean)).quat_wxyz,
    )
    steps = np.array([draft.step(pose) for pose in poses])
    within = np.hypot(tolerances(steps, priors, len(recordings), evidence), noise)
    return including(_within(draft, within), poses)


def including(condition: Condition, poses: Sequence[Pose]) -> Condition:
    """The condition, widened along the axes that it must be for these poses to meet it."""
    within = np.reshape([condition.within_m, condition.within_rad], (2, 3))
    for step in (np.abs(condition.step(pose)).reshape(2, 3) for pose in poses):
        within = np.maximum(within, step / INSIDE)
        within *= np.maximum(np.linalg.norm(step / within, axis=1, keepdims=True) / INSIDE, 1.0)
    return _within(condition, within.ravel())


def upright(up: Sequence[float], ahead: Sequence[float]) -> Pose:
    """The orientation whose z axis is the (3,) unit vector `up`, with x nearest to `ahead`."""
    axis = np.cross((0, 0, 1), up)
    size = float(np.linalg.norm(axis))
    axis = axis / size if size > 1e-9 else np.array([1.0, 0.0, 0.0])
    tipped = Pose().moved((0, 0, 0, *(axis * math.atan2(size, up[2]))))
    x, y, _ = tipped.inverse().rotated(ahead)
    return tipped @ Pose().moved((0, 0, 0, 0, 0, math.atan2(y, x)))


def _within(condition: Condition, within: Array) -> Condition:
    x, y, z, rx, ry, rz = np.minimum(within, ANYWHERE).round(6).tolist()
    return replace(condition, within_m=(x, y, z), within_rad=(rx, ry, rz))


def _rounded(pose: Pose) -> Pose:
    return Pose._make(round(float(part), 9) for part in pose)
