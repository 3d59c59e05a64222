"""One variant of a skill: its components, its precondition and its effect."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from msgspec import field

from ...model.channels import LEVER_M, N_MEASURED
from ...model.frozen import Array, Frozen, Positive, Shapes
from ...model.measurements.pose import Pose
from ...model.objects.frame import Frame
from ...model.objects.situation import BASE, Situation
from ...model.skills.gripper import GripperAction
from ...model.skills.kinds import Motion
from ...model.statistics.gaussians import HALVES, Gaussians, log_map

SIGMAS = 4.0
"""A relation holds within this many standard deviations of its mean."""


class Conditions(Frozen, frozen=True):
    """How things stand as a skill begins, or as it ends: a Gaussian for each relation."""

    relations: tuple[tuple[str, str], ...]
    """Pairs of a subject and the frame that its pose is given in."""
    means: Array
    precisions: Array
    holding: bool | None

    shapes: ClassVar[Shapes] = {"relations": ("R", 2), "means": ("R", 7), "precisions": ("R", 6, 6)}

    def distances(self, situation: Situation) -> Array:
        """(R, 2) Mahalanobis distances of position and of orientation."""
        away = log_map(self.means, situation.relations(self.relations))
        squares = away * (self.precisions @ away[:, :, None])[:, :, 0]
        return np.asarray(np.sqrt(np.maximum(squares.reshape(-1, 2, 3).sum(axis=2), 0.0)))

    def misfit(self, situation: Situation) -> float:
        """How badly the situation fits the conditions. Above 1, they do not hold."""
        furthest = float(self.distances(situation).max()) / SIGMAS
        return furthest + 1e3 * self._gripper_is_wrong(situation)

    def out_of_place(self, situation: Situation) -> str:
        """What in the situation fits the conditions least, in words."""
        if self._gripper_is_wrong(situation):
            return f"the gripper holds {'nothing' if self.holding else 'something'}"
        distances = self.distances(situation)
        worst, half = np.unravel_index(distances.argmax(), distances.shape)
        (subject, frame) = self.relations[worst]
        seen = situation.relations(self.relations)[worst]
        away = float(np.linalg.norm(log_map(self.means[worst], seen)[HALVES[half]]))
        how_far = f"turned {math.degrees(away / LEVER_M):.0f}°" if half else f"{100 * away:.0f} cm"
        if frame != BASE:
            return f"the grip on {frame} is {how_far} from how it was shown"
        return (
            f"{subject or 'the tool'} is {how_far} from {'how' if half else 'where'} it was shown"
        )

    def divergence(self, other: Conditions) -> float:
        """The Kullback-Leibler divergence from `other`, summed over the relations of both."""
        total = 0.0
        for relation in set(self.relations) & set(other.relations):
            own, theirs = self.relations.index(relation), other.relations.index(relation)
            away = log_map(other.means[theirs], self.means[own])
            precision = other.precisions[theirs]
            ratio = np.linalg.solve(self.precisions[own], precision)
            total += (ratio.trace() - 6 - np.linalg.slogdet(ratio)[1] + away @ precision @ away) / 2
        return round(float(total), 9)

    def _gripper_is_wrong(self, situation: Situation) -> bool:
        return {self.holding, situation.holding} == {True, False}


class Variant(Frozen, frozen=True):
    """One branch of a hidden semi-Markov model: components that follow one another."""

    name: str
    share: Positive
    """The share of the demonstrations that are of this variant."""
    components: Gaussians
    durations_s: Array
    """(K, 2) the mean and the standard deviation of each component's duration."""
    measured: Array = field(name="felt")
    """(K, 8) each component's mean wrench in N and Nm, gripper as a share of its widest opening,
    and grasp."""
    spreads: Array
    """(K, 8) the standard deviations of those signals."""
    gripper: tuple[GripperAction, ...]
    """The gripper actions, timed as if each component took its mean duration."""
    stops: Gaussians
    """The tool's pose as each gripper action begins and ends, and lastly as the skill ends."""
    at_rest: bool
    before: Conditions
    after: Conditions
    moved: tuple[str, ...]
    effects: Gaussians
    """Where the tool and then each object that is `moved` end up, from the frames at the start."""

    shapes: ClassVar[Shapes] = {
        "durations_s": ("K", 2),
        "measured": ("K", N_MEASURED),
        "spreads": ("K", N_MEASURED),
    }

    def effect(self, situation: Situation, frames: Sequence[Frame]) -> Situation:
        """The situation that is predicted after the variant, if it begins in `situation`."""
        tool, *moved = (
            Pose(*row) for row in self.effects.product(situation.origins(frames))[0].tolist()
        )
        objects = {**situation.objects, **dict(zip(self.moved, moved, strict=True))}
        return Situation(tool, objects, self.after.holding)


class VariantMotion(Motion, frozen=True):
    """What a planner needs of a skill: its frames and its variants."""

    frames: tuple[Frame, ...]
    variants: tuple[Variant, ...] = field(name="ways")
