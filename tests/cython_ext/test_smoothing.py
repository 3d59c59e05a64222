import numpy as np
import pytest
from numpy.testing import assert_allclose

from kinetree.cython_ext.smoothing import smooth


@pytest.mark.parametrize("sigma", [0.2, 2.0, 30.0])
@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (400, 5), (0, 2), (9, 0)])
def test_it_is_a_weighted_mean_of_the_rows_within_three_deviations(shape, sigma):
    values = np.random.default_rng(0).normal(size=shape[::-1]).T
    apart = np.abs(np.subtract.outer(*[np.arange(shape[0])] * 2))
    weights = np.exp(-0.5 * (apart / sigma) ** 2) * (apart <= np.ceil(3 * sigma))
    assert_allclose(smooth(values, sigma), weights @ values / weights.sum(axis=1)[:, None])


def test_a_width_of_nothing_is_refused():
    with pytest.raises(ValueError, match="above 0"):
        smooth(np.ones((3, 1)), 0.0)
