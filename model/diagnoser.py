"""Telling kinds of anomaly apart."""

from typing import ClassVar

import numpy as np

from .dynamics import Dynamics, lagged
from .frozen import Array, Frozen
from .svm import Svm


def summarise(window: Array) -> Array:
    """Six statistics of each column. A change of 1 in a whole column moves them by about 1."""
    third = max(len(window) // 3, 1)
    parts = (window, window[:third], window[-third:])
    statistics = [
        *(part.mean(axis=0) for part in parts),
        window.std(axis=0),
        window.min(axis=0),
        window.max(axis=0),
    ]
    return np.asarray(np.concatenate(statistics) / np.sqrt(len(statistics)))


class SvmDiagnoser(Frozen, frozen=True, tag="svm"):
    """Willibald and Lee's algorithm 2: a mixture says whether a kind is known, an SVM which.

    Both judge a window of (T, C) symptoms by its summary.
    """

    svm: Svm
    """Its examples are summaries, and also the means of the mixture."""
    radius: float
    """The mixture's components are spheres. Beyond this radius of them all, a kind is new."""

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.svm.classes

    def diagnose(self, window: Array) -> str | None:
        """The kind, or None if the window is like no example."""
        summary = summarise(window)
        # Faint symptoms are near everything, but nearer still to no symptoms at all.
        reach = min(self.radius, float(np.linalg.norm(summary)))
        near = np.linalg.norm(self.svm.examples - summary, axis=1) <= reach
        among = sorted(set(np.array(self.svm.labels)[near].tolist()))
        return self.classify(window, among) if among else None

    def classify(self, window: Array, among: list[int] | None = None) -> str:
        """The likeliest of the known kinds, or of those whose indices are given."""
        among = among or list(range(len(self.kinds)))
        margins = self.svm.margins(summarise(window)[None])[0][np.ix_(among, among)]
        # The margin only breaks ties.
        votes = (margins > 0) * (1 + np.clip(margins, 0, 1) / len(self.kinds))
        return self.kinds[among[int(votes.sum(axis=1).argmax())]]


class HmmDiagnoser(Frozen, frozen=True, tag="hmm"):
    """Wu et al., §4.3: the kind whose hidden Markov model makes the window likeliest."""

    kinds: tuple[str, ...]
    models: tuple[Dynamics, ...]
    floors: tuple[float, ...]
    """The least mean forward gradient of a window that is of each kind."""

    LAG: ClassVar[int] = 4

    def diagnose(self, window: Array) -> str | None:
        """The kind, or None if the window is like none of them."""
        fits = self._fits(window)
        best = int(fits.argmax())
        return self.kinds[best] if fits[best] >= self.floors[best] else None

    def classify(self, window: Array) -> str:
        return self.kinds[int(self._fits(window).argmax())]

    def _fits(self, window: Array) -> Array:
        return np.array([model.gradients(lagged(window, self.LAG)).mean() for model in self.models])


Diagnoser = SvmDiagnoser | HmmDiagnoser
