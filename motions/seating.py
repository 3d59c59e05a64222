"""The way of a part into its seat, and the seat's pose for another grip."""

import math
from collections.abc import Sequence

import numpy as np

from ..cython_ext import rigid
from ..model import Pose
from ..model.channels import FORCES, HOLDING, N_MEASURED
from ..model.skills.gripper import GripperAction
from ..model.skills.path import PATH_STEP_S
from ..model.skills.seat import Seat
from .trajectory import Trajectory

INSERTING_M_S = 0.025
THRESHOLD = 4.0
THRESHOLDS = {FORCES.name: THRESHOLD, HOLDING.name: THRESHOLD}
"""The thresholds of a skill whose forces are bounded and not predicted, in standard deviations."""
MOST_ASLANT_RAD = 0.25
OVERSHOOT = 2.0
"""The monitor allows for this many times the force with which the part is pushed home."""


def ahead_m(tool: Pose, grip: Pose, axis: Sequence[float]) -> float:
    """How far a load, at `grip` in the tool frame, is ahead of the tool along a (3,) axis."""
    return float(np.dot(tool.rotated(grip.position), axis))


def backed(tool: Pose, by_m: float, axis: Sequence[float]) -> Pose:
    """The tool, drawn back along a (3,) axis."""
    return tool.moved((*(-by_m * each for each in axis), 0, 0, 0))


def backed_across(tool: Pose, by_m: float, axis: Sequence[float]) -> Pose:
    """The tool, drawn back along its own z axis, as far as that lies across a (3,) axis."""
    own = np.array(tool.rotated((0.0, 0.0, 1.0)))
    return backed(tool, by_m, (own - np.dot(own, axis) * np.array(axis)).tolist())


def tilted(tool: Pose, pointing: Sequence[float], wanted: Sequence[float]) -> Pose:
    """The tool, turned so that a load that is `pointing` one way points as `wanted`, both (3,).

    A load that is further off is not held as it was grasped, and is left alone.
    """
    turn = np.cross(pointing, wanted)
    aslant = np.dot(pointing, wanted) > math.cos(MOST_ASLANT_RAD)
    return tool.moved((0, 0, 0, *(turn * aslant).tolist()))


def way_in(
    seat: Seat,
    start: Pose,
    holding: bool | None,
    load_n: float = 0.0,
    gripper: tuple[GripperAction, ...] = (),
) -> Trajectory:
    """The straight way to the seat, for the monitor. Any force of a search is nominal on it."""
    count = max(math.ceil(start.distance_to(seat.pose) / INSERTING_M_S / PATH_STEP_S), 3) + 1
    steps = np.outer(np.linspace(0, 1, count), start.step_to(seat.pose))
    measured, spreads = np.zeros((count, N_MEASURED)), np.ones((count, N_MEASURED))
    measured[:, -1], spreads[:, -1] = bool(holding), 0.1 if holding else 1.0
    spreads[:, :3] = (OVERSHOOT * seat.pushing_n + seat.feeling_n + load_n) / THRESHOLD
    poses = rigid.displacements(start, steps)
    return Trajectory(poses, measured, spreads, gripper, seat.within_m, True, holding)
