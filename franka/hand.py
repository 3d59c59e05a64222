"""The process that works the Franka Hand, whose every command blocks until the fingers stop."""

import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

import pylibfranka

from .mail import Grip, HandState, Mailbox, Settings

SPEED_M_S, WIDEST_M, EMPTY_M = 0.1, 0.08, 0.002
"""The fingers' speed, their widest opening, and the opening up to which they hold nothing."""
IDLE_S = 0.005


class HandLoop:
    """Reports the hand's state, while a second thread executes the tree's latest `Grip`."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._grips, self._states = Mailbox(folder, Grip), Mailbox(folder, HandState)
        self._settings, self._busy, self._failure = settings, False, ""

    def run(self) -> None:
        """Runs until the hand fails, or the parent process dies or ends this one. The fingers
        keep what they hold."""
        parent = os.getppid()
        try:
            hand = pylibfranka.Gripper(self._settings.address)
        except pylibfranka.NetworkException:
            self._states.put(HandState(time.monotonic()))
            return
        self._report(hand)
        threading.Thread(target=self._execute_grips, args=(hand,), daemon=True).start()
        while os.getppid() == parent and not self._failure:
            self._report(hand)
            time.sleep(IDLE_S)
        self._states.put(HandState(time.monotonic(), failure=self._failure))

    def _report(self, hand: Any) -> None:
        try:
            state = hand.read_once()
        except RuntimeError as error:
            self._failure = f"no connection to the Franka Hand ({error})"
            return
        self._state = state.width, state.is_grasped and state.width > EMPTY_M
        self._states.put(HandState(time.monotonic(), *self._state, self._busy))

    def _execute_grips(self, hand: Any) -> None:
        last_number = 0
        while not self._failure:
            time.sleep(IDLE_S)
            if (grip := self._grips.get()) is None or grip.number == last_number:
                continue
            last_number, self._busy = grip.number, True
            self._states.put(HandState(time.monotonic(), *self._state, busy=True))
            try:
                # The last two arguments are the inner and outer tolerances on the final width.
                worked = (
                    hand.grasp(0.0, SPEED_M_S, self._settings.grip_n, EMPTY_M, WIDEST_M)
                    if grip.grasp
                    else hand.move(min(max(grip.width_m, 0.0), WIDEST_M), SPEED_M_S)
                )
                cause = "" if worked else "it reported failure"
            except RuntimeError as error:
                cause = str(error)
            if cause:
                what = "grasp" if grip.grasp else "move"
                self._failure = f"the Franka Hand did not {what} ({cause}). Home it in Desk"
            self._busy = False


if __name__ == "__main__":
    _settings = Mailbox(Path(sys.argv[1]), Settings).get()
    assert _settings is not None
    HandLoop(Path(sys.argv[1]), _settings).run()
