"""The events of a run."""

from collections.abc import Iterator

from ..model.measurements.events import Event

MOST_EVENTS = 10_000
"""At least this many of the latest events are kept. Older ones are dropped, so that an endless run
needs no more memory."""


class EventHistory:
    """A run's latest events. One thread adds them, and any thread may read them."""

    def __init__(self) -> None:
        self.count = 0
        """The number of events so far, including dropped ones."""
        self._kept: tuple[int, list[Event]] = 0, []
        """The number of dropped events, and the events that remain."""

    def __iter__(self) -> Iterator[Event]:
        return iter(self._kept[1])

    def add(self, event: Event) -> None:
        dropped, events = self._kept
        if len(events) >= 2 * MOST_EVENTS:
            self._kept = dropped + MOST_EVENTS, events[MOST_EVENTS:]
        self._kept[1].append(event)
        self.count += 1

    def since(self, count: int) -> tuple[list[Event], int]:
        """The kept events after the first `count`, and the count to ask with next."""
        dropped, events = self._kept
        first = max(count - dropped, 0)
        return (new := events[first:]), dropped + first + len(new)
