"""Thirty numbers that describe a contact, wherever and however turned it is (Eiband, table 4.1)."""

import numpy as np

from ...cython_ext import rigid
from ...fitting.symbols import STEP_S
from ...model.frozen import Array
from ...recordings.signals import smooth

N_FEATURES = 30
NOISE_M, NOISE_RAD, NOISE_N, NOISE_NM = 0.003, 0.03, 1.0, 0.1
"""Sizes count by their logarithm from these up, and ratios of smaller ones fade to zero."""
SMOOTHING_ROWS = 2.0
WINDOW_ROWS, HOP_ROWS = 20, 5


def features(table: Array) -> Array:
    """(30,) in the thesis's order. A row of `table` is a pose and a wrench, in the base frame."""
    return _described(_signals(table))


def window_features(table: Array) -> Array:
    """(windows, 30) of 0.4 s each, 0.1 s apart."""
    signals = _signals(table)
    firsts = range(0, max(len(table) - WINDOW_ROWS, 0) + 1, HOP_ROWS)
    return np.array([_described(signals[first : first + WINDOW_ROWS]) for first in firsts])


def _signals(table: Array) -> Array:
    """(N, 2, 2, 3): the rate and the load, each linear and angular."""
    poses = np.ascontiguousarray(table[:, :7])
    steps = rigid.differences(poses, np.vstack([poses[1:], poses[-1:]]))
    return smooth(np.hstack([steps / STEP_S, table[:, 7:]]), SMOOTHING_ROWS).reshape(-1, 2, 2, 3)


def _described(signals: Array) -> Array:
    """Most of the features come in pairs: one of position and force, one of turn and torque."""
    rates, loads, count = signals[:, 0], signals[:, 1], len(signals)
    of_motion, of_load = np.array([NOISE_M, NOISE_RAD]), np.array([NOISE_N, NOISE_NM])
    places = rates.cumsum(axis=0) * STEP_S
    speeds, efforts = np.linalg.norm(rates, axis=2), np.linalg.norm(loads, axis=2)
    way, distance = speeds.sum(axis=0) * STEP_S, np.linalg.norm(places[-1], axis=1)
    powers = (rates * loads).sum(axis=2)
    firm = np.sign(powers[np.abs(powers[:, 0]) > 5 * NOISE_M * NOISE_N, 0])
    centred = places - places.mean(axis=0)
    variances = np.linalg.eigvalsh(centred[:, 0].T @ centred[:, 0] / count)[::-1] + NOISE_M**2 / 9

    return np.concatenate(
        [
            [np.log(count * STEP_S)],
            np.arcsinh(way / of_motion),
            distance / (way + of_motion),
            np.arcsinh(distance / of_motion),
            _time_to_peak(speeds),
            _time_to_peak(efforts),
            np.arcsinh(speeds.mean(axis=0) / of_motion),
            np.arcsinh(efforts.mean(axis=0) / of_load),
            np.linalg.norm(loads.mean(axis=0), axis=1) / (efforts.mean(axis=0) + of_load / 10),
            np.arcsinh(powers.sum(axis=0) * STEP_S / (10 * of_motion * of_load)),
            powers.mean(axis=0) / ((speeds * efforts).mean(axis=0) + 10 * of_motion * of_load),
            [np.log1p(np.count_nonzero(np.diff(firm)))],
            [_explained(loads[:, i], rates[:, i], of_load[i], of_motion[i]) for i in (0, 1)],
            variances.cumsum()[:2] / variances.sum(),
            np.sqrt(places.var(axis=0).sum(axis=1)) / (way + of_motion),
            np.sqrt(loads.var(axis=0).sum(axis=1)) / (efforts.max(axis=0) + of_load),
        ]
    )


def _time_to_peak(sizes: Array) -> Array:
    """As a share of the duration. The peak is soft, or noise would place it on a plateau."""
    weights = (sizes / (sizes.max(axis=0) + 1e-9)) ** 8 + 1e-6
    return np.asarray(np.linspace(0, 1, len(sizes)) @ weights / weights.sum(axis=0))


def _explained(load: Array, rate: Array, load_noise: float, rate_noise: float) -> float:
    """R² of the load as a linear function of the rate."""
    load, rate, count = load - load.mean(axis=0), rate - rate.mean(axis=0), len(load)
    shared = rate.T @ load
    slopes = np.linalg.solve(rate.T @ rate + count * rate_noise**2 * np.eye(3), shared)
    return float((slopes * shared).sum() / (np.square(load).sum() + count * load_noise**2 / 10))
