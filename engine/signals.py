"""Handlers that let a run end in good order when a signal would end the process."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType

# Windows has no SIGHUP, and only Windows has SIGBREAK, for Ctrl-Break.
STOPPING_SIGNALS = (
    signal.SIGINT,
    signal.SIGTERM,
    signal.Signals["SIGBREAK" if sys.platform == "win32" else "SIGHUP"],
)


@contextlib.contextmanager
def handling(
    handler: Callable[[int, FrameType | None], object], *, fatal_only: bool = False
) -> Iterator[None]:
    """Installs `handler` for the stopping signals during the `with` block.

    With `fatal_only`, only for those that would kill the process outright. Outside the main thread,
    which alone may set handlers, this does nothing.
    """
    main = threading.current_thread() is threading.main_thread()
    wanted = [
        n for n in STOPPING_SIGNALS if not fatal_only or signal.getsignal(n) is signal.SIG_DFL
    ]
    before = {number: signal.signal(number, handler) for number in wanted if main}
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            for number, earlier in before.items():
                signal.signal(number, earlier)


def unwinding_on_signals() -> contextlib.AbstractContextManager[None]:
    """In the `with` block, a fatal signal raises SystemExit, so that `finally` clauses run."""

    def unwind(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    return handling(unwind, fatal_only=True)
