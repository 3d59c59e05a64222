"""A tracker's noise is averaged, and its object's motion is not."""

import numpy as np
import pytest

from kinetree.model import Pose
from kinetree.runtime.steadying import Readings

NOISE = np.repeat([5e-4, 5e-3], 3)


def last_and_steadied(xs, seed, noise=NOISE, repeats=1):
    random, readings = np.random.default_rng(seed), Readings()
    for x in xs:
        pose = Pose(x).moved(random.normal(0, noise).tolist())
        for _ in range(repeats):
            readings.add({"part": pose})
    return pose, readings.steadied("part", pose)


@pytest.mark.parametrize(("repeats", "share"), [(1, 0.3), (3, 0.5)])
def test_noise_is_averaged_also_from_a_slow_tracker(repeats, share):
    pairs = [last_and_steadied(np.zeros(40), seed, repeats=repeats) for seed in range(50)]
    raw, steady = np.mean([[np.hypot(p.qx, p.qy) for p in pair] for pair in pairs], axis=0)
    assert steady < share * raw


@pytest.mark.parametrize("noise", [NOISE, 0 * NOISE])
@pytest.mark.parametrize(
    "xs", [np.linspace(0, 0.015, 30), [0.0] * 29 + [0.02], [0.0] * 15 + [0.01] * 15]
)
def test_what_moves_or_has_leapt_is_where_it_was_last_seen(xs, noise):
    for seed in range(10):
        last, steadied = last_and_steadied(xs, seed, noise)
        assert steadied == last
