"""A bench for testing one leaf, with no robot and no tree.

press = example(load_task("lock-box"), "3 press")
bench = LeafBench(Watch, press)
assert bench.play(press.demo.pushed(newtons=15, seconds=0.5)) is Status.FAILURE
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from msgspec.structs import replace
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..cython_ext.watching import Tare
from ..model import Command, Observation, Pose, Skill, Task, TaskError
from ..model.arguments import expect
from ..model.channels import WRENCH, ZERO
from ..model.measurements.events import Event
from ..model.objects.anchors import Anchors
from ..model.objects.world import Stock
from ..model.text.wording import counted
from ..recordings import to_observations
from ..runtime.cycle import Cycle
from ..runtime.extras import ExtrasTare
from .move import Move
from .socket import Socket

__all__ = ["Clip", "Example", "LeafBench", "Socket", "example"]

STEP_S = 0.01
"""The time between a clip's observations, and between the bench's ticks."""
REST_S = 0.3
"""The standstill that is added to an example's demonstration."""


class Clip:
    """Observations 10 ms apart. Every edit returns a new clip; times count from its start."""

    def __init__(self, observations: Iterable[Observation]) -> None:
        self._observations = tuple(
            replace(seen, t=i * STEP_S) for i, seen in enumerate(observations)
        )

    @classmethod
    def still(cls, seconds: float, pose: Pose | None = None) -> Clip:
        """A clip of a tool that is at rest and touches nothing."""
        return cls([Observation(0.0, pose or Pose(), wrench=ZERO)]).resting(seconds)

    def __iter__(self) -> Iterator[Observation]:
        return iter(self._observations)

    def __getitem__(self, index: int) -> Observation:
        return self._observations[index]

    @property
    def duration_s(self) -> float:
        return self[-1].t

    def until(self, end_s: float) -> Clip:
        """The clip, cut short at `end_s`."""
        return Clip(seen for seen in self if seen.t <= end_s + 1e-9)

    def resting(self, seconds: float) -> Clip:
        """The clip, followed by a standstill at its last pose."""
        return Clip([*self, *[replace(self[-1], twist=ZERO)] * round(seconds / STEP_S)])

    def edited(
        self,
        edit: Callable[[Observation], Observation],
        at_s: float = 0.0,
        seconds: float = float("inf"),
    ) -> Clip:
        """The clip with `edit` applied to each observation, from `at_s` on for `seconds`."""
        return Clip(edit(seen) if 0 <= seen.t - at_s + 1e-9 < seconds else seen for seen in self)

    def pushed(
        self,
        newtons: float,
        seconds: float,
        *,
        axis: Literal["x", "y", "z"] = "x",
        at_s: float | None = None,
    ) -> Clip:
        """The clip with a force added along an axis of the tool, by default around its middle."""

        def push(seen: Observation) -> Observation:
            pairs = zip(WRENCH, seen.wrench or ZERO, strict=True)
            return replace(
                seen, wrench=tuple(value + newtons * (name == f"f{axis}") for name, value in pairs)
            )

        return self.edited(
            push, max(self.duration_s - seconds, 0) / 2 if at_s is None else at_s, seconds
        )

    def shifted(self, x: float = 0.0, y: float = 0.0, z: float = 0.0, *, at_s: float = 0.0) -> Clip:
        """The clip with the tool displaced from `at_s` on, in metres in the base frame."""
        return self.edited(
            lambda seen: replace(seen, pose=seen.pose.moved((x, y, z, 0, 0, 0))), at_s
        )


class Example(NamedTuple):
    """A learned skill, with one of the demonstrations that it was learned from."""

    skill: Skill
    demo: Clip
    """The skill's span, with the force sensor zeroed and a short rest at the end."""
    task: Task
    anchors: Anchors


def example(task: Task, skill: str | int, demonstration: int = 0) -> Example:
    """A skill of `task` with one of its recordings, counted from 0, for a `LeafBench`."""
    expect(task, Task)
    found = task.skill(skill)
    if not 0 <= demonstration < len(found.spans):
        raise TaskError(
            f"{found.name} has {counted(len(found.spans), 'recording')}, counted from 0. "
            "A written step has none: run it on `FreeRobot` instead."
        )
    span = found.spans[demonstration]
    take = task.takes[span.recording]
    # The bench takes the tool's weight off, as a run does.
    zeroed = replace(take, tool=None).zeroed
    anchors, demonstrated = Anchors(take.held, take.placed), []
    anchors.stock = Stock(task.world)
    for seen in to_observations(zeroed):
        if seen.t < span.start_s - 1e-6:
            anchors.update(seen)
        elif seen.t <= span.end_s + 1e-6:
            demonstrated.append(seen)
    return Example(found, Clip(demonstrated).resting(REST_S), task, anchors)


class LeafBench:
    """Ticks one leaf, made by `leaf(cycle, skill)`, or by `leaf(cycle)` if there is no example.

    The bench stands in for the leaf's siblings: unless the leaf is `Move`, the skill's motion
    counts as over when the demonstration's was. With `replay`, leaves act as under `check`. With
    `alarm`, the skill has just failed with an anomaly of that kind.
    """

    leaf: Behaviour
    cycle: Cycle
    statuses: list[Status]
    commands: list[Command | None]
    """`statuses` and `commands` hold what the leaf returned and commanded, tick by tick."""

    def __init__(
        self,
        leaf: Callable[..., Behaviour],
        example: Example | None = None,
        *,
        replay: bool = False,
        alarm: str | None = None,
    ) -> None:
        self._make, self._example, self._replay = leaf, example, replay
        self._alarm = alarm
        self.reset()

    def reset(self) -> None:
        """Starts over with a new leaf."""
        self.cycle, self.statuses, self.commands = Cycle(driven=not self._replay), [], []
        state = self.cycle.state
        state.alarms.tare = Tare(ZERO)
        if self._example is None:
            self.leaf = self._make(self.cycle)
        else:
            if self._alarm is not None:
                state.alarms.alarm = Event(
                    0.0, "anomaly", self._example.skill.name, kind=self._alarm
                )
            state.begin_task(self._example.task)
            state.extras = ExtrasTare(self._example.task, midway=True)
            task, skill = self._example.task, self._example.skill
            state.progress.done = (
                task.graph.ancestors(skill.id) if skill.id in task.graph.sources else set()
            )
            state.anchors = copy.deepcopy(self._example.anchors)
            self.leaf = self._make(self.cycle, self._example.skill)

    def tick(self, observation: Observation) -> Status:
        """Ticks the leaf once, and appends to `statuses` and `commands`."""
        cycle = self.cycle
        cycle.begin(observation)
        if cycle.attempt and self._example and not isinstance(self.leaf, Move):
            cycle.attempt.motion_done = cycle.t >= self._example.demo.duration_s - REST_S
        self.leaf.tick_once()
        cycle.state.sent = cycle.command or cycle.sent
        self.statuses.append(self.leaf.status)
        self.commands.append(cycle.command)
        return self.leaf.status

    def play(self, clip: Iterable[Observation], *, reset: bool = True) -> Status:
        """Starts over, and ticks until the clip or the leaf ends. Returns the last status."""
        if reset:
            self.reset()
        for observation in clip:
            if self.tick(observation) is not Status.RUNNING:
                break
        return self.leaf.status

    def drive(
        self, start: Observation, seconds: float, *, reset: bool = True, into: Socket | None = None
    ) -> Status:
        """Ticks as `play` does, with an ideal tool that follows each command at once, or else with
        one that meets the contacts of the socket `into`."""

        def tool() -> Iterator[Observation]:
            seen = start
            for _ in range(round(seconds / STEP_S)):
                yield seen
                sent = self.cycle.sent
                seen = into.respond(seen, sent, STEP_S) if into else _followed(seen, sent)
                if sent.gripper is not None:
                    seen = replace(seen, gripper=sent.gripper, grasp=float(sent.grasp))

        return self.play(tool(), reset=reset)


def _followed(seen: Observation, sent: Command) -> Observation:
    twist = tuple(part / STEP_S for part in seen.pose.step_to(sent.pose))
    return replace(seen, t=seen.t + STEP_S, pose=sent.pose, twist=twist)
