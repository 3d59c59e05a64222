"""A recording in the place of a robot."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from msgspec.structs import replace

from ..model import Command, Observation, Recording
from ..model.channels import ZERO
from ..model.errors import Halt
from ..recordings import to_observations
from .robot import Robot

if TYPE_CHECKING:
    from .hindsight import Hindsight

STANDSTILL_S = 3.0
"""The last sample is repeated this long, as a recording often ends the moment its task does."""


class ReplayRobot(Robot):
    """A robot that reports a recording at 100 Hz and ignores commands."""

    realtime = False
    driven = False

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._observations = to_observations(recording)
        self._end_t = float(recording.t[-1])

    @cached_property
    def hindsight(self) -> Hindsight:
        from .hindsight import Hindsight  # It needs SciPy, which a run does without.

        return Hindsight(self.recording)

    def read(self) -> Observation:
        recorded = next(self._observations, None)
        self._last: Observation = recorded or replace(
            self._last, t=self._last.t + self.period_s, twist=ZERO
        )
        if self._last.t > self._end_t + STANDSTILL_S:
            raise Halt("the recording ends before the task does")
        return self._last

    def send(self, command: Command) -> None:
        """Does nothing: a recording cannot follow commands."""

    def hold(self) -> None:
        """Does nothing: there is no arm to hold."""
