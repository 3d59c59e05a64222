"""Checks each stored part of a task on its own."""

import math
from collections.abc import Iterable

import numpy as np

from ...frozen import Array, Frozen
from ...measurements.pose import FURTHEST_M, Pose
from ...measurements.tool import ToolWeight
from ...objects.frame import Frame
from ...objects.world import World
from ...statistics.dynamics import Dynamics
from ...statistics.gaussians import Gaussians
from ...statistics.mixture import Mixture

LARGEST = 1e30
"""Products of numbers below this do not overflow."""


def check_part(part: Frozen) -> None:
    """Raises ValueError unless a part's arrays have their declared shapes and plausible values.

    The parts that it contains are checked too.
    """
    sizes: dict[str, int] = {}
    for name, wanted in part.shapes.items():
        if (array := getattr(part, name)) is None:
            continue
        shape = np.shape(array)
        bound = [
            want if isinstance(want, int) else sizes.setdefault(want, max(size, 1))
            for want, size in zip(wanted, shape, strict=False)
        ]
        require(len(shape) == len(wanted) and [*shape] == bound, f"{name} has the shape {shape}")
    for name in part.__struct_fields__:
        for each in _items(getattr(part, name)):
            if isinstance(each, Frozen):
                check_part(each)
            elif isinstance(each, Pose):
                _require_poses(each)
            elif isinstance(each, np.ndarray | float | int):
                require(
                    bool(np.all(np.abs(np.asarray(each, dtype=np.float64)) < LARGEST)),
                    f"{name} is out of range",
                )
    if isinstance(part, Dynamics):
        probabilities = np.vstack([part.start, part.transitions])
        require(
            probabilities.min() >= 0 and np.allclose(probabilities.sum(axis=1), 1),
            "probabilities do not add up to 1",
        )
        require(bool(np.isfinite(part.log_scales).all()), "a mode has no noise")
    if isinstance(part, Gaussians):
        check_gaussians(part.means, part.precisions)
    if isinstance(part, Frame) and part.sideways is not None:
        require(abs(math.hypot(*part.sideways) - 1) < 1e-3, "a frame's direction is absurd")
    if isinstance(part, ToolWeight | World) and part.down is not None:
        require(abs(math.hypot(*part.down) - 1) < 1e-3, "gravity's direction is absurd")
    if isinstance(part, Mixture):
        require(bool((part.weights > 0).all()), "a mixture has a weight of zero")
        part.regressor()


def check_gaussians(means: Array, precisions: Array) -> None:
    """Raises ValueError unless (..., 7) means are poses and (..., 6, 6) precisions are positive."""
    require(bool((np.linalg.eigvalsh(precisions) > 0).all()), "a Gaussian has no precision")
    _require_poses(*means.reshape(-1, 7))


def _items(value: object) -> Iterable[object]:
    if isinstance(value, dict):
        return value.values()
    return value if isinstance(value, tuple) and not isinstance(value, Pose) else [value]


def _require_poses(*poses: Pose | Array) -> None:
    """Checks that each (7,) pose has a unit quaternion and a plausible position in m."""
    for pose in np.array(poses):
        unit = abs(np.linalg.norm(pose[3:]) - 1) < 1e-3
        require(bool(unit and np.abs(pose[:3]).max() <= 2 * FURTHEST_M), "a pose is absurd")


def require(holds: bool, otherwise: str) -> None:
    """Raises ValueError with the message `otherwise`, unless the condition holds."""
    if not holds:
        raise ValueError(otherwise)
