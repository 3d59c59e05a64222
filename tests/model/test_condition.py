"""Conditions on an object's pose, and how they are fitted."""

import math

import numpy as np
import pytest
from scipy import stats

from kinetree.fitting.conditions import PRIOR_RUNS, fit_condition, including, tolerances, upright
from kinetree.fitting.thresholds import Evidence
from kinetree.model import Pose
from kinetree.model.objects.condition import ANYWHERE, Condition, Tolerance

PRIORS, EXACT = np.array([0.005] * 3 + [0.1] * 3), np.zeros(6)


def scattered(random, count, spreads=PRIORS):
    return [[Pose(0.2).moved(random.normal(0, spreads).tolist())] for _ in range(count)]


def test_each_axis_has_its_own_tolerance():
    seated = Condition(Pose(0.2), (0.02, 0.01, 0.002), within_rad=(0.1, 0.1, ANYWHERE))
    for step, surprise in [
        ((0.01, 0, 0, 0, 0, 0), 0.5),
        ((0, 0, 0.004, 0, 0, 0), 2.0),
        ((0.012, 0.008, 0, 0, 0, 0), 1.0),
        ((0, 0, 0, 0.3, 0, 0), 3.0),
        ((0, 0, 0, 0, 0, 2.0), 0.0),
    ]:
        assert seated.surprise(Pose(0.2).moved(step)) == pytest.approx(surprise, abs=1e-6)
    assert seated.miss(Pose(0.2, 0, 0.004)) == ("m", pytest.approx(0.004), pytest.approx(0.002))


@pytest.mark.parametrize(
    ("symmetry", "passing"), [(1, [0]), (2, [0, 180]), (4, [0, 90, 180]), (0, [0, 45, 90, 180])]
)
def test_a_turn_that_leaves_the_object_alike_is_no_miss(symmetry, passing):
    condition = Condition(Pose(), (1, 1, 1), within_rad=(0.1, 0.1, 0.1), symmetry=symmetry)
    turned = {n: Pose().moved((0, 0, 0, 0, 0, math.radians(n))) for n in (0, 45, 90, 180)}
    assert [n for n, pose in turned.items() if condition.surprise(pose) <= 1] == passing
    assert condition.surprise(Pose(qw=0.0, qx=1.0)) > 1


def test_a_surprise_is_the_same_in_every_frame():
    random = np.random.default_rng(0)
    for _ in range(20):
        condition = fit_condition(scattered(random, 3), Pose(), PRIORS, EXACT, 1, Evidence())
        frame, ((pose,),) = Pose().moved(random.normal(size=6).tolist()), scattered(random, 1)
        there = condition.placed(frame).surprise(frame @ pose)
        assert there == pytest.approx(condition.surprise(pose))


def test_a_tolerance_is_students_prediction_from_the_pooled_variance():
    values = np.array([0.011, -0.004, 0.002, 0.007])
    freedom = PRIOR_RUNS + 3
    variance = (PRIOR_RUNS * 0.005**2 + 3 * values.var(ddof=1)) / freedom
    _, expected = stats.t.interval(0.95, freedom, scale=math.sqrt(variance * 1.25))
    found = tolerances(np.outer(values - values.mean(), [1] * 6), np.full(6, 0.005), 4, Evidence())
    assert found == pytest.approx([expected] * 6)


@pytest.mark.parametrize("spread_m", [0.0002, 0.005, 0.05])
def test_evidence_overrules_the_prior_in_both_directions_down_to_the_noise(spread_m):
    random, spreads = np.random.default_rng(1), np.array([spread_m] * 3 + [0.1] * 3)
    few, many = (
        np.mean(
            fit_condition(
                scattered(random, n, spreads), Pose(), PRIORS, EXACT, 1, Evidence(n, n)
            ).within_m
        )
        for n in (3, 300)
    )
    assert 2 * spread_m < many < 6 * spread_m + 0.001 and (many < few / 5) == (spread_m < 0.001)
    noisy = fit_condition(
        scattered(random, 300, spreads), Pose(), PRIORS, EXACT + 0.003, 1, Evidence(300, 300)
    )
    assert min(noisy.within_m) >= 0.003


def test_a_condition_passes_what_it_was_fitted_to_and_what_it_is_told_to_include():
    random = np.random.default_rng(2)
    for count in (1, 2, 3, 10):
        shown, ((odd,),) = scattered(random, count, PRIORS * 5), scattered(random, 1, PRIORS * 9)
        condition = including(fit_condition(shown, Pose(), PRIORS, EXACT, 1, Evidence()), [odd])
        assert max(condition.surprise(pose) for (pose,) in [*shown, [odd]]) < 1


def test_a_users_tolerance_leaves_a_free_axis_free():
    lane = Condition(Pose(), (0.02, ANYWHERE, 0.02), within_rad=(0.3, 0.3, ANYWHERE))
    own = lane.with_tolerance(Tolerance(0.005, 0.001))
    assert own.within_m == (0.005, ANYWHERE, 0.001) and own.within_rad == lane.within_rad


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, -1), (0, 0.6, 0.8)])
def test_the_axes_stand_upright_and_face_the_heading(up):
    axes = upright(up, (1, 0, 0))
    assert axes.rotated((0, 0, 1)) == pytest.approx(up, abs=1e-9)
    assert axes.rotated((1, 0, 0)) == pytest.approx((1, 0, 0), abs=1e-9)
