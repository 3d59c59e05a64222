"""How much time a cycle counts for."""

import time

LATE_S, LATE_SHARE = 0.05, 3.0
"""A gap between two cycles that is longer than this time, and than this many usual gaps, is a stall
or a jump of the clock. Motions lose that time instead of leaping to make it up."""
SLOWEST_S = 1.0
"""The longest gap that can become usual, unless the robot's period is longer."""


class Clock:
    """Counts every second at any steady rate of ticking, and none of a jump.

    The usual gap is the robot's period, or the least of the last three if all were longer. For a
    `realtime` robot, the computer's clock must agree that they were.
    """

    def __init__(self, period_s: float, *, realtime: bool) -> None:
        self._period_s, self._realtime = period_s, realtime
        self._gaps_s, self._stepped_at = (0.0, 0.0), 0.0
        self.usual_s = period_s
        """The usual gap. No command may step further than the limits allow within it."""

    def step(self, elapsed_s: float) -> float:
        """The seconds that a cycle counts for, which comes `elapsed_s` after the last."""
        gap_s = elapsed_s
        if self._realtime:
            before, self._stepped_at = self._stepped_at, time.monotonic()
            gap_s = min(gap_s, self._stepped_at - before)
        if gap_s <= self._period_s and elapsed_s <= LATE_S:
            self.usual_s, self._gaps_s = self._period_s, (0.0, 0.0)
            return elapsed_s
        self.usual_s = max(min(gap_s, *self._gaps_s, SLOWEST_S), self._period_s)
        self._gaps_s = self._gaps_s[1], gap_s
        return (
            elapsed_s
            if elapsed_s <= max(LATE_S, LATE_SHARE * self.usual_s) + 1e-9
            else self.usual_s
        )
