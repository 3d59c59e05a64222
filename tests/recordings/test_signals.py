import numpy as np
from msgspec.structs import replace
from numpy.testing import assert_allclose
from sketches import corner, sketch

from kinetree.recordings.sampling.idle import active
from kinetree.recordings.sampling.signals import resample, twists


def test_resampling_gives_the_same_from_any_rate():
    slow, fast = (resample(corner(rate_hz=rate, noise=0)) for rate in (30, 1000))
    assert_allclose(slow.values, fast.values, atol=3e-4)


def test_samples_that_share_a_time_stamp_give_no_spike_in_velocity():
    recording = corner(noise=0)
    repeated = replace(recording, t=np.repeat(recording.t[::3], 3)[: len(recording)])
    assert np.abs(twists(resample(repeated))).max() < 0.31


def test_spin_is_smooth_through_sign_flips_and_past_half_a_turn():
    turning = sketch({"yaw": 0}, {"yaw": 5}, seconds=3, noise=0, rate_hz=70)
    assert np.abs(np.diff(turning.column("qz"))).max() > 1.9, (
        "the sign must flip for this to test anything"
    )
    spin = twists(resample(turning))[:, 5]
    assert spin.min() > 0
    assert_allclose(spin.sum() / 100, 5, rtol=0.01)


def test_filtering_damps_noise_without_shifting_the_motion():
    clean, noisy = (twists(resample(corner(noise=noise))) for noise in (0, 5e-4))
    assert np.std(noisy - clean) < 0.004
    assert clean[:, 0].argmax() == 75


def test_a_pause_is_idle_but_pressing_at_a_standstill_is_not():
    busy = active(resample(sketch({"fz": 0}, {"x": 0.2}, {}, {"fz": -20}, seconds=3)))
    assert busy[50:250].all()
    assert not busy[370:530].any()
    assert busy[680:820].all()
