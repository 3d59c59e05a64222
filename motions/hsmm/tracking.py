"""From a planned sequence of components to a smooth reference (Rozo et al., §V-A.2)."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ...cython_ext import manifold
from ...model import Pose
from ...model.channels import LEVER_M, ZERO
from ...model.frozen import Array
from ...model.skills.path import PATH_STEP_S
from ...model.statistics.gaussians import SCALES
from ..trajectory import Trajectory
from .planning import Stage
from .variants import Variant

EFFORT = 10.0
"""The weight of acceleration in the tracking cost: 0.3 m/s² costs as much as being one standard
deviation off."""
STOP_M = 0.0005
"""How closely the reference keeps to where the gripper is worked, and to the end."""
SETTLING_STEPS = 8
"""The path steps that are added for the reference to come to rest."""
WITHIN_M = 0.012
"""The radius of a planned skill's subgoal."""


def tracked(stages: Sequence[Stage], start: Pose, twist: Sequence[float] = ZERO) -> Trajectory:
    """The smooth trajectory through the first stage, from `start` at `twist` (m/s and rad/s).

    The second stage is tracked too, so that the speed between the two fits.
    """
    means, precisions = zip(
        *(targets(s.variant, s.stays, s.origins) for s in stages[:2]), strict=True
    )
    variant, stays = stages[0].variant, stages[0].stays
    tail = (
        np.repeat(means[-1][-1:], SETTLING_STEPS, 0),
        np.repeat(precisions[-1][-1:], SETTLING_STEPS, 0),
    )
    poses = manifold.track(
        start,
        SCALES * twist,
        np.concatenate([*means, tail[0]]),
        np.concatenate([*precisions, tail[1]]),
        LEVER_M,
        EFFORT,
        PATH_STEP_S,
    )[: len(means[0]) + 1]
    owners = np.repeat(np.arange(len(stays)), stays)
    owners = owners[np.clip(np.arange(len(poses)) - 1, 0, len(owners) - 1)]
    gripper = tuple(
        replace(
            each,
            start_s=_timed(each.start_s, variant, stays),
            end_s=_timed(each.end_s, variant, stays),
        )
        for each in variant.gripper
    )
    at_rest = variant.at_rest or len(stages) == 1
    return Trajectory(
        poses,
        variant.measured[owners],
        variant.spreads[owners],
        gripper,
        WITHIN_M,
        at_rest,
        variant.after.holding,
    )


def targets(variant: Variant, stays: Sequence[int], origins: Array) -> tuple[Array, Array]:
    """The Gaussian to track at each path step.

    Args:
        stays: The number of steps in each component.
        origins: (P, 7) the poses of the skill's frames.

    Returns:
        (N, 7) mean poses in the base frame, and (N, 6, 6) precisions in 1/m².
    """
    owners = np.repeat(np.arange(len(stays)), stays)
    owners = np.append(owners, [len(stays) - 1] * SETTLING_STEPS * variant.at_rest).astype(np.intp)
    means, precisions = (each[owners] for each in variant.components.product(origins))
    stops, firm = variant.stops.product(origins)[0], np.eye(6) / STOP_M**2
    for index, action in enumerate(variant.gripper[1:]):
        for moment_s, stop in zip((action.start_s, action.end_s), stops[2 * index :], strict=False):
            step = max(round(_timed(moment_s, variant, stays) / PATH_STEP_S) - 1, 0)
            means[step], precisions[step] = stop, firm
    last = len(owners) - 1 - SETTLING_STEPS // 2 * variant.at_rest
    means[last:], precisions[last:] = stops[-1], firm
    return means, precisions


def _timed(usual_s: float, variant: Variant, stays: Sequence[int]) -> float:
    """Converts a time at the variant's usual pace to the time in s under the planned `stays`."""
    planned_s = np.cumsum([0, *stays]) * PATH_STEP_S
    return float(np.interp(usual_s, np.cumsum([0, *variant.durations_s[:, 0]]), planned_s))
