"""The stations of the workbench: the XML of each, and the moves that a person makes at it.

A station's surface is at z = 0 of its own frame. Poses are those of the tool's tip, upright.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..model import Pose
from ..model.frozen import Array
from .strokes import Effort, turned

EffortProfile = Callable[[float], Effort]
"""Maps the share of a move that is done, from 0 to 1, to the effort at that moment."""
GAP_M = 0.004
"""The tip's distance from a surface before it makes contact."""
UP = np.array([0.0, 0.0, 1.0])


class Tip(NamedTuple):
    """The part of the tool that touches a station."""

    shape: str
    radius_m: float
    pose: Pose
    """The pose of the tip's lowest point, in the tool frame."""

    @classmethod
    def sample(cls, random: Generator, novel: bool) -> "Tip":
        """A tip of random shape, size and offset. `novel` chooses from other shapes."""
        shape = random.choice(["cylinder", "ellipsoid"] if novel else ["capsule", "sphere"])
        offset_m = random.uniform(0, 0.04) * random.integers(2)
        pose = Pose(offset_m, 0.0, random.uniform(0.0, 0.14))
        return cls(str(shape), random.uniform(0.007, 0.014), pose)

    @property
    def half_length_m(self) -> float:
        return self.radius_m * (1 if self.shape == "sphere" else 2)

    @property
    def xml(self) -> str:
        r, (x, _, z) = self.radius_m, self.pose.position
        size = {"capsule": f"{r} {r}", "cylinder": f"{r} {2 * r}", "ellipsoid": f"{r} {r} {2 * r}"}
        return (
            f'<geom name="tip" type="{self.shape}" size="{size.get(self.shape, r)}" mass="0.05" '
            f'pos="{x} 0 {z - self.half_length_m}" contype="2" conaffinity="2"/>'
        )


class Station(NamedTuple):
    """A fixture's XML, the moves that are made at it, and any mesh assets that it needs."""

    xml: str
    moves: list[tuple[float, EffortProfile]]
    """The duration in s and the effort profile of each move."""
    assets: str = ""


def touch(random: Generator, tip: Tip, novel: bool) -> Station:
    """A brief, light contact with a plate."""
    at = Pose()
    force = -random.uniform(5.5, 11) * _tilted_up(random, 0.3)
    return Station(
        _plate(random), _with_contact(at, force, random, [(random.uniform(0.05, 0.4), None)])
    )


def press(random: Generator, tip: Tip, novel: bool) -> Station:
    """Pressing on a rigid plate, or on a sprung button."""
    newtons = random.uniform(15, 50)
    travel_m = random.uniform(0.002, 0.012) * _size_factor(random, novel)
    xml, travel_m = _plate(random), travel_m * random.integers(2)
    if travel_m:
        joint = f'<joint type="slide" axis="0 0 1" stiffness="{newtons / travel_m}" damping="80"/>'
        xml = f'<body gravcomp="1">{joint}{xml}</body>'
    force, held_s = -newtons * _tilted_up(random, 0.2), random.uniform(0.6, 2.5)
    return Station(xml, _with_contact(Pose(), force, random, [(held_s, None)]))


def press_and_slide(random: Generator, tip: Tip, novel: bool) -> Station:
    """Sliding along a line or a curve on a plate, while pressing on it."""
    length_m = random.uniform(0.1, 0.16) * _size_factor(random, novel)
    share = np.linspace(0, 1, 200)
    shapes = [
        (share, 0 * share),
        (np.sin(np.pi * random.integers(1, 4) * share) ** 2, 0.1 * share),
        (np.sin(2 * np.pi * share) / 2, np.cos(2 * np.pi * share) / 2),
        (np.sin(1.5 * share), 1 - np.cos(1.5 * share)),
        (share, np.abs(3 * share % 1 - 0.5) / 2),
    ]
    x, y = shapes[random.integers(3, 5) if novel else random.integers(3)]
    points = length_m * np.column_stack([x - x.mean(), y - y.mean(), 0 * share])
    force = -random.uniform(8, 25) * UP
    seconds, efforts = _along_path(points, np.tile(force, (len(points), 1)), random)
    return Station(
        _plate(random), _with_contact(Pose(*points[0]), force, random, [(seconds, efforts)])
    )


def contour(random: Generator, tip: Tip, novel: bool) -> Station:
    """Following the edge of a disc or an oval; or, if novel, of a rounded triangle or square."""
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    radius_m = random.uniform(0.04, 0.07)
    lobes = int(random.integers(3, 5)) if novel else 2
    depth = random.uniform(0.5 if novel else 0.0, 0.9) / (lobes**2 - 1)
    # The shape is given by its support function, so the tip's path is an offset along the normals.
    support = radius_m * _size_factor(random, novel) * (1 + depth * np.cos(lobes * angles))
    slope = np.gradient(np.tile(support, 3), angles[1])[len(angles) : -len(angles)]
    normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    edge = support[:, None] * normals + slope[:, None] * np.cross(UP, normals)
    vertices = " ".join(f"{x:.5f} {y:.5f} {z}" for x, y, _ in edge for z in (0.0, -0.08))

    mesh = f"form{random.integers(10**9)}"
    arc = (random.integers(72) + random.choice([-1, 1]) * np.arange(random.integers(22, 60))) % 72
    points = (edge + tip.radius_m * normals - 0.04 * UP)[arc]
    forces = -random.uniform(8, 22) * normals[arc]
    return Station(
        f'<geom type="mesh" mesh="{mesh}" friction="{random.uniform(0.05, 0.5)}"/>',
        _with_contact(Pose(*points[0]), forces[0], random, [_along_path(points, forces, random)]),
        f'<mesh name="{mesh}" vertex="{vertices}"/>',
    )


def turn(random: Generator, tip: Tip, novel: bool) -> Station:
    """Turning a screw under the tip, or pushing a lever round."""
    angle = random.uniform(1.0, 2.0) * _size_factor(random, novel) * random.choice([-1, 1])
    seconds, force = abs(angle) / random.uniform(0.5, 1.3), -random.uniform(8, 20) * UP
    if random.integers(2):
        grip = f'condim="4" friction="1 {random.uniform(0.04, 0.15)}"'
        turning: EffortProfile = lambda share: Effort(turned(0, 0, 0, share * angle), force)  # noqa: E731
        return Station(
            _plate(random, grip), _with_contact(Pose(), force, random, [(seconds, turning)])
        )

    arm_m = random.uniform(0.05, 0.09) * _size_factor(random, novel)
    newtons = random.uniform(7, 20)
    side = math.copysign(1, angle)
    start = Pose(arm_m, -side * (tip.radius_m + 0.005), -0.035)

    def pushing(share: float) -> Effort:
        lever = turned(0, 0, 0, share * angle)
        return Effort(lever @ start, np.array(lever.rotated((0, side * 0.85 * newtons, 0))))

    xml = (
        f'<body gravcomp="1"><joint axis="0 0 1" frictionloss="{newtons * arm_m}" damping="0.05" '
        f'armature="0.002"/><geom type="box" pos="0.08 0 -0.02" size="0.09 0.005 0.02" '
        'mass="0.2" friction="0.3"/></body>'
    )
    return Station(xml, _with_contact(start, pushing(0).push, random, [(seconds, pushing)]))


def insert(random: Generator, tip: Tip, novel: bool) -> Station:
    """An insertion: the tip lands on the rim, finds the hole, rubs down its wall and is seated."""
    depth_m = random.uniform(0.025, 0.04) * _size_factor(random, novel)
    half_m = tip.radius_m + 0.0007
    sides = int(random.integers(6, 9)) if novel else int(random.integers(3, 6))
    friction = f'friction="{random.uniform(0.2, 0.6)}"'
    walls = "".join(
        f'<body euler="0 0 {math.tau * side / sides}"><geom type="box" size="0.02 0.05 0.04" '
        f'pos="{half_m + 0.02} 0 -0.04" {friction}/></body>'
        for side in range(sides)
    )
    floor = f'<geom type="box" size="0.04 0.04 0.01" pos="0 0 {-depth_m - 0.01}"/>'
    rim = Pose(-random.uniform(1.2, 1.8) * tip.radius_m)
    landing, seating = -random.uniform(6, 12) * UP, -random.uniform(12, 35) * UP
    rubbing_n, wobble, beats = random.uniform(6, 12), random.uniform(0, 0.06), random.integers(1, 4)

    def finding(share: float) -> Effort:
        return Effort(Pose(rim.x * (1 - share)), landing + np.array([share * rubbing_n, 0, 0]))

    def sinking(share: float) -> Effort:
        pose = turned(0, 0, -share * depth_m, pitch=wobble * math.sin(np.pi * beats * share))
        return Effort(pose, landing / 2 + np.array([rubbing_n, 0, 0]))

    def seated(share: float) -> Effort:
        return Effort(Pose(z=-depth_m), sinking(1).push * (1 - share) + seating * share)

    moves = zip(random.uniform((0.4, 0.8, 0.4), (0.9, 2.0, 0.9)), (finding, sinking, seated))  # noqa: B905
    return Station(walls + floor, _with_contact(rim, landing, random, list(moves), away_m=0.0))


def push(random: Generator, tip: Tip, novel: bool) -> Station:
    """Pushing a box, or if novel a drum, against friction."""
    distance_m = random.uniform(0.09, 0.16) * _size_factor(random, novel)
    newtons = random.uniform(7, 25)
    shape = 'type="cylinder" size="0.06 0.03"' if novel else 'type="box" size="0.06 0.08 0.03"'
    joints = "".join(
        f'<joint type="slide" axis="{axis}" frictionloss="{newtons}" damping="20"/>'
        for axis in ("1 0 0", "0 1 0")
    )
    share = np.linspace(0, 1, 50)
    points = np.outer(share - 0.5, [distance_m, 0, 0]) - 0.04 * UP
    points[:, 1] = random.uniform(-0.1, 0.1) * distance_m * share**2
    force = np.array([0.85 * newtons, 0.0, 0.0])
    xml = (
        f'<body gravcomp="1" pos="{0.06 + tip.radius_m - distance_m / 2} 0 -0.03">{joints}'
        f'<geom {shape} mass="{newtons / 6}" friction="0.5"/></body>'
    )
    moving = _along_path(points, np.tile(force, (len(points), 1)), random, turning=0.2)
    return Station(xml, _with_contact(Pose(*points[0]), force, random, [moving]))


def hand_over(random: Generator, tip: Tip, novel: bool) -> Station:
    """Someone tugs at the tool, and the guiding hand yields."""
    first, second = random.normal(size=(2, 3))
    newtons = random.uniform(12, 20) * _size_factor(random, novel)
    beats = random.uniform(0.5, 2.5)

    def tugging(share: float) -> Effort:
        direction = first / np.linalg.norm(first) + 0.3 * second * math.sin(
            math.tau * beats * share
        )
        strength = min(share / 0.02, (1 - share) / 0.02, 1.0) * newtons
        return Effort(Pose(), tug=strength * direction)

    return Station("", [(random.uniform(0.8, 2.5), tugging)])


STATIONS: dict[str, Callable[[Generator, Tip, bool], Station]] = {
    "touch": touch,
    "press": press,
    "press-and-slide": press_and_slide,
    "contour": contour,
    "turn": turn,
    "insert": insert,
    "push": push,
    "hand-over": hand_over,
}


def _size_factor(random: Generator, novel: bool) -> float:
    """A random scale: 0.7 to 1.3, or outside that range if `novel`."""
    if novel:
        return random.uniform(0.55, 0.7) if random.integers(2) else random.uniform(1.3, 1.6)
    return random.uniform(0.7, 1.3)


def _tilted_up(random: Generator, max_tilt: float) -> Array:
    """(3,) a vector with z = 1, and random x and y within half of `max_tilt`."""
    return np.array([*random.uniform(-max_tilt, max_tilt, 2) / 2, 1.0])


def _plate(random: Generator, grip: str = "") -> str:
    """The XML of a flat plate. `grip` replaces its random friction attribute."""
    grip = grip or f'friction="{random.uniform(0.1, 0.7)}"'
    return f'<geom type="box" pos="0 0 -0.01" size="0.2 0.2 0.01" mass="0.2" {grip}/>'


def _along_path(
    points: Array, forces: Array, random: Generator, turning: float = 1.0
) -> tuple[float, EffortProfile]:
    """The duration in s and the effort profile of a move along a path.

    Args:
        points: (n, 3) positions in m, in the station's frame.
        forces: (n, 3) the force to exert at each, in N.
        turning: Scales the turn of the wrist that half of all people make as they move.
    """
    distance_m = np.cumsum([0, *(math.dist(*pair) for pair in pairwise(points))])

    yaw, rocking = random.uniform(-1, 1, 2) * (1.5, 0.15) * random.integers(2) * turning

    def efforts(share: float) -> Effort:
        row = [
            np.interp(share * distance_m[-1], distance_m, each)
            for each in np.hstack([points, forces]).T
        ]
        pose = turned(row[0], row[1], row[2], yaw * share, rocking * math.sin(math.tau * share))
        return Effort(pose, np.array(row[3:]))

    return max(distance_m[-1] / random.uniform(0.04, 0.12), 0.8), efforts


def _with_contact(
    at: Pose,
    force: Array,
    random: Generator,
    moves: Sequence[tuple[float, EffortProfile | None]],
    away_m: float = GAP_M,
) -> list[tuple[float, EffortProfile]]:
    """Puts `moves` between making contact at `at`, with `force` (3,) in N, and backing off by
    `away_m`. A move whose profile is None holds still."""
    middle = [(seconds, efforts or (lambda _: Effort(at, force))) for seconds, efforts in moves]
    last = middle[-1][1](1.0)

    def easing(effort: Effort, gap_m: float, share: float) -> Effort:
        back = -effort.push / np.linalg.norm(effort.push) * gap_m * (1 - share)
        return Effort(effort.pose.moved((*back, 0, 0, 0)), share * effort.push)

    making_s, leaving_s = random.uniform(0.25, 0.55, 2)
    return [
        (making_s, lambda share: easing(Effort(at, force), GAP_M, share)),
        *middle,
        (leaving_s, lambda share: easing(last, away_m, 1 - share)),
    ]
