"""A row of stations at which a scripted person demonstrates the eight kinds of contact."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar
from xml.etree.ElementTree import Element

import numpy as np
from numpy.random import Generator

from ..model import Pose
from .cell import Remedy, with_fingers
from .fingers import FingeredCell
from .pick_place import over
from .stations import STATIONS, Station, Tip
from .strokes import DOWN, Effort, Stroke, turned

SPACING_M, HOVER_M, HALF_CUBE_M = 0.45, 0.08, 0.02
SOFT = 'solref="0.02 1" solimp="0.01 0.9 0.002"'
"""Soft contacts: in MuJoCo a hard one chatters as it slides, and a recogniser would learn that."""
GRAZE_N = 0.5
"""Twice the sensor's noise. Surfaces that meet with less force are not yet in contact."""
GRIPPING = ("pick and place", "close and open")


class Workbench(FingeredCell):
    """A cell with one station for each name in `work`: a kind of contact, or one of `GRIPPING`.

    The seed decides the tool, and each station's shape, size, friction and tilt. With `novel`,
    tools, shapes and sizes are of kinds that never occur without it.
    """

    scene = "workbench"
    objects = ()
    faults: ClassVar[dict[str, Remedy]] = {}

    def __init__(self, work: Sequence[str], seed: int, *, novel: bool = False) -> None:
        random = np.random.default_rng([seed, novel, 7])
        self._work, self._tip = work, Tip.sample(random, novel)
        self._stations: dict[int, tuple[Pose, Station]] = {}
        for index, name in enumerate(work):
            if name in STATIONS:
                place = turned(SPACING_M * index, 0.0, 0.3, *random.uniform(-1, 1, 2) * (1.0, 0.4))
                self._stations[index] = place, STATIONS[name](random, self._tip, novel)
        self._cube_kg = random.uniform(0.1, 1.0)
        self._at = 0
        super().__init__(seed)

    def build(self) -> Element:
        bodies = [
            f'<body pos="{_text(place.position)}" quat="{_text(place.quat_wxyz)}" '
            f'childclass="station">{station.xml}</body>'
            for place, station in self._stations.values()
        ]
        bodies += [
            f'<body pos="{SPACING_M * index} 0 {HALF_CUBE_M}"><freejoint/><geom type="box" '
            f'size="{_text([HALF_CUBE_M] * 3)}" mass="{self._cube_kg}"/></body>'
            for index, name in enumerate(self._work)
            if name == GRIPPING[0]
        ]
        meshes = "".join(station.assets for _, station in self._stations.values())
        # The tip meets the stations and nothing else, so that it never obstructs the fingers.
        station = f'<geom contype="2" conaffinity="2" priority="2" {SOFT}/>'
        more = f'<default><default class="station">{station}</default></default>'
        more += f"<asset>{meshes}</asset>"
        return with_fingers("".join(bodies), self._tip.xml, more)

    def arrange(self, random: Generator) -> Pose:
        return over(Pose(-0.2, *random.uniform(-0.1, 0.1, 1)), 0.6)

    def strokes(self) -> Iterator[Stroke]:
        for index, name in enumerate(self._work):
            self._at = index
            if index:
                # The stations are wide and tilted, so the path between them leads over the top.
                yield Stroke("move", self.tool._replace(z=0.65), 1.0)
                yield Stroke("move", over(Pose(SPACING_M * index), 0.65), 1.3)
            if name in STATIONS:
                yield from self._at_station(name, *self._stations[index])
            else:
                yield from self._gripping(Pose(SPACING_M * index, 0, HALF_CUBE_M), name)

    def phase(self, stroke: str) -> str:
        """The stroke's label and the station's index, while a force acts on the tool or (for a
        gripper skill) the fingers move. Otherwise "move"."""
        if stroke in STATIONS:
            touching = self.model.geom("tip").id in self.data.contact.geom
            touched = (touching or self.hand.xfrc_applied.any()) and np.linalg.norm(
                self.load[:3]
            ) > GRAZE_N
            return f"{stroke} {self._at}" if touched else "move"
        moving = abs(self.data.qvel[6]) > 0.005
        return f"{stroke} {self._at}" if moving and stroke != "move" else "move"

    def recovery(self) -> Iterator[Stroke]:
        yield from ()

    @property
    def goal_met(self) -> bool:
        return self._at == len(self._work) - 1

    def _at_station(self, name: str, place: Pose, station: Station) -> Iterator[Stroke]:
        def placed(effort: Effort) -> Effort:
            push, tug = (np.array(place.rotated(force)) for force in (effort.push, effort.tug))
            tool = place @ effort.pose @ DOWN @ self._tip.pose.inverse()
            return Effort(tool, push, tug, np.array(tool.rotated(self._tip.pose.position)))

        def along(efforts: Callable[[float], Effort]) -> Callable[[float], Effort]:
            return lambda share: placed(efforts(share))

        first, last = station.moves[0][1](0.0).pose, station.moves[-1][1](1.0).pose
        yield Stroke("move", placed(Effort(first._replace(z=HOVER_M))).pose, 1.5, 0.003)
        yield Stroke(name, placed(Effort(first)).pose, 0.9, 0.0005)
        for seconds, efforts in station.moves:
            yield Stroke(name, seconds=seconds, along=along(efforts))
        leaving = along(lambda share: Effort(last._replace(z=last.z + share * HOVER_M)))
        yield Stroke(name, seconds=0.9, along=leaving)

    def _gripping(self, cube: Pose, name: str) -> Iterator[Stroke]:
        yield Stroke("move", over(cube, 0.15), 1.8, 0.003)
        if name == GRIPPING[0]:
            aside = cube @ turned(0, 0.15, 0, math.radians(20))
            yield Stroke("move", over(cube, 0.0), 1.2, 0.002)
            yield Stroke("pick", seconds=0.8, grasp=True)
            for place, height_m in ((cube, 0.1), (aside, 0.1), (aside, 0.0)):
                yield Stroke("move", over(place, height_m), 1.1, 0.002)
            yield Stroke("place", seconds=0.8, grasp=False)
            yield Stroke("move", over(aside, 0.15), 1.0)
        else:
            yield Stroke("close", seconds=1.0, grasp=True)
            yield Stroke("move", over(cube, 0.3), 1.0)
            yield Stroke("open", seconds=1.0, grasp=False)


def _text(numbers: Sequence[float]) -> str:
    return " ".join(map(str, numbers))
