"""A signal with its own time stamps, which can be interpolated to other times."""

from typing import NamedTuple

import numpy as np

from ...model.frozen import Array
from ..sampling.signals import same_sign

LONGEST_BLEND_S = 0.25
"""The longest gap that is interpolated. Across a longer one the last value holds, as for a topic
that only reports changes."""


class Series(NamedTuple):
    """The samples of one signal, with their time stamps."""

    t: Array
    """(N,) times in s."""
    values: Array
    """(N, C) values, in the signal's own units."""

    def in_order(self) -> "Series":
        """The series sorted by time."""
        order = np.argsort(self.t, kind="stable")
        return Series(self.t[order], self.values[order])

    def at(self, t: Array, *, blend: bool = True) -> Array:
        """(n, C) values at the (n,) times in s, interpolated linearly or, without `blend`, held.

        The first value holds before the series, and the last value after it.
        """
        before = np.maximum(self.t.searchsorted(t + 1e-9, side="right") - 1, 0)
        after = np.minimum(before + 1, len(self.t) - 1)
        step_s = self.t[after] - self.t[before]
        blended = blend & (step_s > 0) & (step_s <= LONGEST_BLEND_S)
        share = np.where(
            blended, np.maximum(t - self.t[before], 0) / np.where(blended, step_s, 1), 0
        )
        return np.asarray(
            self.values[before] + share[:, None] * (self.values[after] - self.values[before])
        )

    def poses_at(self, t: Array) -> Array:
        """(n, 7) poses with unit quaternions, or (n, 3) positions in m, at the (n,) times in s."""
        if self.values.shape[1] == 3:
            return self.at(t)
        poses = Series(self.t, np.hstack([self.values[:, :3], same_sign(self.values[:, 3:])])).at(t)
        poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
        return poses
