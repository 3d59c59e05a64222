"""Skills whose path is worked out only as they begin."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ...leaves.writing import LIMIT, laid_out
from ...model import Pose, Skill
from ...model.channels import FORCE, FORCES, HOLDING, LEVER_M, N_STATES, SIGNALS
from ...model.frame import Frame
from ...model.lessons import Step
from ...model.mixture import Mixture
from ...model.monitors import GmrMonitor
from ...model.motions import Motion
from ...model.path import Path
from ...model.skill import Span, Subgoal
from ...model.written import OwnMotion, WrittenMotion
from ...recordings.signals import RATE_HZ, smooth
from ..tracks.pieces import Piece
from .calibration import HEADROOM, LEAST_MARGIN_M

REACH_M = 0.3
"""After a recovery, it goes on from up to this far from its path."""
ANYWHERE_M = 100.0


def blank_skill(
    number: int, name: str, motion: Motion, limits: dict[str, float], drift_n: float
) -> Skill:
    """With its limits, and stand-ins for all that `leaves.course.following` fills in."""
    width = N_STATES + len(SIGNALS)
    mixture = Mixture(np.ones(1), np.zeros((1, width)), np.eye(width)[None])
    worst = {modality: limit / HEADROOM for modality, limit in limits.items()}
    margin_m = ANYWHERE_M if isinstance(motion, OwnMotion) else LEAST_MARGIN_M
    return Skill(
        id=number,
        name=name,
        spans=(),
        frame=Frame(),
        centre_wxyz=Pose().quat_wxyz,
        lever_m=LEVER_M,
        widest_opening=1.0,
        path=Path(np.zeros((2, N_STATES)), np.ones(2), np.zeros(2), REACH_M, False),
        motion=motion,
        gripper=(),
        monitor=GmrMonitor(mixture, limits, worst, 0.0, margin_m, drift_n),
        subgoal=Subgoal(np.zeros(N_STATES), np.eye(N_STATES), True),
    )


def written_skill(
    number: int, name: str, step: Step, spans: Sequence[Span], runs: Sequence[Piece]
) -> Skill:
    """All that it learns from good `runs` is to bear the forces that they felt."""
    motion = step.source
    assert isinstance(motion, WrittenMotion | OwnMotion)
    felt = [smooth(run.track.even.columns(FORCE)[run.rows], 0.05 * RATE_HZ) for run in runs]
    most_n = max(
        (HEADROOM * float(np.linalg.norm(each, axis=1).max()) for each in felt), default=0.0
    )
    motion = replace(motion, force_n=max(motion.force_n, round(most_n, 1)))
    blank = blank_skill(number, name, motion, {FORCES.name: LIMIT, HOLDING.name: LIMIT}, 0.0)
    legs = motion.legs if isinstance(motion, WrittenMotion) else ()
    start = next((leg.to for leg in legs if not leg.relative), Pose())
    laid = laid_out(blank, motion, start, Pose())
    return replace(laid, spans=tuple(spans), frame=step.frame, motion=motion, effect=step.effect)
