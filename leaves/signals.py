"""The behaviours of the steps that talk to a machine: waiting for a condition, and an output."""

from py_trees.common import Status

from ..model.skills.written import SET, WAIT
from ..runtime.cycle import Cycle
from .leaf import RUNNING, Leaf

LASTING_S = 0.3
"""An object has arrived or left once it has been there, or gone, for this long."""


class Wait(Leaf):
    """SUCCESS once a signal is at its level, or an object has arrived or left. FAILURE after
    `timeout` seconds, unless that is 0. A dry run does not wait."""

    def __init__(self, cycle: Cycle, *, until: str, name: str, timeout: float = 0.0) -> None:
        """`until` is on, off, arrives or leaves. A signal is on above 0.5."""
        super().__init__(cycle, f"wait for {name}")
        self._until, self._of, self._timeout_s = until, name, timeout

    def initialise(self) -> None:
        self._waited_s = self._lasted_s = 0.0

    def update(self) -> Status:
        seen, is_signal = self.cycle.observation, self._until in ("on", "off")
        if is_signal:
            level = seen.extras.get(self._of, 0.5)
            holds = level > 0.5 if self._until == "on" else level < 0.5
        else:
            holds = (self._of in seen.objects) == (self._until == "arrives")
        self._waited_s += self.cycle.dt_s
        self._lasted_s = (self._lasted_s + self.cycle.dt_s) * holds
        if self.cycle.state.setup.dry or (holds and (is_signal or self._lasted_s >= LASTING_S)):
            return Status.SUCCESS
        if 0 < self._timeout_s < self._waited_s:
            self.feedback_message = f"it has waited for {self._timeout_s:g} s"
            return Status.FAILURE
        return RUNNING


class Set(Leaf):
    """Has the executor set one of the robot's outputs after this tick. Always SUCCESS."""

    def __init__(self, cycle: Cycle, *, name: str, value: float) -> None:
        super().__init__(cycle, f"set {name}")
        self._output = {name: value}

    def update(self) -> Status:
        self.cycle.outputs |= self._output
        return Status.SUCCESS


BUILT_IN = {WAIT: Wait, SET: Set}
