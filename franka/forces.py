"""The forces on an FR3: its reflexes' thresholds, its wrench, and the load that it bears.

Wrenches are (6,) in N and Nm, and are about the tool.
"""

from collections.abc import Sequence

import numpy as np

from ..model import Command, Pose
from ..model.frozen import Array
from ..runtime.limits import Limits

STRONGEST_NM = (87.0,) * 4 + (12.0,) * 3
LEVERS_M = 0.86, 0.86, 0.55, 0.54, 0.14, 0.14, 0.0
"""How far the flange can be from each joint's axis."""
NEAR_SINGULAR = 0.1
"""The Jacobian's smallest singular value, below which the robot may give no wrench."""
ESTIMATE_DAMPING = 0.02
"""Bounds the force that 1 Nm of error in the joints' torques can look like to 25 N."""


def joint_reflexes_nm(limits: Limits, tool_length_m: float) -> list[float]:
    """(7,) the largest torques that a wrench within the measured limits can put on the joints.
    Unlike the reflexes at the tool, these act near a singularity too."""
    return [
        min(limits.measured_force_n * (lever_m + tool_length_m) + limits.measured_torque_nm, most)
        for lever_m, most in zip(LEVERS_M, STRONGEST_NM, strict=True)
    ]


def wrench_on_tool(
    exerted: Sequence[float], external_nm: Sequence[float], tool: Pose, jacobian: Array
) -> tuple[float, ...]:
    """What the surroundings exert on the tool, in the tool frame.

    Near a singularity the robot's own estimate is all zeros, and one is made from the joints.

    Args:
        exerted: The robot's estimate of what it exerts, in the tool frame.
        external_nm: (7,) its estimate of the joint torques with which it does.
        jacobian: (6, 7) the tool's, along the base's axes.
    """
    if not any(exerted):
        square = jacobian @ jacobian.T
        if np.linalg.eigvalsh(square)[0] < NEAR_SINGULAR**2:
            damped = square + ESTIMATE_DAMPING**2 * np.eye(6)
            in_base = np.linalg.solve(damped, jacobian @ external_nm).tolist()
            exerted = _turned(tool.inverse(), in_base).tolist()
    return tuple([-float(part) for part in exerted])


def bearing(
    last: Command, tool: Pose, measured: Sequence[float], stiffness: tuple[float, float]
) -> tuple[float, ...]:
    """The share of what the `last` command exerts that holds a load up, in the tool frame.

    That is the upward force, and the torques about level axes, as far as the `measured` wrench (in
    the tool frame) opposes them. A tool that presses down or sideways bears nothing.
    """
    spring = np.repeat(stiffness, 3) * tool.step_to(last.pose)
    exerted, needed = spring + _turned(tool, last.wrench), -_turned(tool, measured)
    borne = np.clip(exerted, np.minimum(needed, 0), np.maximum(needed, 0)) * (0, 0, 1, 1, 1, 0)
    return tuple(_turned(tool.inverse(), borne * (borne[2] > 0)).tolist())


def _turned(pose: Pose, wrench: Sequence[float] | Array) -> Array:
    return np.array([*pose.rotated(wrench[:3]), *pose.rotated(wrench[3:])])
