"""Splitting one unbroken contact into skills, through a pool of candidates (Eiband, §5.2.4)."""

from itertools import combinations

import numpy as np

from ...fitting.symbols import STEP_S
from ...model.frozen import Array
from ...recordings.sampling.signals import smooth
from .features import HOP_ROWS, WINDOW_ROWS, features, window_features
from .recogniser import Recogniser

SHORTEST_S = 0.8
MOST_CUTS = 8
CUT_NATS = 3.0
"""The cost of a cut. Against it, each second of a candidate adds the log probability of its name,
once by the windows and once by the whole candidate."""


def cuts_of(table: Array, recogniser: Recogniser) -> list[int]:
    """The rows of a contact's (N, 13) table of poses and wrenches at which skills begin and end.

    A sliding window proposes cuts. Every stretch between two of them is a candidate, and the
    candidates that cover the contact best are taken.
    """
    last, margin = len(table) - 1, round(SHORTEST_S / STEP_S)
    if last < 2 * margin:
        return [0, last]
    scores = recogniser.scores(window_features(table), windows=True)
    middles = np.arange(len(scores)) * HOP_ROWS + WINDOW_ROWS // 2
    changes = middles[1:][np.diff(smooth(scores, 2.0).argmax(axis=1)) != 0] - HOP_ROWS // 2
    changes = changes[(changes >= margin) & (changes <= last - margin)]
    cuts = [0, *changes[:: -(-len(changes) // MOST_CUTS) or 1].tolist(), last]

    pool = [(first, end) for first, end in combinations(cuts, 2) if end - first >= margin]
    wholes = recogniser.scores(np.array([features(table[first : end + 1]) for first, end in pool]))
    best = {0: (0.0, [0])}
    for (first, end), whole in zip(pool, wholes, strict=True):
        by_windows = scores[(middles >= first) & (middles < end)].mean(axis=0)
        if first in best:
            worth = best[first][0] + (whole + by_windows).max() * (end - first) * STEP_S - CUT_NATS
            if worth > best.get(end, (-np.inf,))[0]:
                best[end] = worth, [*best[first][1], end]
    return best[last][1]
