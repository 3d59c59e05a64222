"""Zeroes the extra channels of a run, as those of its demonstrations were zeroed."""

from msgspec.structs import replace

from ..cython_ext.watching import TARE_S
from ..model import Observation, Task


class ExtrasTare:
    """Removes each watched extra channel's bias: what it reads beyond the usual as the task begins.

    A run that begins `midway` may hold something already, so it takes the channels as they are.
    """

    def __init__(self, task: Task, *, midway: bool) -> None:
        usual = task.takes[0].usual_extras if task.takes and not midway else {}
        self._usual = {name: usual[name] for name in task.extras if name in usual}
        self.biases, self._count = dict.fromkeys(self._usual, 0.0), 0

    def zeroed(self, seen: Observation, t: float) -> Observation:
        """The observation without the biases, which are averaged over the run's first `TARE_S`. `t`
        is the time in s since the run began."""
        biases = self.biases
        if t < TARE_S:
            self._count += 1
            for name, usual in self._usual.items():
                biases[name] += (seen.extras.get(name, usual) - usual - biases[name]) / self._count
        extras = {name: value - biases.get(name, 0.0) for name, value in seen.extras.items()}
        return replace(seen, extras=extras)
