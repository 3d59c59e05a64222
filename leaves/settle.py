"""The leaf that waits for a fault to pass."""

from py_trees.common import Status

from ..model.skills.kinds import WINDOW_S
from ..model.skills.path import length
from ..runtime.standing import standing_at
from .leaf import Leaf

CALM_N, TIMEOUT_S = 5.0, 3.0
"""The force up to which nothing counts as pushing on the tool, and the longest wait for that."""


class Settle(Leaf):
    """Holds the tool still. SUCCESS once nothing has pushed on it for 0.3 s, or after 3 s."""

    def initialise(self) -> None:
        self._pose = self.cycle.observation.pose
        self._began = self._pushed_at = self.cycle.t

    def update(self) -> Status:
        t, alarms = self.cycle.t, self.cycle.state.alarms
        bearing = self.cycle.state.bearing
        self.cycle.command = standing_at(self._pose, bearing)
        if length(alarms.tare.wrench[:3] - bearing.weight) > CALM_N:
            self._pushed_at = t
        if t - self._pushed_at < WINDOW_S and t - self._began < TIMEOUT_S:
            return Status.RUNNING
        alarms.start_afresh()
        return Status.SUCCESS
