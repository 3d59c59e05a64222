"""Averages a tracker's noise out of the frame that a skill begins in.

One reading that is half a degree off would shift the far end of a long carry by millimetres.
"""

from collections import deque
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from ..model import Pose
from ..model.channels import LEVER_M

KEPT_CYCLES, FEWEST_READINGS = 30, 5


class Readings:
    """The objects' poses in the latest cycles."""

    def __init__(self) -> None:
        self._cycles: deque[Mapping[str, Pose]] = deque(maxlen=KEPT_CYCLES)

    def add(self, objects: Mapping[str, Pose]) -> None:
        self._cycles.append(objects)

    def steadied(self, name: str, pose: Pose) -> Pose:
        """The mean of an object's readings, if they are noise around `pose`, and else `pose`.

        Noise differs as much from one reading to the next as over all of them, and a motion or a
        leap does not.
        """
        seen = [each for each, _ in groupby(c[name] for c in self._cycles if name in c)]
        if len(seen) < FEWEST_READINGS:
            return pose
        steps = np.array([pose.step_to(each) for each in seen])
        lengths_m = steps * np.repeat([1.0, LEVER_M], 3)
        jitter = np.median(np.square(np.diff(lengths_m, axis=0)).sum(axis=1))
        # For pure noise, both of these squares are about half the jitter.
        is_still = lengths_m.var(axis=0).sum() < jitter
        is_near = np.square(lengths_m.mean(axis=0)).sum() < 4 * jitter
        return pose.moved(steps.mean(axis=0).tolist()) if is_still and is_near else pose
