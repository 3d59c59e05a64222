"""A run as a stream of log entries, for the run log and the viewer."""

from collections.abc import Callable

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..model import Pose
from ..model.measurements.events import Reading
from ..model.measurements.scenery import Scenic, Snapshot
from ..recordings.logs.runlog import Entry, Moment, Statuses
from .executor import Executor
from .outline import path_of

SNAPSHOT_S, POINTS_AHEAD = 0.1, 10
"""The interval between snapshots, and about how many points of the path ahead each has."""


class EventStream:
    """A listener that passes each cycle, and any new statuses and events, to `keep`."""

    def __init__(self, keep: Callable[[Entry], None]) -> None:
        self._keep, self._events_kept = keep, 0
        self._nodes: list[Behaviour] = []
        self._statuses: list[Status] = []
        self._reading: Reading | None = None
        self._executor: Executor | None = None
        self._snapshot_due_s = 0.0

    def begin(self, executor: Executor) -> None:
        """Passes on the scenery. Call it before the run, so as not to slow the first cycle."""
        self._executor = executor
        self._keep(executor.scenery)

    def __call__(self, executor: Executor) -> None:
        if executor is not self._executor:
            self.begin(executor)
        state = executor.cycle.state
        alarms = state.alarms
        reading = None if alarms.reading is self._reading else alarms.reading
        self._reading = alarms.reading
        sent = None if executor.guided else state.sent
        self._keep(Moment(state.t, state.observation, sent, alarms.score, alarms.familiar, reading))
        if state.t >= self._snapshot_due_s:
            self._snapshot_due_s = state.t + SNAPSHOT_S - 1e-6
            self._keep(_snapshot(executor))
        self._keep_statuses(executor)
        if state.events.count > self._events_kept:
            self.catch_up()

    def catch_up(self) -> None:
        """Passes on new events. Call it after the run too, for those that follow the last cycle."""
        if self._executor is not None:
            self._keep_statuses(self._executor)
            events, self._events_kept = self._executor.cycle.state.events.since(self._events_kept)
            for event in events:
                self._keep(event)

    def _keep_statuses(self, executor: Executor) -> None:
        nodes, t = executor.visited, executor.cycle.state.t
        if (statuses := [node.status for node in nodes]) != self._statuses or nodes != self._nodes:
            self._nodes, self._statuses = nodes, statuses
            self._keep(Statuses(t, {path_of(node): node.status.name for node in nodes}))


def _snapshot(executor: Executor) -> Snapshot:
    """The simulated bodies' poses, and the running skill's path ahead in the base frame."""
    robot, gate, t = executor.robot, executor.cycle.gate, executor.cycle.state.t
    bodies = robot.body_poses().round(4).ravel().tolist() if isinstance(robot, Scenic) else []
    if (attempt := gate.attempt) is None or attempt.over:
        return Snapshot(t, bodies=bodies)
    states, origin = attempt.skill.path.states, attempt.origin
    rows = slice(attempt.index, None, (len(states) - attempt.index) // POINTS_AHEAD + 1)
    points = (states[rows, :3] + attempt.funnels[rows, :3] * attempt.offset[:3]).tolist()
    ahead = [
        each for point in (*points, states[-1, :3].tolist()) for each in (origin @ Pose(*point))[:3]
    ]
    return Snapshot(t, attempt.skill.name, origin, ahead, bodies)
