"""Holds the robot from a second thread while a call to its driver hangs."""

import math
import threading
import time
from collections.abc import Callable

from ..model.errors import Halt


class Watchdog:
    """Calls `on_hang` once if `timeout_s` pass between `enter` and `leave`, which then raises."""

    def __init__(self, timeout_s: float, on_hang: Callable[[str], None]) -> None:
        self._timeout_s, self._on_hang = timeout_s, on_hang
        self._call, self._since = "", math.inf
        self._hung: tuple[str, float] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="kinetree watchdog", daemon=True)
        self._thread.start()

    def enter(self, call: str) -> None:
        """Notes that the driver's method `call` is about to be called."""
        self._call, self._since = call, time.monotonic()

    def leave(self) -> None:
        """Notes that the call is over. Raises `Halt` if the robot was held meanwhile."""
        self._since = math.inf
        if self._hung is not None:
            call, since = self._hung
            raise Halt(f"the robot's {call} hung for {time.monotonic() - since:.1f} s")

    def close(self) -> None:
        """Ends the thread, once any hold that it has begun is over."""
        self._closed.set()
        self._thread.join(self._timeout_s)

    def _watch(self) -> None:
        while not self._closed.wait(self._timeout_s / 5):
            call, since = self._call, self._since
            if time.monotonic() - since > self._timeout_s:
                self._hung = call, since
                self._on_hang(call)
                return
