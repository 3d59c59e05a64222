"""Learning to tell kinds of anomaly apart, from as little as one example of each."""

from collections.abc import Sequence

import numpy as np

from ...fitting.statistics.autoregression import Mniw
from ...fitting.statistics.hdphmm import fit_hdp_hmm
from ...fitting.statistics.svm import fit_svm
from ...model.frozen import Array
from ...model.statistics.diagnoser import Diagnoser, HmmDiagnoser, SvmDiagnoser, summarise
from ...model.statistics.dynamics import lagged

RADIUS = 2.7
"""How far symptoms may lie from the examples of a kind and still be of it, in standard spreads."""
PRIOR_EXAMPLES = 10.0
"""How many examples the symptoms' standard spreads are worth, in scaling the SVM's features and in
the HMM's noise prior."""
LAG_PRECISION, MEAN_PRECISION = 1000.0, 0.01
"""The HMM's prior: firm on the lag and loose on the mean, since a few short windows show what a
kind's symptoms are, but little of how they evolve."""


def fit_diagnoser(
    windows: Sequence[Array], kinds: Sequence[str], classifier: str = "svm"
) -> Diagnoser:
    """Fits the named classifier to (T, C) windows of unitless symptoms, one for each of `kinds`."""
    return CLASSIFIERS[classifier](windows, kinds)


def _fit_hmms(windows: Sequence[Array], kinds: Sequence[str]) -> Diagnoser:
    """Fits an HMM for each kind, to its own (T, C) windows but with modes found in all windows.

    If modes were found for each kind apart, the commonest would have the finest and always win.
    """
    rows = [lagged(window, HmmDiagnoser.LAG) for window in windows]
    width = windows[0].shape[1]
    precisions = np.append(np.full(width, LAG_PRECISION), MEAN_PRECISION)
    fit = fit_hdp_hmm(rows, Mniw.prior(precisions, np.ones(width), PRIOR_EXAMPLES))
    names, models, floors = tuple(dict.fromkeys(kinds)), [], []
    for name in names:
        models.append(model := fit.dynamics_of(own := np.equal(kinds, name)))
        least = min(model.gradients(rows[index]).mean() for index in np.flatnonzero(own))
        floors.append(round(float(least) - RADIUS**2 / 2, 3))
    return HmmDiagnoser(names, tuple(models), tuple(floors))


def _fit_svm(windows: Sequence[Array], kinds: Sequence[str]) -> Diagnoser:
    """Fits an SVM to the summaries of (T, C) windows of symptoms."""
    examples = np.array([summarise(window) for window in windows])
    count, width = examples.shape
    variances = (count * examples.var(axis=0) + PRIOR_EXAMPLES) / (count + PRIOR_EXAMPLES)
    return SvmDiagnoser(fit_svm(examples, kinds, np.sqrt(width * variances)), RADIUS)


CLASSIFIERS = {"svm": _fit_svm, "hmm": _fit_hmms}
