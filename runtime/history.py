"""The events of a run."""

from collections.abc import Iterator

from ..model.events import Event

MOST_EVENTS = 10_000
"""At least this many of the latest are kept, so that a run without end needs no more memory."""


class EventHistory:
    """One thread adds events, and any may read them."""

    def __init__(self) -> None:
        self.count = 0
        """Of all so far, kept or not."""
        self._kept: tuple[int, list[Event]] = 0, []
        """How many were dropped, and the rest."""

    def __iter__(self) -> Iterator[Event]:
        return iter(self._kept[1])

    def add(self, event: Event) -> None:
        dropped, events = self._kept
        if len(events) >= 2 * MOST_EVENTS:
            self._kept = dropped + MOST_EVENTS, events[MOST_EVENTS:]
        self._kept[1].append(event)
        self.count += 1

    def since(self, count: int) -> tuple[list[Event], int]:
        """Those after the first `count`, and the count to ask with next."""
        dropped, events = self._kept
        first = max(count - dropped, 0)
        return (new := events[first:]), dropped + first + len(new)
