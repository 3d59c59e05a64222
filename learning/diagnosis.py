"""Learning to tell kinds of anomaly apart, from as little as one example of each."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from sklearn.svm import SVC

from ..model.diagnoser import Diagnoser, summarise
from ..model.frozen import Array

RADIUS = 2.7
"""In the spreads that symptoms are measured in."""
PRIOR_EXAMPLES = 10.0
"""Those spreads count as much as this many examples in scaling the SVM's features."""
SVM_C = 10.0


def fit_diagnoser(windows: Sequence[Array], kinds: Sequence[str]) -> Diagnoser:
    names = tuple(dict.fromkeys(kinds))
    labels = np.array([names.index(kind) for kind in kinds])
    examples = np.array([summarise(window) for window in windows])
    variances = (len(examples) * examples.var(axis=0) + PRIOR_EXAMPLES) / (
        len(examples) + PRIOR_EXAMPLES
    )
    scales = np.sqrt(examples.shape[1] * variances)

    pairs = list(combinations(range(len(names)), 2))
    coefficients = np.zeros((len(pairs), len(examples) + 1))
    for row, pair in zip(coefficients, pairs, strict=True):
        members = np.flatnonzero(np.isin(labels, pair))
        machine = SVC(C=SVM_C, gamma=1.0, class_weight="balanced").fit(
            examples[members] / scales, labels[members]
        )
        row[members[machine.support_]], row[-1] = machine.dual_coef_[0], machine.intercept_[0]
    return Diagnoser(names, examples, tuple(labels.tolist()), RADIUS, scales, coefficients)
