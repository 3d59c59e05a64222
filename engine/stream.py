"""A run as a stream of entries, for whoever keeps or shows it."""

from collections.abc import Callable

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..model.events import Reading
from ..recordings.runlog import Entry, Moment, Statuses
from .executor import Executor


class EventStream:
    """A listener that hands `keep` every cycle, and statuses and events when there are new ones."""

    def __init__(self, keep: Callable[[Entry], None]) -> None:
        self._keep, self._events_kept = keep, 0
        self._nodes: list[Behaviour] = []
        self._statuses: list[Status] = []
        self._reading: Reading | None = None
        self._executor: Executor | None = None

    def __call__(self, executor: Executor) -> None:
        state, self._executor = executor.cycle.state, executor
        alarms = state.alarms
        reading = None if alarms.reading is self._reading else alarms.reading
        self._reading = alarms.reading
        sent = None if executor.guided else state.sent
        self._keep(Moment(state.t, state.observation, sent, alarms.score, alarms.familiar, reading))
        nodes = executor.visited
        if (statuses := [node.status for node in nodes]) != self._statuses or nodes != self._nodes:
            self._nodes, self._statuses = nodes, statuses
            self._keep(Statuses(state.t, {path_of(node): node.status.name for node in nodes}))
        if state.events.count > self._events_kept:
            self.catch_up()

    def catch_up(self) -> None:
        """Call it after the run too, for the events that follow its last cycle."""
        if self._executor is not None:
            events, self._events_kept = self._executor.cycle.state.events.since(self._events_kept)
            for event in events:
                self._keep(event)


def path_of(node: Behaviour) -> str:
    return node.name if node.parent is None else f"{path_of(node.parent)}/{node.name}"
