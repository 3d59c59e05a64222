"""A quick arm that turns, with a part and a tray whose whole poses are tracked. No force sensor."""

import math

import numpy as np

from kinetree.engine import Robot
from kinetree.model import Command, Observation, Pose
from kinetree.recordings import from_observations

OPEN_M, FINGERS_M_S, LAG_S = 0.08, 0.2, 0.06


def at(x=0.0, y=0.0, z=0.0, yaw=0.0):
    return Pose(x, y, z).moved((0, 0, 0, 0, 0, yaw))


class Desk(Robot):
    """Fingers that close within 1 cm of the part hold it. Let go of, it drops to `rests_m`.

    `turns` is how far, in rad, the part and the tray may lie turned. All lies in the frame `base`.
    """

    realtime, period_s = False, 0.02

    def __init__(self, seed, turns=(0.5, 0.5), width_m=0.04, base=Pose()):  # noqa: B008
        self.random = random = np.random.default_rng(seed)
        self.part, self.tray = (
            base @ at(*random.normal((0.45, y), 0.03), 0.0, random.uniform(-rad, rad))
            for y, rad in zip((-0.15, 0.2), turns, strict=True)
        )
        self.tool, self.base, self.width_m, self.rests_m = (
            base @ at(0.3, 0, 0.25),
            base,
            width_m,
            base.z,
        )
        self.t, self.opening, self.grip, self.twist = 0.0, OPEN_M, None, (0.0,) * 6
        self.command = Command(self.tool, gripper=OPEN_M)

    def read(self):
        noise = self.random.normal(0, [2e-4] * 3 + [1e-3] * 3, (2, 6)).tolist()
        objects = {"part": self.part.moved(noise[0]), "tray": self.tray.moved(noise[1])}
        return Observation(self.t, self.tool, self.twist, None, self.opening, None, objects)

    def send(self, command):
        if command.gripper is None:
            command = Command(command.pose, gripper=self.command.gripper, grasp=self.command.grasp)
        self.command, self.t = command, self.t + self.period_s
        self.twist = tuple(part / LAG_S for part in self.tool.step_to(command.pose))
        self.tool = self.tool.moved([part * self.period_s for part in self.twist])
        self.work_fingers(0.0 if command.grasp else command.gripper)

    def hold(self):
        self.command = Command(self.tool, gripper=self.command.gripper, grasp=self.command.grasp)

    def work_fingers(self, wanted_m):
        most_m, between = FINGERS_M_S * self.period_s, self.part.distance_to(self.tool) < 0.01
        opening = self.opening + float(np.clip(wanted_m - self.opening, -most_m, most_m))
        if self.opening >= self.width_m > opening and (between or self.grip):
            self.opening, self.grip = self.width_m, self.grip or self.tool.inverse() @ self.part
        else:
            self.opening, self.grip = opening, None
        self.part = self.tool @ self.grip if self.grip else self.part._replace(z=self.rests_m)

    @property
    def miss(self):
        """How far the part is from its place on the tray, in m and rad."""
        step = (self.tray @ POCKET).step_to(self.part)
        return math.hypot(*step[:3]), math.hypot(*step[3:])


UP, POCKET = Pose(z=0.12), Pose(0.05)


def guided(desk, legs, pace=1.0):
    """Each leg is a pose or a function that gives one, its seconds, and whether to grasp."""
    seen = []
    for place, seconds, grasp in legs:
        start = desk.command.pose
        step = np.array(start.step_to(place() if callable(place) else place))
        for share in np.linspace(0, 1.15, round(seconds / pace / desk.period_s))[1:].clip(0, 1):
            seen.append(desk.read())
            pose = start.moved((step * share**2 * (3 - 2 * share)).tolist())
            desk.send(Command(pose, gripper=OPEN_M, grasp=grasp))
    return from_observations(seen, "shown")


def fetching(desk, side_rad=0.0):
    """The legs that pick the part up, with the tool turned by `side_rad` against it."""
    side = at(yaw=side_rad)
    return [
        (lambda: desk.part @ side @ UP, 1.6, False),
        (lambda: desk.part @ side, 1.2, False),
        (lambda: desk.command.pose, 0.8, True),
        (lambda: desk.command.pose @ UP, 1.2, True),
    ]


def placing(desk):
    pocket = desk.tray @ POCKET
    lowering = [(pocket @ UP, 2.0, True), (pocket, 1.2, True)]
    return [*lowering, (pocket, 0.8, False), (pocket @ UP, 1.2, False)]


def shown(seed, pace=1.0, build=Desk, **options):
    desk = build(seed, **options)
    return guided(desk, [*fetching(desk), *placing(desk)], pace)
