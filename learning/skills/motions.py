"""Fitting a skill's motion, and choosing its kind."""

import numpy as np

from ...cython_ext.moving import DMP_FREQUENCY_RAD_S, activations
from ...model.channels import RATE_COLUMNS, WRENCH_COLUMNS
from ...model.frozen import Array
from ...model.motions import DmpMotion, GmrMotion
from ...model.path import PATH_STEP_S, Path

MOTIONS = ("auto", "gmr", "dmp", "hsmm", "touch")
BASIS_PER_S = 12.0
MOVING_M_S = 0.02
SAME_POSE_M = 0.003
ASTRAY_SHARE = 0.15


def choose_motion(
    asked: str, gmr: GmrMotion, path: Path, wrenches: Array, works_gripper: bool
) -> tuple[GmrMotion | DmpMotion, tuple[str, ...]]:
    """The motion, and any doubt about the one that was asked for."""
    objection = (
        "the gripper moves" if works_gripper else _why_pose_is_not_enough(gmr, path, wrenches)
    )
    if asked == "dmp" or (asked != "gmr" and objection):
        return _fit_dmp(path, wrenches), ()
    return gmr, (f"{objection}, which suits a DMP better than GMR",) if objection else ()


def _fit_dmp(path: Path, wrenches: Array) -> DmpMotion:
    """Least squares on the forcing term, which follows from the DMP's own equation."""
    omega, goal = DMP_FREQUENCY_RAD_S, path.states[-1].copy()
    velocities = path.slopes(path.states)
    forcing = path.slopes(velocities) / omega**2 + 2 * velocities / omega + path.states - goal
    count = max(round(BASIS_PER_S * path.duration_s), 2)
    basis = np.array([activations(phase, count) for phase in np.linspace(0, 1, len(forcing))])
    weights = np.linalg.solve(
        basis.T @ basis + 1e-6 * np.eye(count), basis.T @ np.hstack([forcing, wrenches])
    )
    return DmpMotion(goal, weights)


def _why_pose_is_not_enough(motion: GmrMotion, path: Path, wrenches: Array) -> str | None:
    """Why the state does not determine what comes next, if it does not."""
    states, taught = path.states, path.slopes(path.states)
    speeds = np.linalg.norm(taught, axis=1)
    if speeds.sum() * PATH_STEP_S < 3 * SAME_POSE_M:
        return "the tool stands still"
    if path.loops:
        return "the path comes back on itself"

    regressor = motion.mixture.regressor()
    expected, *_ = regressor.query_batch(states)
    velocities = expected[:, RATE_COLUMNS]
    along = np.einsum("ij,ij->i", velocities, taught)
    astray = (along < 0.7 * speeds * np.linalg.norm(velocities, axis=1)) & (speeds > MOVING_M_S)
    if speeds[astray].sum() > ASTRAY_SHARE * speeds.sum():
        return "regression on the pose leads away from the path"

    forces = wrenches[:, :3]
    miss = np.linalg.norm(expected[:, WRENCH_COLUMNS][:, :3] - forces, axis=1)
    unexplained = (miss > 3 + 0.2 * np.linalg.norm(forces, axis=1).max()) & (speeds < MOVING_M_S)
    return (
        "the force changes while the tool stands still"
        if unexplained.sum() * PATH_STEP_S > 0.15
        else None
    )
