"""Four close fits, each seen by a tracker that is wrong by more than its clearance."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.random import Generator

from ..model import Pose
from ..model.frozen import Array
from .cell import Fault, Remedy, with_fingers
from .fingers import FingeredCell
from .pick_place import over
from .sockets import FIXTURE, PART, detent, geom, socket
from .strokes import DOWN, Effort, Stroke, turned

DEPTH_M, PLAY_M, CHAMFER_M, RIM_M = 0.02, 0.00025, 0.001, 0.022
"""Every fit is this deep, and has this much room on each side."""
CALIBRATION = Pose(0.5012, 0.0015, 0.0005) @ turned(0, 0, 0, 0.012, 0.003) @ Pose(-0.5)
"""The tracker's constant error: 2 mm and 0.7° in the middle of the table."""
PART_ERROR_M, TURN_ERROR_RAD = 0.0007, 0.05
"""The most by which it is wrong besides, in one layout: on the part, and on the fixture's turn."""
STAND_M = 0.02
"""The height of the block that a lying part waits on."""
FEELING_N, PUSHING_N, SQUEEZE_N = 5.0, 16.0, 40.0


class Fit(FingeredCell):
    """A part that stands on the table, and a fixture to put it into, within a 12 cm square each.

    The part's frame is at the end that goes in, and the fixture's where that end belongs. Both have
    their z axis against the way in.
    """

    objects = ("part", "fixture")
    faults: ClassVar[dict[str, Remedy]] = {"bump": "repeat"}
    lying: ClassVar[Pose] = Pose()
    """The part's pose on the table, and `mounted` the fixture's."""
    mounted: ClassVar[Pose] = Pose(z=0.01)
    held: ClassVar[Pose] = Pose(z=0.048) @ DOWN
    """The tool's pose in the part's frame."""
    is_keyed: ClassVar[bool] = False
    """Whether the part's turn about the way in matters."""

    error_m: float | None = None
    """How far across the way in the fixture is misplaced in this layout. By default up to 2 mm."""

    @abstractmethod
    def bodies(self) -> tuple[str, str]:
        """The XML within the part's body, and within the fixture's."""

    def build(self) -> Element:
        part, fixture = self.bodies()
        floor = geom("box", (0.035, 0.035, 0.005), (0, 0, -0.005), FIXTURE)
        stand = geom("box", (0.04, 0.009, STAND_M / 2), (0, 0, STAND_M / 2), FIXTURE)
        scene = with_fingers(
            f'<body name="stand" mocap="true" pos="0 0 -1">{stand}</body>'
            f'<body name="part"><freejoint name="part"/>{part}</body>'
            f'<body name="fixture" mocap="true">{floor}{fixture}</body>'
        )
        SubElement(scene, "option", noslip_iterations="3")  # Or the part creeps in the fingers.
        contacts = SubElement(scene, "contact")
        for ball in scene.findall(".//body[@name='fixture']/body"):
            SubElement(contacts, "exclude", body1="fixture", body2=ball.attrib["name"])
        for motor in scene.findall(".//position[@name='fingers']"):
            motor.attrib |= {"kp": "3000", "forcerange": f"{-SQUEEZE_N} {SQUEEZE_N}"}
        return scene

    def arrange(self, random: Generator) -> Pose:
        def around(y: float) -> Pose:
            dx, dy = random.uniform(-0.06, 0.06, 2)
            return turned(0.5 + dx, y + dy, 0.0, random.uniform(-0.25, 0.25))

        self.data.joint("part").qpos[:] = (below := around(-0.13)) @ self.lying
        if self.lying.z:
            self.place("stand", below)
        self.place("fixture", around(0.13) @ self.mounted)
        heading, self._share = random.uniform(0, math.tau), math.sqrt(random.uniform())
        self._aside = np.array([math.cos(heading), math.sin(heading), random.normal(0, 0.15)])
        self._turn_rad = random.uniform(-TURN_ERROR_RAD, TURN_ERROR_RAD)
        self._part_error = Pose(*random.uniform(-1, 1, 3) * PART_ERROR_M / math.sqrt(3))
        return over(Pose(*np.add((0.42, -0.05, 0.2), random.uniform(-0.03, 0.03, 3))), 0.0)

    def tracked(self, name: str) -> Pose:
        if name == "part":
            return CALIBRATION @ self.pose_of(name) @ self._part_error
        error_m = 0.002 * self._share if self.error_m is None else self.error_m
        x, y, z = error_m * self._aside
        return CALIBRATION @ self.pose_of(name) @ turned(x, y, z, self._turn_rad)

    def strokes(self) -> Iterator[Stroke]:
        grasp = self.pose_of("part") @ self.held
        yield Stroke("approach", Pose(z=0.07) @ grasp, 1.3, 0.004)
        yield Stroke("approach", grasp, 1.0, 0.001)
        yield Stroke("grasp", seconds=0.7, grasp=True)
        yield Stroke("carry", Pose(z=0.07) @ grasp, 0.9, 0.004)
        yield from self._inserting()

    def remaining_strokes(self) -> Iterator[Stroke]:
        yield from self._inserting() if self.grasping else self.strokes()

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("rise", self.tool.moved((0, 0, 0.04, 0, 0, 0)), 1.0)

    @property
    def miss(self) -> Pose:
        """The part's true pose relative to its seat."""
        return self.pose_of("fixture").inverse() @ self.pose_of("part")

    @property
    def goal_met(self) -> bool:
        """The part is within a millimetre of its seat, and the gripper has let go and left."""
        clear = self.tool.distance_to(self.pose_of("part") @ self.held) > 0.03
        return self.miss.distance_to(Pose()) < 0.001 and clear and not self.squeezing

    def fault_bump(self, random: Generator) -> Fault:
        """Someone knocks into the gripper as it comes down to the part."""
        height_m = random.uniform(0.12, 0.15)
        while self.tool.z > height_m:
            yield False
        yield from self.knock(random)

    def _inserting(self) -> Iterator[Stroke]:
        """The person sees the opening to a millimetre or two, and has to feel for the rest."""
        random = np.random.default_rng([self.seed, 2])
        seat, held = self.pose_of("fixture"), self.pose_of("part").inverse() @ self.tool
        heading = random.uniform(0, math.tau)
        off = random.uniform(0.0015, 0.003) * np.array([math.cos(heading), math.sin(heading)])
        above = seat @ turned(off[0], off[1], DEPTH_M + 0.012, random.normal(0, 0.02)) @ held
        yield Stroke("carry", above @ held.inverse() @ Pose(z=0.03) @ held, 1.8, 0.003)
        yield Stroke("carry", above, 1.3, 0.001)
        hand = _Feeling(self, off, random)
        yield Stroke("insert", seconds=20.0, along=hand.effort, until=hand.is_done)
        home, pushed = self.tool, hand.aim
        easing = np.array(pushed.step_to(home))
        yield Stroke(
            "insert", seconds=0.5, along=lambda share: Effort(pushed.moved(share * easing))
        )
        yield Stroke("release", seconds=0.7, grasp=False)
        yield Stroke("retreat", Pose(z=0.08) @ self.tool, 1.0, 0.003)


class _Feeling:
    """A hand that stirs the part on the rim towards where the opening seems to be, lets the
    fixture guide it, and pushes it home."""

    def __init__(self, cell: Fit, landing: Array, random: Generator) -> None:
        self._cell, self.aim, self._phase = cell, cell.tool, random.uniform(0, math.tau)
        self._landing, self._seeming = landing, random.normal(0, 0.0005, 2)
        self._felt_s = self._inside_s = self._home_s = 0.0

    def is_done(self) -> bool:
        return self._home_s > 0.2

    def effort(self, _: float) -> Effort:
        cell, seat, dt_s = self._cell, self._cell.pose_of("fixture"), self._cell.period_s
        miss, felt = cell.miss, np.array(seat.inverse().rotated(cell.load[:3]))
        inside = miss.z < DEPTH_M - 0.002
        self._felt_s += dt_s * (felt[2] > FEELING_N / 3 or self._felt_s > 0)
        self._inside_s += dt_s * inside
        self._home_s += dt_s * (miss.z < 0.0007 and felt[2] > PUSHING_N / 2)
        wanted_n = PUSHING_N * np.clip(self._inside_s / 2, 1, 2) if inside else FEELING_N
        speed = np.r_[0.004 * felt[:2], np.clip(0.004 * (felt[2] - wanted_n), -0.02, 0.02)]
        if not inside:
            angle = self._phase + 3 * self._felt_s
            seeming = self._seeming / (1 + self._felt_s)
            stirred = seeming + 0.001 * np.array([math.cos(angle), math.sin(1.3 * angle)])
            speed[:2] = 2.5 * ((stirred if self._felt_s else self._landing) - miss.position[:2])
        turn = -1.5 * np.array(Pose().step_to(miss)[3:]) * (1, 1, cell.is_keyed and not inside)
        self.aim = self.aim.moved((*seat.rotated(speed * dt_s), *seat.rotated(turn * dt_s)))
        return Effort(self.aim)


def _head() -> str:
    """The upper half of a standing part, by which it is gripped."""
    return geom("box", (0.01, 0.01, 0.015), (0, 0, 0.045), f'mass="0.04" {PART}')


class Peg(Fit):
    """A round peg of 20 mm into a bore."""

    scene = "insert"

    def bodies(self) -> tuple[str, str]:
        peg = geom("cylinder", (0.01, 0.015), (0, 0, 0.015), f'mass="0.04" {PART}')
        return peg + _head(), socket([0.01 + PLAY_M] * 12, DEPTH_M, CHAMFER_M, RIM_M)


class KeyedPart(Fit):
    """A bar of 36 by 20 mm into a slot, which takes it only within a degree of the right turn."""

    scene, is_keyed = "insert-keyed", True

    def bodies(self) -> tuple[str, str]:
        bar = geom("box", (0.018, 0.01, 0.03), (0, 0, 0.03), f'mass="0.08" {PART}')
        return bar, socket([0.018 + PLAY_M, 0.01 + PLAY_M] * 2, DEPTH_M, CHAMFER_M, RIM_M)


class Sleeve(Fit):
    """A sleeve over a pin of 12 mm."""

    scene = "insert-pin"

    def bodies(self) -> tuple[str, str]:
        bore = socket([0.006 + PLAY_M] * 8, 0.03, CHAMFER_M, 0.009, f'mass="0.002" {PART}')
        sleeve = f'<frame pos="0 0 0.03" euler="{math.pi} 0 0">{bore}</frame>'
        return sleeve + _head(), geom(
            "cylinder", (0.006, DEPTH_M / 2), (0, 0, DEPTH_M / 2), FIXTURE
        )


class SnapFit(Fit):
    """A plug that goes in sideways, until two sprung balls snap into its groove."""

    scene, is_keyed = "insert-snap", True
    lying, mounted = (
        turned(0.035, 0, STAND_M + 0.01, pitch=-math.pi / 2),
        turned(0.06, 0, 0.06, 0, -math.pi / 2),
    )
    held = lying.inverse() @ Pose(-0.015, 0, STAND_M + 0.012) @ DOWN

    def bodies(self) -> tuple[str, str]:
        plug = "".join(
            geom("box", (0.01, half_m, (end - start) / 2), (0, 0, (start + end) / 2), more)
            for half_m, start, end, more in (
                (0.01, 0.0, 0.002, f'mass="0.002" {PART}'),
                (0.008, 0.002, 0.007, f'mass="0.004" {PART}'),
                (0.01, 0.007, 0.07, f'mass="0.05" {PART}'),
            )
        )
        balls = "".join(detent(0.0093, 0.0045, side * math.pi / 2, 4.0) for side in (-1, 1))
        return plug, socket([0.01 + PLAY_M] * 4, DEPTH_M, CHAMFER_M, RIM_M) + balls
