"""A robot for dry runs."""

import math

from ..model import Command, Observation, Pose, Recording, Task
from ..model.arguments import expect
from ..model.objects.anchors import handled_object
from ..model.skills.written import WrittenStep
from ..recordings import from_observations, to_observations
from .robot import Robot

LAG_S = 0.05
"""The time constant with which the tool and the gripper follow their commands."""


def dry_start(task: Task) -> Recording:
    """The recording that a dry run starts from: the task's first demonstration.

    A task without demonstrations starts above the base, with the tool pointing down.
    """
    if demonstrations := task.demonstrations:
        return demonstrations[0]
    steps = task.composition.steps if task.composition else ()
    first = next((s.source for s in steps if isinstance(s.source, WrittenStep)), WrittenStep())
    holding = bool(first.holding) and first.opening is None
    start = Observation(0.0, Pose(0.3, 0.0, 0.3, 0.0, 1.0), gripper=0.0, grasp=float(holding))
    return from_observations([start], "a dry run")


class FreeRobot(Robot):
    """The robot of a dry run, which follows its target with a lag and reports no wrench.

    Its initial state is the first sample of `start`. Every grasp succeeds, and takes the nearest
    object along.
    """

    realtime = False
    dry = True

    def __init__(self, start: Recording) -> None:
        expect(start, Recording)
        first = next(to_observations(start.rows(slice(0, 1))))
        self._now = Observation(
            -self.period_s,
            first.pose,
            gripper=first.gripper,
            grasp=first.grasp,
            objects=first.objects,
        )
        self._command = Command(first.pose, gripper=first.gripper, grasp=bool(first.grasp))
        self._held: tuple[str, Pose] | None = None

    def read(self) -> Observation:
        before, command = self._now, self._command
        share = 1 - math.exp(-self.period_s / LAG_S)
        step = [share * part for part in before.pose.step_to(command.pose)]
        pose, gripper, objects = before.pose.moved(step), before.gripper, before.objects
        if gripper is not None and command.gripper is not None:
            gripper += share * (command.gripper - gripper)

        if not command.grasp:
            self._held = None
        elif self._held is None and (name := handled_object(before.pose, objects)) is not None:
            self._held = name, before.pose.inverse() @ objects[name]
        if self._held is not None:
            name, object_in_tool = self._held
            objects = {**objects, name: pose @ object_in_tool}

        twist = tuple(part / self.period_s for part in step)
        grasp = None if before.grasp is None else float(command.grasp)
        self._now = Observation(
            before.t + self.period_s, pose, twist, None, gripper, grasp, objects
        )
        return self._now

    def send(self, command: Command) -> None:
        if command.gripper is None:
            command = Command(
                command.pose, gripper=self._command.gripper, grasp=self._command.grasp
            )
        self._command = command

    def hold(self) -> None:
        self.send(Command(self._now.pose))
