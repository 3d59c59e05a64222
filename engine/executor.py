"""Ticking a tree against a robot."""

import contextlib
import functools
import math
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from msgspec.structs import replace
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..leaves import AskTeacher, Cycle
from ..model import Command, Goal, KinetreeError, Observation, Pose, Recording, RobotError, Task
from ..model.arguments import expect, expect_each
from ..model.errors import Halt
from ..model.files import StrPath
from ..model.measurements.events import Event
from ..model.measurements.scenery import Scenery
from ..runtime.blind import may_touch
from ..runtime.limits import Limits
from ..runtime.standing import standing_at, tool_under
from ..runtime.state import Factory, Setup
from . import signals
from .blackboard import RunBoard
from .compiler import compile_task, recompile
from .guiding import record_through
from .replay import ReplayRobot
from .requirements import (
    checked_objects,
    goals_for,
    own_behaviours,
    require_outputs,
    require_reported,
    starting_skill,
)
from .result import SUCCESS, Result
from .robot import Robot, scenery_of
from .routing import router_for
from .supervisor import Supervisor
from .timing import MOST_LATE_CYCLES, Durations, Pacer, Priority, frozen_heap

_ENDINGS = Status.SUCCESS, Status.FAILURE
Listener = Callable[["Executor"], None]


class Executor:
    """One run of a task. Each cycle reads the robot once, ticks, and sends one command.

    `root` is an ordinary py_trees behaviour: replace it with a tree of your own that contains
    it. Each of `listeners` is called after every cycle, once the command is sent. `sensitivity`
    multiplies every anomaly score. `goals` replace those of the task's file, and `behaviours` are
    those that its steps name. `start_at` is the skill to begin with; by default the run finds out.
    `objects` points names that the task was taught with at others. `workcell` is a file or a dict
    of shapes to keep clear of.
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
        speed: float = 1.0,
        start_at: str | int | None = None,
        objects: Mapping[str, str] | None = None,
        workcell: StrPath | Mapping[str, Any] | None = None,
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
        setup = Setup(
            limits or Limits(),
            goals_for(task, goals),
            own_behaviours(task, behaviours or {}, driven=robot.driven),
            starting_skill(task, start_at),
            robot.recording if isinstance(robot, ReplayRobot) else None,
            robot.dry,
            robot.hindsight if isinstance(robot, ReplayRobot) else None,
            robot.period_s,
            robot.realtime,
            robot.yields_after_s,
            checked_objects(task, objects or {}),
        )
        require_outputs(task, robot)
        self.cycle = Cycle(driven=robot.driven, setup=setup)
        self._state, self._controls = self.cycle.state, self.cycle.state.controls
        self._state.alarms.sensitivity, self._state.alarms.supervised = sensitivity, supervised
        self.speed = speed
        self._task_root = compile_task(task, self.cycle)
        self.root: Behaviour = self._task_root
        self._router = self.cycle.gate.router = router_for(self.cycle, workcell or robot.workcell)
        self._board = RunBoard(task.name, self.cycle)
        self.root.blackboards.append(self._board.client)
        self.namespace: str = self._board.client.namespace
        """The namespace of this run's values on py_trees' blackboard."""
        self.on_question: Callable[[Event], None] | None = None
        """Called between two ticks, with the robot held, when the tree asks for the teacher."""
        self.visited: list[Behaviour] = []
        """The nodes that the last cycle ticked: none while the run is paused, or once it is
        stopped."""
        self.guided, self.ticks = False, 0
        self.outcome: str | None = None
        self._held_at: Pose | None = None
        self._left_at: Pose | None = None
        """Where the tool is to stay while no leaf commands it: `_held_at`, or where it was sent."""
        self._supervisor = Supervisor(
            robot, setup.limits, self._state.bearing, functools.partial(may_touch, self.cycle)
        )
        self._durations, self._priority = Durations(), Priority()
        self._sensed_ns, self._waiting, self._flagged = 0, False, False
        self._handlers: contextlib.ExitStack | None = None

    @property
    def speed(self) -> float:
        """The share of the taught pace, above 0 and up to 1. Any thread may set it."""
        return self._controls.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._controls.set_speed(speed)

    @property
    def paused(self) -> bool:
        return self._controls.paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        self._controls.paused = paused

    @property
    def breakpoints(self) -> list[str]:
        """The skills before which the run pauses. Any thread may set them, by name or number."""
        return [each.name for each in self.task.skills if each.id in self._controls.breakpoints]

    @breakpoints.setter
    def breakpoints(self, skills: Iterable[str | int]) -> None:
        self._controls.breakpoints = frozenset(self.task.skill(each).id for each in skills)

    @property
    def refusal(self) -> str | None:
        """Why the last `go_to` was refused: empty if accepted, None until the gate decides."""
        return None if self._controls.chosen else self._controls.refusal

    @property
    def next_skill(self) -> str | None:
        """The skill that a paused run continues with, or None if it has not chosen one yet."""
        gate = self.cycle.gate
        skill = gate.paused_before or gate.skill or self._state.setup.start_at
        return None if skill is None else skill.name

    @property
    def stop_reason(self) -> str | None:
        """The reason that was given to `stop`, or None if the run has not been stopped."""
        return self._controls.stop_reason

    @property
    def scenery(self) -> Scenery:
        """What a log or the page needs to draw this run."""
        workcell = [] if self._router is None else self._router.fixtures
        return replace(scenery_of(self.robot), lessons=len(self.task.lessons), workcell=workcell)

    def run(self) -> Result:
        """Ticks until the tree ends or is stopped. The robot is held however the run ends."""
        state, robot = self._state, self.robot
        with (
            signals.handling(self._on_signal) if robot.driven else contextlib.nullcontext(),
            frozen_heap(robot.realtime),
            self._priority.set(realtime=robot.realtime and not (robot.dry or robot.simulated)),
        ):
            try:
                outcome = self._tick_to_the_end()
            except Halt as halt:
                outcome = str(halt) or "halted"
            except BaseException as error:
                outcome = f"{type(error).__name__}: {error}"
                raise
            finally:
                self.outcome = outcome
                state.events.add(Event(state.t, "ended", "", outcome))
                self.halt()
        cycle_us = self._durations.microseconds()
        return Result(
            outcome, state.t, (*state.events,), self.ticks, cycle_us, state.progress.round
        )

    def pause(self) -> None:
        """Holds the robot until `resume`. Any thread may call it."""
        self.paused = True

    def resume(self) -> None:
        """Ends a pause or single-stepping. Any thread may call it."""
        self._controls.stepping = self.paused = False

    def step(self) -> None:
        """Resumes the run, and pauses it again before the next skill. Any thread may call it."""
        self._controls.stepping, self.paused = True, False

    def go_to(self, skill: str | int) -> None:
        """Makes that skill the next of a paused run. Any thread may call it.

        The gate decides in the next cycle. If it refuses, `refusal` says why and the run is paused.
        """
        if not self.paused:
            raise KinetreeError("Pause the run before you choose a skill.")
        if self._waiting or self.guided or self.cycle.gate.failed:
            raise KinetreeError("An alarm is being dealt with. Choose a skill after that.")
        self._controls.chosen = starting_skill(self.task, skill)

    def stop(self, reason: str = "stopped") -> None:
        """Holds the robot from the next command on, and fails the task. Any thread may call it."""
        self._controls.stop_reason = reason

    def flag(self) -> None:
        """Raises an alarm that the monitor did not. Any thread may call it."""
        self._controls.flagged = True

    def adopt(self, task: Task) -> list[Behaviour]:
        """Switches to a later revision of the task between ticks. Returns the new subtrees."""
        self.task = task
        return recompile(self._task_root, task, self.cycle)

    def start_over(self) -> None:
        """Between two ticks, makes the next one begin the task as a new run would."""
        self.root.stop(Status.INVALID)
        self.cycle.gate.start_over()

    @contextlib.contextmanager
    def holding(self) -> Iterator[None]:
        """Between two ticks, holds the robot for something that takes longer than a cycle."""
        self._supervisor.hold()
        self._waiting = True
        try:
            with self._priority.set(realtime=False):
                yield
        finally:
            self._waiting = False
            self._interrupt()

    def demonstration(self, guiding: Iterable[None], name: str) -> Recording:
        """Records a demonstration between two ticks. Listeners are called for every sample."""

        def take_in(observation: Observation) -> Observation:
            if self.stop_reason is not None:
                raise Halt(self.stop_reason)
            self.cycle.begin(observation)
            self._notify()
            return self._state.with_hidden_objects()

        self.guided, self._state.anchors.known_empty = True, False
        try:
            limits = self._state.setup.limits
            return record_through(take_in, self._supervisor, guiding, name, limits)
        finally:
            self._supervisor.bear()
            self.guided = False
            self._interrupt()

    def sense(self) -> None:
        """The half of a cycle before the tick: reads the robot and checks the observation."""
        state, first = self._state, not self._sensed_ns
        if self._handlers is None and state.driven:
            self._handlers = contextlib.ExitStack()
            self._handlers.enter_context(signals.unwinding_on_signals())
        try:
            observation = self._supervisor.read() if state.driven else self.robot.read()
        except RobotError as error:
            if first:
                raise
            raise Halt(str(error)) from None
        self._sensed_ns = time.perf_counter_ns()
        if first:
            require_reported(self.task, observation, state.setup)
        state.attended, self._flagged = self.on_question is not None, self._controls.flagged
        self.cycle.begin(observation)
        if (controls := self._controls).chosen is not None:
            controls.refusal, controls.chosen = self.cycle.gate.choose(controls.chosen), None
            if controls.refusal:
                self.pause()

    def act(self) -> None:
        """The half of a cycle after the tick: sends the command and calls the listeners.

        If the tree asks for the teacher, the robot is then held while `on_question` runs.
        """
        state, gate = self._state, self.cycle.gate
        if state.driven:
            step_s = min(state.dt_s, state.clock.usual_s)
            state.sent = self._supervisor.send(self._command(), state.sent, step_s)
            state.stalled = self._supervisor.stalled
            while self.cycle.outputs and not self.robot.dry:
                self.robot.set_output(*self.cycle.outputs.popitem())
        self.ticks += 1
        self._durations.add(time.perf_counter_ns() - self._sensed_ns)
        self._board.update()
        self._notify()
        if self._router is not None and self._router.is_due():
            with self.holding():
                self._router.survey()
        if gate.failed and self.on_question is not None and not (gate.idle or gate.jump):
            asking = self._task_root.tip()
            if isinstance(asking, AskTeacher) and asking.alarm is not None:
                with self.holding():
                    self.on_question(asking.alarm)
                self._controls.take_flag()  # A flag raised during the question is redundant.

    def halt(self) -> None:
        """Holds the robot, then stops whatever is still running, which py_trees would not."""
        try:
            self._supervisor.hold()
        finally:
            self._supervisor.close()
            self._interrupt()
            handlers, self._handlers = self._handlers, None
            if handlers is not None:
                handlers.close()
            if self.root.status not in _ENDINGS:
                self.visited = []
                # A leaf that raised in its first tick has begun, yet its status does not say so.
                for node in self.root.iterate():
                    node.stop(Status.INVALID)

    def _command(self) -> Command:
        """The leaves' command, or a hold if the run is paused or stopped or the task broke off."""
        command, controls, root = self.cycle.command, self._controls, self._task_root
        ticked, root.ticked = root.ticked, False
        if self._flagged and controls.flagged and command is not None and not ticked:
            self.stop("flagged by the teacher")  # Outside the task, no skill can take the alarm.
        held = controls.paused or controls.stop_reason is not None
        if (held or not ticked) and root.status is Status.RUNNING:
            self.cycle.gate.suspend()
        if command is not None and not held:
            self._held_at = self._left_at = None
            return command
        state = self._state
        if held or self.cycle.gate.idle:
            self._held_at = self._left_at = self._held_at or state.observation.pose
        else:
            self._held_at = None
        self._left_at = self._left_at or tool_under(state.sent.pose, state.bearing)
        return standing_at(self._left_at, state.bearing)

    def _interrupt(self) -> None:
        """Makes the next cycle start from wherever the tool is then."""
        self._held_at = self._left_at = None
        self._state.interrupt()

    def _notify(self) -> None:
        for listener in self.listeners:
            listener(self)

    def _tick_to_the_end(self) -> str:
        pacer, controls = Pacer(self.robot.period_s), self._controls
        granted = self._priority.is_realtime
        while controls.stop_reason is None:
            self.sense()
            ticking = not controls.paused
            self.visited = list(self.root.tick()) if ticking else []
            self.act()
            if ticking and self.root.status in _ENDINGS:
                return SUCCESS if self.root.status is Status.SUCCESS else self._failure()
            if self.robot.realtime:
                pacer.wait()
                self._priority.switch(granted and pacer.late_in_a_row < MOST_LATE_CYCLES)
        return controls.stop_reason

    def _failure(self) -> str:
        """Why the tree failed, in words."""
        if self.stop_reason is not None:
            return self.stop_reason
        if (alarm := self.cycle.alarm) is not None:
            return f"{alarm.skill}: {alarm.message}"
        tip = self.root.tip() or self.root
        return f"{tip.name} failed: {tip.feedback_message}".removesuffix(": ")

    def _on_signal(self, number: int, _: object) -> None:
        self.stop(f"interrupted by {signal.Signals(number).name}")
        if self._waiting:
            raise Halt(self.stop_reason)
        # The first signal waits for the cycle to end. A second breaks out of one that hangs.
        signal.signal(number, signal.default_int_handler)


def run(
    task: Task,
    robot: Robot,
    *,
    limits: Limits | None = None,
    sensitivity: float = 1.0,
    goals: Sequence[Goal] = (),
    behaviours: Mapping[str, Behaviour | Factory] | None = None,
    speed: float = 1.0,
    start_at: str | int | None = None,
    objects: Mapping[str, str] | None = None,
    workcell: StrPath | Mapping[str, Any] | None = None,
) -> Result:
    """Performs the task once, with no teacher to ask."""
    return Executor(
        task,
        robot,
        limits=limits,
        sensitivity=sensitivity,
        goals=goals,
        behaviours=behaviours,
        speed=speed,
        start_at=start_at,
        objects=objects,
        workcell=workcell,
    ).run()
