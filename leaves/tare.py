"""Zeroing the force sensor, whose bias moves from day to day."""

import numpy as np

from ..model.frozen import Array

TARE_S = 0.1


class Tare:
    """Takes what the sensor reads beyond the expected wrench, as a run begins, for its bias."""

    def __init__(self, bias: tuple[float, ...] | None = None) -> None:
        self.bias = np.zeros(6) if bias is None else np.array(bias)
        self.done = bias is not None
        self._count, self._elapsed_s = 0, 0.0

    def add(self, residual: Array, dt_s: float) -> None:
        """Takes one measured wrench, less `bias` and less what was expected."""
        self._count += 1
        self._elapsed_s += dt_s
        self.bias = self.bias + residual / self._count
        self.done = self._elapsed_s >= TARE_S
