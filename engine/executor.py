"""Ticking a tree against a robot."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..leaves import Cycle
from ..leaves.own import Factory
from ..model import Command, Goal, KinetreeError, Observation, Pose, Recording, RobotError, Task
from ..model.arguments import expect, expect_each
from ..model.events import Event
from .compiler import compile_task, recompile
from .guard import Guard, Limits
from .guiding import record
from .needs import goals_for, missing, own_behaviours
from .replay import ReplayRobot
from .result import SUCCESS, Result
from .robot import Halt, Robot
from .timing import Durations, Pacer, sparing_the_heap

STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_ENDINGS = Status.SUCCESS, Status.FAILURE
Listener = Callable[["Executor"], None]


class Executor:
    """One run of a task. Each cycle reads the robot once, ticks, and sends one command.

    `root` is an ordinary py_trees behaviour: replace it with a tree of your own that contains
    it. Each of `listeners` is called after every cycle, once the command is out. `sensitivity`
    multiplies every anomaly score. `goals` replace those of the task's file, and `behaviours` are
    those that its steps name.
    """

    def __init__(
        self,
        task: Task,
        robot: Robot,
        *,
        limits: Limits | None = None,
        sensitivity: float = 1.0,
        supervised: bool = False,
        listeners: Iterable[Listener] = (),
        goals: Sequence[Goal] = (),
        behaviours: Mapping[str, Behaviour | Factory] | None = None,
    ) -> None:
        expect(task, Task)
        expect(robot, Robot)
        expect_each(goals or (), Goal)
        if not 0 < sensitivity < math.inf:
            raise KinetreeError(
                f"A sensitivity of {sensitivity} is impossible. "
                "Give a positive number; 1 is as learned."
            )
        if robot.driven and not task.has_pose:
            raise KinetreeError(
                f"{task.name} was learned without a pose, so it cannot run. `kinetree check` "
                "works with it."
            )
        self.task, self.robot, self.listeners = task, robot, list(listeners)
        self.cycle = Cycle(driven=robot.driven)
        self.cycle.replayed = robot.recording if isinstance(robot, ReplayRobot) else None
        self.cycle.goals = goals_for(task, goals)
        self.cycle.behaviours = own_behaviours(task, behaviours or {}, driven=robot.driven)
        self.root: Behaviour = compile_task(task, self.cycle)
        self.cycle.vigil.sensitivity, self.cycle.vigil.supervised = sensitivity, supervised
        self.on_question: Callable[[Event], None] | None = None
        """Called between two ticks, with the robot held, when the tree asks for the teacher."""
        self.visited: list[Behaviour] = []
        """The nodes of the last tick."""
        self.guided = self.paused = False
        self.ticks = 0
        self.outcome: str | None = None
        self._held_at: Pose | None = None
        self._guard = Guard(limits or Limits())
        self._durations = Durations()
        self._sensed_ns, self._waiting = 0, False
        self.stop_reason: str | None = None

    def run(self) -> Result:
        """Ticks until the tree ends or is stopped. The robot is held on every way out."""
        with self._stopping_on_signals(), sparing_the_heap(self.robot.realtime):
            try:
                outcome = self._tick_to_the_end()
            except Halt as halt:
                outcome = str(halt)
            except BaseException as error:
                outcome = f"{type(error).__name__}: {error}"
                raise
            finally:
                self.outcome = outcome
                self.cycle.events.append(Event(self.cycle.t, "ended", "", outcome))
                self.halt()
        events, cycle_us = tuple(self.cycle.events), self._durations.microseconds()
        return Result(outcome, self.cycle.t, events, self.ticks, cycle_us)

    def pause(self) -> None:
        """Holds the robot, and stops ticking, until `resume`. Any thread may call either."""
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def stop(self, reason: str = "stopped") -> None:
        """Ends the run before its next cycle. Any thread may call it."""
        self.stop_reason = reason

    def flag(self) -> None:
        """Raises an alarm that the monitor did not. Any thread may call it."""
        self.cycle.vigil.flagged = True

    def adopt(self, task: Task) -> list[Behaviour]:
        """Between two ticks, goes over to a later revision. Returns the subtrees swapped in."""
        self.task = task
        return recompile(self.root, task, self.cycle)

    def start_over(self) -> None:
        """Between two ticks, makes the next one begin the task again."""
        cycle = self.cycle
        cycle.attempt = cycle.alarm = cycle.jump = None
        cycle.vigil.start_afresh()
        self.root.stop(Status.INVALID)

    def demonstration(self, guiding: Iterable[None], name: str) -> Recording:
        """Between two ticks, records what a person shows. Listeners hear of every sample."""

        def take_in(observation: Observation) -> None:
            if self.stop_reason is not None:
                raise Halt(self.stop_reason)
            self._guard.admit(observation)
            self.cycle.begin(observation)
            self._notify()

        self.guided = True
        try:
            return record(self.robot, guiding, name, take_in)
        finally:
            self.guided = False

    def sense(self) -> None:
        """The half of a cycle before the tick."""
        first = not self._sensed_ns
        try:
            observation = self.robot.read()
        except RobotError as error:
            if first:
                raise
            raise Halt(str(error)) from None
        self._sensed_ns = time.perf_counter_ns()
        if first and (
            lacking := missing(self.task, observation, self.cycle.goals, dry=self.robot.dry)
        ):
            objects = ", ".join(sorted(observation.objects)) or "none"
            way_out = "Give --start a recording with that" if self.robot.dry else "Provide that"
            raise RobotError(
                f"The robot does not report {', '.join(lacking)}, which {self.task.name} needs. "
                f"Its objects are: {objects}. {way_out}, or make the task without it."
            )
        if self.cycle.driven:
            self._guard.admit(observation)
        self.cycle.begin(observation)

    def act(self) -> None:
        """The half of a cycle after the tick."""
        cycle = self.cycle
        if cycle.driven:
            command = cycle.command or Command(cycle.sent.pose)
            cycle.sent = self._guard.limit(command, cycle.sent, cycle.dt_s)
            self.robot.send(cycle.sent)
        self.ticks += 1
        self._durations.add(time.perf_counter_ns() - self._sensed_ns)
        self._notify()

    def halt(self) -> None:
        """Holds the robot, then stops whatever is still running, which py_trees would not."""
        try:
            self.robot.hold()
        finally:
            if self.root.status not in _ENDINGS:
                # A leaf that raised in its first tick has begun, yet its status does not say so.
                for node in self.root.iterate():
                    node.stop(Status.INVALID)

    def _notify(self) -> None:
        for listener in self.listeners:
            listener(self)

    def _tick_to_the_end(self) -> str:
        pacer = Pacer(self.robot.period_s)
        self.cycle.attended = self.on_question is not None
        while self.stop_reason is None:
            self.sense()
            self._tick_unless_paused()
            self.act()
            if self.root.status in _ENDINGS:
                return SUCCESS if self.root.status is Status.SUCCESS else self._failure()
            if self.cycle.asking and self.on_question is not None and self.cycle.alarm is not None:
                self._ask(self.on_question, self.cycle.alarm)
            if self.robot.realtime:
                pacer.wait()
        return self.stop_reason

    def _tick_unless_paused(self) -> None:
        cycle = self.cycle
        if self.paused:
            self._held_at = self._held_at or cycle.observation.pose
            cycle.command = Command(self._held_at)
            return
        if self._held_at is not None and cycle.attempt is not None and not cycle.attempt.over:
            # The motion starts again from the target that was held, so that nothing jumps.
            cycle.vigil.start_afresh()
            cycle.resume()
        self._held_at = None
        self.visited = list(self.root.tick())

    def _ask(self, on_question: Callable[[Event], None], alarm: Event) -> None:
        self.robot.hold()
        self._waiting = True
        try:
            on_question(alarm)
        finally:
            self._waiting = False
        self.cycle.interrupt()

    def _failure(self) -> str:
        if (alarm := self.cycle.alarm) is not None:
            return f"{alarm.skill}: {alarm.message}"
        tip = self.root.tip() or self.root
        return f"{tip.name} failed: {tip.feedback_message}".removesuffix(": ")

    @contextlib.contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread() or not self.cycle.driven:
            yield
            return

        def on_signal(number: int, _: object) -> None:
            self.stop(f"interrupted by {signal.Signals(number).name}")
            if self._waiting:
                raise Halt(self.stop_reason)
            # The first signal waits for the cycle to end. A second breaks out of one that hangs.
            signal.signal(number, signal.default_int_handler)

        before = {n: signal.signal(n, on_signal) for n in STOPPING_SIGNALS}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


def run(
    task: Task,
    robot: Robot,
    *,
    limits: Limits | None = None,
    sensitivity: float = 1.0,
    goals: Sequence[Goal] = (),
    behaviours: Mapping[str, Behaviour | Factory] | None = None,
) -> Result:
    """Performs the task once, with no teacher at hand."""
    return Executor(
        task, robot, limits=limits, sensitivity=sensitivity, goals=goals, behaviours=behaviours
    ).run()
