"""Scripted teleoperation of robosuite's tasks. Each pass has its own pace and its own detours."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from kinetree.model import Command, Pose

if TYPE_CHECKING:
    from .panda import Panda

OPEN_M = 0.08
OBJECTS = {
    "Door": {"object": "Door_handle"},
    "NutAssemblyRound": {"object": "RoundNut_main", "goal": "peg2"},
    "Wipe": {},
    "Stack": {"object": "cubeA_main", "goal": "cubeB_main"},
}
"""What the robot is told of, by robosuite's names. It is not told where the dirt is."""
DOWN = Pose(qw=0.0, qx=math.sqrt(0.5), qy=math.sqrt(0.5))


class Hand:
    """Moves the target smoothly from one place to the next."""

    def __init__(self, world: Panda, random: Generator) -> None:
        self._period_s, self._random = world.period_s, random
        self.pose, self.grasp = world.tool, False

    def along(self, curve: Callable[[float], Pose], seconds: float) -> Iterator[Command]:
        steps = round(seconds * self._random.uniform(0.8, 1.25) / self._period_s)
        for share in np.linspace(0, 1, steps + 1)[1:].tolist():
            self.pose = curve(share * share * (3 - 2 * share))
            yield Command(self.pose, gripper=OPEN_M, grasp=self.grasp)

    def to(self, pose: Pose, seconds: float, aim_m: float = 0.001) -> Iterator[Command]:
        start, aimed = self.pose, pose.moved([*self._random.normal(0, aim_m, 3), 0, 0, 0])
        step = np.array(start.step_to(aimed))
        return self.along(lambda share: start.moved((share * step).tolist()), seconds)

    def fingers(self, grasp: bool) -> Iterator[Command]:
        self.grasp = grasp
        return self.to(self.pose, 0.6, 0.0)


def turn(x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Pose:
    return Pose().moved((0, 0, 0, x, y, z))


def raised(pose: Pose, height_m: float) -> Pose:
    return pose._replace(z=pose.z + height_m)


def door(world: Panda, random: Generator) -> Iterator[Command]:
    """Takes the handle from the front, presses it down, and pulls."""
    hand, latch = Hand(world, random), world.pose_of("Door_latch")
    hinge = world.pose_of("Door_door") @ Pose(x=0.255)
    grip = Pose(0.11, -0.1, 0.0) @ turn(x=-math.pi / 2) @ turn(z=-math.pi / 2)

    def held(pressed_rad: float, opened_rad: float) -> Pose:
        swung = hinge @ turn(z=opened_rad) @ hinge.inverse()
        return swung @ latch @ turn(y=pressed_rad) @ grip

    yield from hand.to(held(0, 0) @ Pose(z=-0.08), 3.0, 0.005)
    yield from hand.to(held(0, 0), 1.2)
    yield from hand.fingers(True)
    yield from hand.along(lambda share: held(1.3 * share, 0), 2.2)
    yield from hand.along(lambda share: held(1.3, 0.4 * share), 2.5)
    yield from hand.to(hand.pose, 0.5, 0.0)


def nut(world: Panda, random: Generator) -> Iterator[Command]:
    """Takes the nut by its handle, turns that towards the robot, and drops the nut over its peg."""
    hand = Hand(world, random)
    yield from hand.to(hand.pose, 0.5, 0.0)  # The nut drops onto the table.
    grip = world.pose_of("RoundNut_main") @ Pose(x=0.06) @ turn(z=math.pi) @ DOWN
    yield from hand.to(raised(grip, 0.08), 3.0, 0.004)
    yield from hand.to(grip, 1.2)
    yield from hand.fingers(True)
    yield from hand.to(raised(grip, 0.17), 1.3, 0.004)
    over = raised(world.pose_of("peg2"), 0.15) @ Pose(x=-0.06) @ DOWN
    yield from hand.to(over, 3.0, 0.004)
    off = np.subtract(world.pose_of("peg2").position, world.pose_of("RoundNut_main").position)
    over = hand.pose.moved((*off[:2], 0, 0, 0, 0))
    yield from hand.to(over, 0.5)
    yield from hand.to(over._replace(z=grip.z + 0.05), 1.8)
    yield from hand.fingers(False)
    yield from hand.to(raised(hand.pose, 0.15), 1.2, 0.005)


def wipe(world: Panda, random: Generator) -> Iterator[Command]:
    """Presses the pad down, and goes over the whole middle of the table in lanes."""
    hand, top = Hand(world, random), world.pose_of("table_top")
    lanes = np.linspace(-0.21, 0.21, 8).tolist()

    def at(x: float, y: float, height_m: float = -0.028) -> Pose:
        """The arm is softer where it is stretched out, so the target goes deeper there."""
        return top @ Pose(x, y, height_m - 0.09 * x) @ DOWN

    yield from hand.to(at(-0.14, lanes[0], 0.04), 2.0, 0.005)
    yield from hand.to(at(-0.14, lanes[0]), 1.2)
    for number, y in enumerate(lanes):
        x = 0.14 * (-1) ** number
        yield from hand.to(at(-x, y), 0.6 * bool(number))
        yield from hand.to(at(x, y), 2.3)
    yield from hand.to(raised(hand.pose, 0.08), 1.0, 0.005)


def stack(world: Panda, random: Generator) -> Iterator[Command]:
    """Takes a cube by whichever faces need the least turn, and sets it on the other."""
    hand, cube = Hand(world, random), world.pose_of("cubeA_main")
    grips = (cube @ turn(z=n * math.pi / 2) @ DOWN for n in range(4))
    grip = min(grips, key=lambda pose: math.hypot(*hand.pose.step_to(pose)[3:]))
    grip = grip._replace(z=0.82)
    yield from hand.to(raised(grip, 0.08), 1.8, 0.004)
    yield from hand.to(grip, 1.0)
    yield from hand.fingers(True)
    yield from hand.to(raised(grip, 0.11), 1.0, 0.004)
    place = raised(Pose(*world.pose_of("cubeB_main").position) @ DOWN, 0.045)
    yield from hand.to(raised(place, 0.05), 1.6, 0.003)
    yield from hand.to(place, 1.0)
    yield from hand.fingers(False)
    yield from hand.to(raised(place, 0.1), 1.0, 0.005)


SCRIPTS = {"Door": door, "NutAssemblyRound": nut, "Wipe": wipe, "Stack": stack}
