"""A kind of monitor in one file: the force must stay under the most that was shown.

A package offers it to `kinetree learn --monitor ceiling` with this in its pyproject.toml:

[project.entry-points."kinetree.monitors"]
ceiling = "ceiling_monitor:Ceiling"
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from kinetree.model import Skill
from kinetree.monitors import Monitor, Sample, register

if TYPE_CHECKING:
    from kinetree.fitting import Examples

MARGIN_N = 5.0


@register
class Ceiling(Monitor, frozen=True, tag="ceiling"):
    most_n: float

    @classmethod
    def fit(cls, skill: Skill, examples: Examples) -> Ceiling:
        shown_n = (force_n(sample) for each in examples.samples(skill) for sample in each)
        return cls(max(shown_n, default=0.0) + MARGIN_N)

    def start(self, skill: Skill, progress_s: float) -> Pass:
        return Pass(self.most_n)


class Pass:
    def __init__(self, most_n: float) -> None:
        self._most_n, self._force_n = most_n, 0.0

    def score(self, sample: Sample) -> float:
        self._force_n = force_n(sample)
        return self._force_n / self._most_n

    def explain(self) -> tuple[str, tuple[str, ...]]:
        words = f"the force was {self._force_n:.0f} N, with a ceiling of {self._most_n:.0f} N"
        return words, ("fx", "fy", "fz")


def force_n(sample: Sample) -> float:
    return 0.0 if sample.wrench is None else math.hypot(*sample.wrench[:3])
