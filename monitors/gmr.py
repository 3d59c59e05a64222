"""The monitor that predicts the signals from the tool's pose (Willibald and Lee, §6.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..model import Skill
from ..model.channels import FORCES
from ..model.skills.kinds import Detector, Monitor, Sample, register

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class GmrMonitor(Monitor, frozen=True, tag="gmr"):
    """Finds signals anomalous where they leave the skill's envelope. It stores nothing itself, and
    is its own detector."""

    needs_examples: ClassVar[bool] = False

    @classmethod
    def fit(cls, skill: Skill, examples: Examples) -> GmrMonitor:
        return cls()

    def start(self, skill: Skill, progress_s: float) -> Detector:
        return self

    def noticed_n(self, skill: Skill) -> float | None:
        threshold = skill.envelope.thresholds.get(FORCES.name)
        deviation_n = float(np.median(np.sqrt(skill.variances[:, FORCES.columns].max(axis=1))))
        return threshold and threshold * deviation_n

    def score(self, sample: Sample) -> float:
        return sample.deviation

    def explain(self) -> None:
        return None
