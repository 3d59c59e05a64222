"""The monitor that expects signals from the pose (Willibald and Lee, §6.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ..model import Skill
from ..model.kinds import Detector, Monitor, Sample, register

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class GmrMonitor(Monitor, frozen=True, tag="gmr"):
    """Signals are anomalous where they leave the skill's envelope, so it stores nothing more."""

    needs_examples: ClassVar[bool] = False

    @classmethod
    def fit(cls, skill: Skill, examples: Examples) -> GmrMonitor:
        return cls()

    def start(self, skill: Skill, progress_s: float) -> Detector:
        return self

    def score(self, sample: Sample) -> float:
        return sample.deviation

    def explain(self) -> None:
        return None
