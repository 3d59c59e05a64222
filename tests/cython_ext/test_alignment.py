import numpy as np
import pytest
from dtaidistance import dtw

from kinetree.cython_ext.alignment import warp_onto_prefix


@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 9), (9, 1), (30, 80)])
def test_warping_onto_a_prefix_agrees_with_dtaidistance(n, m):
    template, stream = (np.random.default_rng(k).normal(size=(k, 4)).cumsum(axis=0) for k in (n, m))
    costs = dtw.warping_paths_fast(template, stream, use_ndim=True)[1]
    means = costs[-1, 1:] ** 2 / (n + np.arange(m))
    pairs, cost = warp_onto_prefix(template, stream)
    assert cost == pytest.approx(means.min())
    assert [*map(tuple, pairs)] == dtw.best_path(costs[:, : means.argmin() + 2])
