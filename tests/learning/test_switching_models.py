"""Both hidden Markov models, on data drawn from a switching autoregression."""

import numpy as np
import pytest
from scipy.stats import multivariate_t
from sketches import real

from benchmarks.scores import segmentation_scores
from kinetree.fitting.statistics.autoregression import Mniw
from kinetree.fitting.statistics.hdphmm import ascent
from kinetree.learning import segment
from kinetree.learning.segmenting import bparhmm
from kinetree.model.statistics.dynamics import lagged


def turning(angle):
    return 0.9 * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


MODES = [
    (turning(0.8), [0, 0]),
    (turning(-0.8), [0, 0]),
    (0.2 * np.eye(2), [4, 0]),
    (-0.5 * np.eye(2), [0, -6]),
]
"""The first two differ in nothing but their dynamics."""


def drawn(random, modes, length=500):
    labels, values = [random.choice(modes)], [np.zeros(2)]
    while len(labels) < length:
        labels.append(labels[-1] if random.random() < 0.97 else random.choice(modes))
        slope, offset = MODES[labels[-1]]
        values.append(slope @ values[-1] + offset + random.normal(size=2))
    return lagged(np.array(values)), labels


@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_hdp_hmm_finds_the_number_of_modes_and_its_bound_never_falls(count):
    random = np.random.default_rng(count)
    sequences = [drawn(random, range(count))[0] for _ in range(3)]
    fits = list(ascent(sequences, Mniw.prior(np.array([1, 1, 0.1]), np.ones(2), 2.0)))
    assert len(fits[-1].dynamics.start) == count
    assert (np.diff([fit.bound for fit in fits]) > -1e-6).all()
    for fit in fits:
        assert fit.lap().bound > fit.bound - 1e-6


def test_the_bound_of_one_mode_is_the_product_of_its_predictive_densities():
    rows = drawn(np.random.default_rng(0), [0], 12)[0]
    prior = Mniw.prior(np.ones(3), np.ones(2), 2.0)
    total = 0.0
    for seen, row in enumerate(rows):
        moments, degrees = prior.moments + rows[:seen].T @ rows[:seen], prior.degrees + seen - 1
        slope = np.linalg.solve(moments[:3, :3], moments[:3, 3:]).T
        leverage = 1 + row[:3] @ np.linalg.solve(moments[:3, :3], row[:3])
        scale = (moments[3:, 3:] - slope @ moments[:3, 3:]) * leverage / degrees
        total += multivariate_t(slope @ row[:3], scale, df=degrees).logpdf(row[3:])
    posterior = prior.updated(rows.T @ rows)
    assert posterior.log_normaliser() - prior.log_normaliser() == pytest.approx(total)


def test_the_bp_ar_hmm_recovers_the_modes_and_who_has_which():
    random, shares = np.random.default_rng(0), [[0, 1, 2], [0, 1, 3], [2, 3]]
    rows, truth = zip(*(drawn(random, modes) for modes in shares), strict=True)
    found = bparhmm.search(bparhmm.Model(rows, weight=1.0), random)
    assert segmentation_scores(found, truth)["accuracy"] > 95
    assert [np.sum(np.bincount(each) > 5) for each in found] == [3, 3, 2]


@pytest.mark.slow("works through real recordings")
def test_real_peeling_gets_recurring_skills_by_default():
    trials = [real(f"lasa_peeling/trial_{number}") for number in (1, 2)]
    found = segment(trials)
    labels = [
        np.take([s.skill for s in own], np.searchsorted([s.end_s for s in own[:-1]], trial.t))
        for own, trial in zip(found.segments, trials, strict=True)
    ]
    assert found.segmenter == "bp-ar-hmm"
    assert (
        segmentation_scores(labels, [trial.ground_truth["label"] for trial in trials])["mean"] > 55
    )
