"""A quantity over many runs, kept in bounded memory, and whether it has drifted."""

import math
from typing import NamedTuple

import numpy as np

from ..model.frozen import Array

MOST_BINS = 256
"""When a trend has filled this many bins, it merges them in pairs."""
FEWEST_BINS = 8
"""With fewer bins than this, no drift is looked for."""
FALSE_DRIFT_RATE = 1e-4
"""The probability of a false drift in one window. A task has some hundred such windows."""


class Drift(NamedTuple):
    """A change in a quantity: its median in the first half, and in a recent window."""

    before: float
    lately: float
    since: int
    """The number, from 1, of the first value in the recent window."""


class Trend:
    """A series of values in bounded memory: in a long one, neighbours are averaged into bins."""

    def __init__(self) -> None:
        self.count, self.total, self.highest = 0, 0.0, -math.inf
        self._sums: list[float] = []
        self._width = 1

    def add(self, value: float) -> None:
        if self.count == MOST_BINS * self._width:
            pairs = zip(self._sums[::2], self._sums[1::2], strict=True)
            self._sums, self._width = [a + b for a, b in pairs], 2 * self._width
        if self.count % self._width == 0:
            self._sums.append(0.0)
        self._sums[-1] += value
        self.count, self.total = self.count + 1, self.total + value
        self.highest = max(self.highest, value)

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    def curve(self) -> tuple[Array, Array]:
        """The binned series.

        Returns:
            (bins,) the number of each bin's first value, from 1, and (bins,) each bin's mean, in
            the unit of the values.
        """
        firsts = self._width * np.arange(len(self._sums))
        return firsts.astype(np.float64) + 1, self._sums / np.minimum(
            self.count - firsts, self._width
        )

    def drift(self, least_change: float) -> Drift | None:
        """The most significant drift from the first half to the last half, quarter, eighth etc.

        A drift is significant by Student's t-test, and its medians differ by at least
        `least_change`, which a few outliers cannot bring about. The scatter is taken from the steps
        between neighbours, since a drift would inflate the plain variance.
        """
        from scipy.stats import t as student

        firsts, values = self.curve()
        if len(values) < FEWEST_BINS:
            return None
        early, found = values[: len(values) // 2], []
        scatter = math.sqrt(np.mean(np.square(np.diff(values))) / 2) + 1e-12
        # A scatter estimated from steps has two thirds of the usual degrees of freedom.
        critical = student.isf(FALSE_DRIFT_RATE / 2, 2 * (len(values) - 1) / 3)
        for size in (len(values) >> halvings for halvings in range(1, 6)):
            late = values[len(values) - size :]
            if size >= 3 and abs(np.median(late) - np.median(early)) >= least_change:
                error = scatter * math.sqrt(1 / len(early) + 1 / size)
                if (significance := abs(late.mean() - early.mean()) / error) > critical:
                    drift = Drift(
                        float(np.median(early)), float(np.median(late)), int(firsts[-size])
                    )
                    found.append((significance, drift))
        return max(found)[1] if found else None
