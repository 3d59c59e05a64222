"""Fits the conditions that hold before and after one variant of a skill."""

from collections.abc import Sequence

import numpy as np

from ...model.objects.situation import BASE, TOOL, Situation
from ...model.statistics.gaussians import HALVES, SCALES, log_map, mean_of
from .examples import Example
from .variants import Conditions

MOVED_M = 0.015
"""An object whose pose changes by more than this, with 4° as 1 cm, was moved."""
TOOL_FLOORS = (0.15, 0.15, 0.15, 0.45, 0.45, 0.45)
OBJECT_FLOORS = (0.1, 0.1, 0.1, 0.14, 0.14, 0.6)
GRIP_FLOORS = (0.008, 0.008, 0.008, 0.12, 0.12, 0.12)
"""The least standard deviations in m and rad: of the tool, of an object, and of the grip. Where
things lie and which direction they face may differ far more than a few demonstrations show; which
side is up, and how a thing is held, may not."""


def moved_in(examples: Sequence[Example]) -> list[str]:
    """The objects that any example holds or moves, among those that all examples have."""
    names = {name for each in examples for name in each.held if name}
    for each in examples:
        for name, pose in each.before.objects.items():
            if np.linalg.norm(log_map(pose, each.after.objects[name])) > MOVED_M:
                names.add(name)
    return sorted(names.intersection(*(each.before.objects for each in examples)))


def fit_conditions(
    situations: Sequence[Situation], objects: Sequence[str], held: str | None
) -> Conditions:
    """Fits a Gaussian to the pose of the tool and of each object in the base frame, and to the
    tool's pose relative to the `held` object."""
    floors = {(TOOL, BASE): TOOL_FLOORS, **{(name, BASE): OBJECT_FLOORS for name in objects}}
    floors |= {(TOOL, held): GRIP_FLOORS} if held in objects and held else {}
    poses = np.array([situation.relations(list(floors)) for situation in situations])
    away = log_map(means := mean_of(poses), poses)
    scatter = np.einsum("nri,nrj->rij", away, away) / max(len(poses) - 1, 1)
    spreads = np.array(list(floors.values())) * SCALES
    covariances = np.square(spreads)[:, :, None] * np.eye(6)
    for half in HALVES:
        covariances[:, half, half] += scatter[:, half, half]
    holding = {situation.holding for situation in situations}
    precisions = np.linalg.inv(covariances).astype(np.float64)
    return Conditions(
        tuple(floors), means, precisions, holding.pop() if len(holding) == 1 else None
    )
