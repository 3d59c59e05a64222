"""Classifiers that tell kinds of anomaly apart, from a window of unitless symptoms."""

from typing import ClassVar

import numpy as np

from ..frozen import Array, Frozen
from .dynamics import Dynamics, lagged
from .svm import Svm


def summarise(window: Array) -> Array:
    """(6 C,) statistics of a (T, C) window of symptoms.

    They are each column's mean overall, in the first and in the last third, and its standard
    deviation, minimum and maximum. A change of 1 in a whole column moves the result by about 1.
    """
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
    """The classifier. Its examples are summaries, and are also the means of the mixture."""
    radius: float
    """The radius of the mixture's spherical components. A summary outside all is of a new kind."""

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.svm.classes

    def diagnose(self, window: Array) -> str | None:
        """The kind of a (T, C) window of symptoms, or None if it resembles no example."""
        summary = summarise(window)
        # Faint symptoms are near everything, but nearer still to no symptoms at all.
        reach = min(self.radius, float(np.linalg.norm(summary)))
        near = np.linalg.norm(self.svm.examples - summary, axis=1) <= reach
        among = sorted(set(np.array(self.svm.labels)[near].tolist()))
        return self.classify(window, among) if among else None

    def classify(self, window: Array, among: list[int] | None = None) -> str:
        """The likeliest known kind of a (T, C) window. `among` restricts the choice, by index."""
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
    """For each kind, the least mean forward gradient that a window of that kind may have."""

    LAG: ClassVar[int] = 4
    """Each row of a window is predicted from the one this many rows before."""

    def diagnose(self, window: Array) -> str | None:
        """The kind of a (T, C) window of symptoms, or None if it resembles no known kind."""
        fits = self._mean_gradients(window)
        best = int(fits.argmax())
        return self.kinds[best] if fits[best] >= self.floors[best] else None

    def classify(self, window: Array) -> str:
        """The likeliest known kind of a (T, C) window, however poorly it fits."""
        return self.kinds[int(self._mean_gradients(window).argmax())]

    def _mean_gradients(self, window: Array) -> Array:
        """(kinds,) the mean forward gradient of a (T, C) window under each kind's model."""
        return np.array([model.gradients(lagged(window, self.LAG)).mean() for model in self.models])


Diagnoser = SvmDiagnoser | HmmDiagnoser
