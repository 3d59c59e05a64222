"""Judging one more pass by a skill that has not learned from it."""

import numpy as np

from ..model import Skill
from ..model.channels import MODALITIES
from ..model.tasks.lessons import Marks
from ..recordings.sampling.signals import RATE_HZ
from .calibration import drift_of, worst_distances
from .pieces import Piece
from .traces import Coordinates


def marks_of(skill: Skill, piece: Piece) -> Marks:
    """How far the pass strays in each modality that the skill watches, and how long it takes."""
    time_s = (piece.last_row - piece.first_row) / RATE_HZ
    if not skill.motion.fixed_path:
        return Marks(skill.id, {"time": time_s})
    coordinates = Coordinates(skill.frame, skill.centre_wxyz, skill.lever_m, skill.widest_opening)
    trace, envelope = coordinates.trace(piece, skill.subgoal.state), skill.envelope
    drift = drift_of(envelope, np.hstack([trace.states, trace.signals])[piece.rows], skill.scale)
    (distances,) = worst_distances(skill, trace, [envelope], [drift])
    worst = {
        modality.name: round(float(distance), 2)
        for modality, distance in zip(MODALITIES, distances, strict=False)
        if modality.name in envelope.thresholds
    }
    return Marks(skill.id, worst | {"time": time_s})


def is_nominal(skill: Skill, marks: Marks) -> bool:
    """Whether a pass with these marks is within all of the skill's limits."""
    limits = skill.envelope.thresholds | {"time": skill.envelope.longest_s or np.inf}
    return all(value <= limits[name] for name, value in marks.worst.items())
