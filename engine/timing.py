"""Pacing cycles, and keeping count of how long they take."""

import contextlib
import gc
import math
import os
import sys
import time
from collections.abc import Iterator

SWITCH_INTERVAL_S = 0.0003
"""For `sys.setswitchinterval`. By default another thread can keep a cycle waiting for 5 ms."""
REALTIME_PRIORITY = 40
"""Below that of ros2_control's loop and of Linux's interrupt threads, which is 50."""
MOST_LATE_CYCLES = 20
"""A loop that is late so often in a row gives up real-time priority until it is on time again.
It never sleeps, and Linux stops such a thread for 50 ms in every second."""


@contextlib.contextmanager
def short_switch_interval() -> Iterator[None]:
    """In the `with` block, threads hand over the interpreter lock every `SWITCH_INTERVAL_S`."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


@contextlib.contextmanager
def frozen_heap(realtime: bool) -> Iterator[None]:
    """In a `realtime` run, hides all existing objects from the garbage collector.

    Scanning them takes tens of milliseconds, while the run itself allocates little.
    """
    if ours := realtime and not gc.get_freeze_count():
        gc.freeze()
    try:
        yield
    finally:
        if ours:
            gc.unfreeze()


class Priority:
    """Real-time scheduling for the calling thread, where Linux allows it.

    An ordinary thread that wakes on a busy core waits out the other's time slice, which is several
    periods at 1 kHz. A thread that was given another policy, as by `chrt`, is left alone. So is one
    with a single core, where it could starve the threads that bring it its measurements.
    """

    def __init__(self) -> None:
        self.is_realtime = False

    @contextlib.contextmanager
    def set(self, *, realtime: bool) -> Iterator[None]:
        """Raises or lowers the priority for the `with` block. New threads do not inherit it."""
        before = self.is_realtime
        self.switch(realtime)
        try:
            yield
        finally:
            self.switch(before)

    def switch(self, realtime: bool) -> None:
        if sys.platform == "linux" and realtime != self.is_realtime:
            with contextlib.suppress(OSError):
                ordinary = os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK == os.SCHED_OTHER
                if not realtime or (ordinary and len(os.sched_getaffinity(0)) > 1):
                    policy = os.SCHED_FIFO if realtime else os.SCHED_OTHER
                    priority = os.sched_param(REALTIME_PRIORITY if realtime else 0)
                    os.sched_setscheduler(0, policy | os.SCHED_RESET_ON_FORK, priority)
                    self.is_realtime = realtime


class Pacer:
    """Sleeps to absolute deadlines, so that lateness does not add up."""

    def __init__(self, period_s: float) -> None:
        self._period_s, self._deadline = period_s, time.monotonic()
        self.late_in_a_row = 0

    def wait(self) -> None:
        self._deadline += self._period_s
        early_s = self._deadline - time.monotonic()
        self.late_in_a_row = 0 if early_s > 0 else self.late_in_a_row + 1
        if early_s > 0:
            time.sleep(early_s)
        else:
            # Whole periods that were missed are dropped, not made up for in a burst.
            self._deadline += -early_s // self._period_s * self._period_s


class Durations:
    """A histogram of durations, with bins 2% wide, whose memory does not grow during a run."""

    _BINS_PER_E = 50

    def __init__(self) -> None:
        self._counts = [0] * (44 * self._BINS_PER_E)
        self._longest_ns = 0

    def __len__(self) -> int:
        return sum(self._counts)

    def add(self, nanoseconds: int) -> None:
        self._counts[int(math.log(nanoseconds + 1) * self._BINS_PER_E)] += 1
        if nanoseconds > self._longest_ns:
            self._longest_ns = nanoseconds

    def microseconds(self) -> dict[str, float]:
        """The median, the 99th percentile and the maximum, in µs."""
        return {"p50": self._quantile(0.5), "p99": self._quantile(0.99), "max": self._quantile(1.0)}

    def _quantile(self, share: float) -> float:
        left = share * len(self)
        for index, count in enumerate(self._counts):
            if (left := left - count) <= 0:
                return round(
                    min(math.exp((index + 1) / self._BINS_PER_E), self._longest_ns) / 1e3, 1
                )
        raise AssertionError("the counts add up to the length")
