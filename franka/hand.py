"""The processes that work the Franka Hand.

A command blocks until the fingers stop, and pylibfranka keeps the interpreter lock meanwhile. So
one process reads the hand's state, and a fork of it sends commands over the same connection.
"""

import multiprocessing
import os
import sys
import time
from pathlib import Path
from typing import Any

import pylibfranka

from .mail import Grip, GripState, HandState, Mailbox, Settings

SPEED_M_S, WIDEST_M, EMPTY_M = 0.1, 0.08, 0.002
"""The fingers' speed, their widest opening, and the opening up to which they hold nothing."""
IDLE_S, LONGEST_GRIP_S = 0.005, 10.0


class HandLoop:
    """Reports the hand's state, while a second process executes the tree's latest `Grip`."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._grips, self._progress = Mailbox(folder, Grip), Mailbox(folder, GripState)
        self._states, self._settings = Mailbox(folder, HandState), settings

    def run(self) -> None:
        """Runs until the hand fails, or the parent process dies or ends this one. The fingers
        keep what they hold."""
        parent, failure = os.getppid(), ""
        try:
            hand = pylibfranka.Gripper(self._settings.address)
        except pylibfranka.NetworkException:
            self._states.put(HandState(time.monotonic()))
            return
        except pylibfranka.FrankaException as error:
            self._states.put(HandState(time.monotonic(), failure=f"the Franka Hand: {error}"))
            return
        context, arguments = multiprocessing.get_context("fork"), (hand, os.getpid())
        worker = context.Process(target=self._execute_grips, args=arguments, daemon=True)
        worker.start()
        while os.getppid() == parent and not failure:
            time.sleep(IDLE_S)
            ended = "" if worker.is_alive() else "the process that works the Franka Hand has ended"
            failure = self._report(hand) or ended
        self._states.put(HandState(time.monotonic(), failure=failure))

    def _report(self, hand: Any) -> str:
        """Publishes the hand's state, or else returns why the hand has failed."""
        try:
            state = hand.read_once()
        except RuntimeError as error:
            return f"no connection to the Franka Hand ({error})"
        progress, now = self._progress.get() or GripState(), time.monotonic()
        if progress.began_at is not None and now - progress.began_at > LONGEST_GRIP_S:
            return "the Franka Hand does not finish its command. Home it in Desk"
        grasping, busy = state.is_grasped and state.width > EMPTY_M, progress.began_at is not None
        self._states.put(HandState(now, state.width, grasping, busy))
        return progress.failure

    def _execute_grips(self, hand: Any, parent: int) -> None:
        last_number = 0
        while os.getppid() == parent:
            time.sleep(IDLE_S)
            if (grip := self._grips.get()) is None or grip.number == last_number:
                continue
            last_number = grip.number
            self._progress.put(GripState(time.monotonic()))
            try:
                # The last two arguments are the inner and outer tolerances on the final width.
                worked = (
                    hand.grasp(0.0, SPEED_M_S, self._settings.grip_n, EMPTY_M, WIDEST_M)
                    if grip.grasp
                    else hand.move(min(max(grip.width_m, 0.0), WIDEST_M), SPEED_M_S)
                )
                cause = "" if worked else "it reported failure"
            except (RuntimeError, pylibfranka.FrankaException) as error:
                cause = str(error)
            if cause:
                what = "grasp" if grip.grasp else "move"
                failure = f"the Franka Hand did not {what} ({cause}). Home it in Desk"
                self._progress.put(GripState(failure=failure))
                return
            self._progress.put(GripState())


if __name__ == "__main__":
    _settings = Mailbox(Path(sys.argv[1]), Settings).get()
    assert _settings is not None
    HandLoop(Path(sys.argv[1]), _settings).run()
