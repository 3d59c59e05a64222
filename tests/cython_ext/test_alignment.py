from itertools import product

import numpy as np
import pytest

from kinetree.cython_ext.alignment import warp

SIZES = [(1, 1), (1, 9), (9, 1), (30, 80), (40, 25)]


def walks(n, m):
    return [np.random.default_rng(k).normal(size=(k, 4)).cumsum(axis=0) for k in (n, m)]


def least_sums(a, b, allowed=lambda i, j: True):
    sums = np.full((len(a) + 1, len(b) + 1), np.inf)
    sums[0, 0] = 0
    for i, j in product(range(len(a)), range(len(b))):
        if allowed(i, j):
            before = min(sums[i, j], sums[i + 1, j], sums[i, j + 1])
            sums[i + 1, j + 1] = before + np.square(a[i] - b[j]).sum()
    return sums[-1, 1:]


@pytest.mark.parametrize(("n", "m"), SIZES)
def test_the_pairs_go_in_order_from_end_to_end_at_the_least_cost(n, m):
    a, b = walks(n, m)
    pairs, total = warp(a, b)
    assert total == pytest.approx(least_sums(a, b)[-1])
    assert total == pytest.approx(np.square(a[pairs[:, 0]] - b[pairs[:, 1]]).sum())
    assert pairs[[0, -1]].tolist() == [[0, 0], [n - 1, m - 1]]
    assert {*map(tuple, np.diff(pairs, axis=0))} <= {(0, 1), (1, 0), (1, 1)}


@pytest.mark.parametrize(("n", "m"), SIZES)
def test_an_open_end_stops_where_the_mean_cost_is_least(n, m):
    sums = least_sums(*walks(n, m))
    pairs, total = warp(*walks(n, m), open_end=True)
    assert pairs[-1, 1] == (sums / (n + np.arange(m))).argmin()
    assert total == pytest.approx(sums[pairs[-1, 1]])


def test_a_band_bounds_the_shift():
    a, b = (np.sin(np.arange(40.0) / 4 + shift)[:, None] for shift in (0, 2))
    pairs, total = warp(a, b, band=3)
    assert np.abs(np.diff(pairs)).max() == 2 < np.abs(np.diff(warp(a, b)[0])).max()
    assert total == pytest.approx(least_sums(a, b, lambda i, j: abs(i - j) < 3)[-1])


def test_a_slowed_copy_costs_nothing():
    a = walks(20, 1)[0]
    assert warp(a, a.repeat(3, axis=0))[1] == 0
