"""A run as a stream of entries, for whoever keeps or shows it."""

from collections.abc import Callable

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..model.events import Reading
from ..recordings.runlog import Entry, Moment, Statuses
from .executor import Executor


class Chronicler:
    """A listener that hands `keep` every cycle, and statuses and events when there are new ones."""

    def __init__(self, keep: Callable[[Entry], None]) -> None:
        self._keep, self._events_kept = keep, 0
        self._statuses: list[tuple[Behaviour, Status]] = []
        self._reading: Reading | None = None
        self._executor: Executor | None = None

    def __call__(self, executor: Executor) -> None:
        cycle, vigil, self._executor = executor.cycle, executor.cycle.vigil, executor
        reading = None if vigil.reading is self._reading else vigil.reading
        self._reading = vigil.reading
        sent = None if executor.guided else cycle.sent
        self._keep(Moment(cycle.t, cycle.observation, sent, vigil.score, vigil.familiar, reading))
        if (statuses := [(node, node.status) for node in executor.visited]) != self._statuses:
            self._statuses = statuses
            self._keep(Statuses(cycle.t, {path_of(node): status.name for node, status in statuses}))
        if len(cycle.events) > self._events_kept:
            self.catch_up()

    def catch_up(self) -> None:
        """Call it after the run too, for the events that follow its last cycle."""
        events = [] if self._executor is None else self._executor.cycle.events
        for event in events[self._events_kept :]:
            self._events_kept += 1
            self._keep(event)


def path_of(node: Behaviour) -> str:
    return node.name if node.parent is None else f"{path_of(node.parent)}/{node.name}"
