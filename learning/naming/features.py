"""Thirty features that describe a contact, whatever its place and heading (Eiband, table 4.1).

A table is (N, 13), with a row every `STEP_S`: a position in m, a quaternion, and a wrench in N and
Nm, all in the base frame.
"""

import numpy as np

from ...cython_ext import rigid
from ...fitting.symbols import STEP_S
from ...model.frozen import Array
from ...recordings.sampling.signals import smooth

N_FEATURES = 30
NOISE_M, NOISE_RAD, NOISE_N, NOISE_NM = 0.003, 0.03, 1.0, 0.1
"""Noise floors. Larger sizes count by their logarithm, and ratios of smaller ones fade to zero."""
SMOOTHING_ROWS = 2.0
WINDOW_ROWS, HOP_ROWS = 20, 5


def features(table: Array) -> Array:
    """(30,) unitless features of an (N, 13) table of poses and wrenches, in the thesis's order."""
    return _features_of(_signals(table))


def window_features(table: Array) -> Array:
    """(windows, 30) features of an (N, 13) table, in windows of 0.4 s that are 0.1 s apart."""
    signals = _signals(table)
    firsts = range(0, max(len(table) - WINDOW_ROWS, 0) + 1, HOP_ROWS)
    return np.array([_features_of(signals[first : first + WINDOW_ROWS]) for first in firsts])


def _signals(table: Array) -> Array:
    """(N, 2, 2, 3) smoothed signals of an (N, 13) table: [[m/s, rad/s], [N, Nm]] in each row."""
    poses = np.ascontiguousarray(table[:, :7])
    steps = rigid.differences(poses, np.vstack([poses[1:], poses[-1:]]))
    return smooth(np.hstack([steps / STEP_S, table[:, 7:]]), SMOOTHING_ROWS).reshape(-1, 2, 2, 3)


def _features_of(signals: Array) -> Array:
    """(30,) features of (N, 2, 2, 3) signals. Most come in pairs, one linear and one angular."""
    rates, loads, count = signals[:, 0], signals[:, 1], len(signals)
    motion_noise, wrench_noise = np.array([NOISE_M, NOISE_RAD]), np.array([NOISE_N, NOISE_NM])
    places = rates.cumsum(axis=0) * STEP_S
    speeds, efforts = np.linalg.norm(rates, axis=2), np.linalg.norm(loads, axis=2)
    travelled, distance = speeds.sum(axis=0) * STEP_S, np.linalg.norm(places[-1], axis=1)
    powers = (rates * loads).sum(axis=2)
    firm = np.sign(powers[np.abs(powers[:, 0]) > 5 * NOISE_M * NOISE_N, 0])
    centred = places - places.mean(axis=0)
    variances = np.linalg.eigvalsh(centred[:, 0].T @ centred[:, 0] / count)[::-1] + NOISE_M**2 / 9

    return np.concatenate(
        [
            [np.log(count * STEP_S)],
            np.arcsinh(travelled / motion_noise),
            distance / (travelled + motion_noise),
            np.arcsinh(distance / motion_noise),
            _time_to_peak(speeds),
            _time_to_peak(efforts),
            np.arcsinh(speeds.mean(axis=0) / motion_noise),
            np.arcsinh(efforts.mean(axis=0) / wrench_noise),
            np.linalg.norm(loads.mean(axis=0), axis=1) / (efforts.mean(axis=0) + wrench_noise / 10),
            np.arcsinh(powers.sum(axis=0) * STEP_S / (10 * motion_noise * wrench_noise)),
            powers.mean(axis=0)
            / ((speeds * efforts).mean(axis=0) + 10 * motion_noise * wrench_noise),
            [np.log1p(np.count_nonzero(np.diff(firm)))],
            [
                _r_squared(loads[:, i], rates[:, i], wrench_noise[i], motion_noise[i])
                for i in (0, 1)
            ],
            variances.cumsum()[:2] / variances.sum(),
            np.sqrt(places.var(axis=0).sum(axis=1)) / (travelled + motion_noise),
            np.sqrt(loads.var(axis=0).sum(axis=1)) / (efforts.max(axis=0) + wrench_noise),
        ]
    )


def _time_to_peak(sizes: Array) -> Array:
    """(2,) when each column of (N, 2) magnitudes peaks, as a share of the duration.

    The maximum is soft, or noise would decide where on a plateau it lies.
    """
    weights = (sizes / (sizes.max(axis=0) + 1e-9)) ** 8 + 1e-6
    return np.asarray(np.linspace(0, 1, len(sizes)) @ weights / weights.sum(axis=0))


def _r_squared(load: Array, rate: Array, load_noise: float, rate_noise: float) -> float:
    """R² of an (N, 3) force or torque as a linear function of an (N, 3) velocity or spin."""
    load, rate, count = load - load.mean(axis=0), rate - rate.mean(axis=0), len(load)
    shared = rate.T @ load
    slopes = np.linalg.solve(rate.T @ rate + count * rate_noise**2 * np.eye(3), shared)
    return float((slopes * shared).sum() / (np.square(load).sum() + count * load_noise**2 / 10))
