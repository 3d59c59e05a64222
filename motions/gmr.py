"""The motion of Gaussian mixture regression (Willibald and Lee, §6.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from msgspec.structs import replace

from ..cython_ext.moving import GmrFlow
from ..model import Skill
from ..model.channels import RATE_COLUMNS, WRENCH_COLUMNS
from ..model.skills.kinds import Motion, Stepper, register
from ..model.skills.path import PATH_STEP_S
from ..model.statistics.mixture import Mixture

if TYPE_CHECKING:
    from ..fitting import Examples

MOVING_M_S = 0.02
"""Below this speed, the tool counts as standing still."""
SAME_POSE_M = 0.003
"""A path shorter than three times this counts as a standstill."""
LEEWAY_M = 0.01
"""How far the regression may lead from the path. Beyond that lie averages that nobody showed."""
ASTRAY_SHARE = 0.15
"""The share of the path's length on which the regressed velocity may point away from the path."""


@register
class GmrMotion(Motion, frozen=True, tag="gmr"):
    """Gaussian mixture regression of velocity and wrench on the tool's state."""

    mixture: Mixture

    starts_midway: ClassVar[bool] = True

    @classmethod
    def fit(cls, examples: Examples) -> GmrMotion:
        return cls(examples.mixture)

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        skill, why = super().learn(examples), why_pose_is_not_enough(examples)
        return replace(
            skill, warnings=(f"{why}, which suits a DMP better than GMR",) if why else ()
        )

    def start(self, skill: Skill, progress_s: float) -> Stepper:
        path, regressor = skill.path, self.mixture.regressor()
        slopes, radii_m = (
            path.slopes(path.states),
            path.radii_m.clip(0, LEEWAY_M * skill.scale.length),
        )
        return GmrFlow(path.states, slopes, PATH_STEP_S, progress_s, radii_m, regressor)


def why_pose_is_not_enough(examples: Examples) -> str | None:
    """Why the tool's state does not determine what comes next, as GMR needs it to. None if it
    does."""
    if len(examples.gripper) > 1:
        return "the gripper moves"
    path = examples.path
    states, taught = path.states, path.slopes(path.states)
    speeds = np.linalg.norm(taught, axis=1)
    if speeds.sum() * PATH_STEP_S < 3 * SAME_POSE_M:
        return "the tool stands still"
    if path.loops:
        return "the path comes back on itself"

    regressor = examples.mixture.regressor()
    expected, *_ = regressor.query_batch(states)
    velocities = expected[:, RATE_COLUMNS]
    along = np.einsum("ij,ij->i", velocities, taught)
    astray = (along < 0.7 * speeds * np.linalg.norm(velocities, axis=1)) & (speeds > MOVING_M_S)
    if speeds[astray].sum() > ASTRAY_SHARE * speeds.sum():
        return "regression on the pose leads away from the path"

    forces = examples.wrenches[:, :3]
    miss = np.linalg.norm(expected[:, WRENCH_COLUMNS][:, :3] - forces, axis=1)
    unexplained = (miss > 3 + 0.2 * np.linalg.norm(forces, axis=1).max()) & (speeds < MOVING_M_S)
    return (
        "the force changes while the tool stands still"
        if unexplained.sum() * PATH_STEP_S > 0.15
        else None
    )
