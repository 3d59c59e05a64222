"""A tool on a spring, with a table, a part, and ways to misbehave. Quick to simulate."""

import math
from collections import deque
from functools import cache
from itertools import pairwise

import numpy as np

from kinetree.engine import Robot
from kinetree.learning import learn
from kinetree.model import Command, Observation, Pose, RobotError
from kinetree.recordings import from_observations

MASS_KG, TABLE_N_M, SUBSTEP_S = 3.0, 30_000.0, 0.002
HOME, PART, SHELF = (0.4, 0.0, 0.08), (0.45, 0.0, 0.0), (0.45, 0.2, 0.0)


class Spring(Robot):
    """The table is at z = 0 of the room, in which `mount` turns the arm's base. Closing the gripper
    near the part takes it. `path` has the time, the place in the room and the table's force."""

    realtime = False

    def __init__(
        self,
        seed=0,
        *,
        stiffness_n_m=1500.0,
        friction_n=0.0,
        delay_s=0.0,
        period_s=0.01,
        takes_wrench=True,
        noise_n=0.15,
        noise_m=2e-5,
        kg=0.0,
        mount=Pose(),  # noqa: B008
        stopped=(0.0, 0.0),
        sense=lambda seen: seen,
    ):
        self.stiffness_n_m, self.friction_n, self.period_s = stiffness_n_m, friction_n, period_s
        self.takes_wrench, self.noise_n, self.noise_m, self.kg = takes_wrench, noise_n, noise_m, kg
        self.mount, self.stopped, self.sense = mount, stopped, sense
        self.t, self.at, self.velocity, self.path = 0.0, np.array(HOME), np.zeros(3), []
        self.closed = self.holding = False
        self.part, self.random = np.array(PART), np.random.default_rng(seed)
        self.command = Command(self.pose)
        self._late = deque([self.command], maxlen=1 + round(delay_s / period_s))

    @property
    def pose(self):
        return self.mount @ Pose(*self.at.tolist())

    @property
    def lead_m(self):
        return self.pose.distance_to(self.command.pose)

    def read(self):
        if self.t > 120:
            raise RobotError("the run does not end")
        self._late.append(self.command)
        for _ in range(round(self.period_s / SUBSTEP_S)):
            felt = self._step(self._late[0])
        self.path.append((self.t, *self.at, felt[2] + 9.81 * self.kg * self.holding))
        wrench = None
        if self.noise_n is not None:
            noise = self.noise_n * self.random.standard_normal(6) * (1, 1, 1, 0.05, 0.05, 0.05)
            wrench = noise + np.pad(felt, (0, 3))
        pose = self.pose.moved([*self.random.normal(0, self.noise_m, 3).tolist(), 0, 0, 0])
        twist = (*self.mount.rotated(self.velocity.tolist()), 0.0, 0.0, 0.0)
        opening = 0.03 if self.holding else 0.0 if self.closed else 0.06
        return self.sense(Observation(self.t, pose, twist, wrench, opening, float(self.holding)))

    def send(self, command):
        self.command = command
        if command.gripper is not None:
            takes = not self.closed and math.dist(self.at, self.part) < 0.01
            self.holding, self.closed = command.grasp and (self.holding or takes), command.grasp

    def hold(self):
        self.command = Command(self.pose)

    def guide(self, on):
        self.hold()

    def rest(self, seconds):
        for _ in range(round(seconds / self.period_s)):
            self.read()

    def fastest_m_s(self):
        return max(math.dist(a[1:4], b[1:4]) / (b[0] - a[0]) for a, b in pairwise(self.path))

    def hardest_n(self):
        return max(each[4] for each in self.path)

    def heights(self, start_s, end_s=math.inf):
        return np.array([each[3] for each in self.path if start_s <= each[0] <= end_s])

    def _step(self, command):
        self.t += SUBSTEP_S
        table_n = max(-TABLE_N_M * self.at[2] - 150 * self.velocity[2], 0.0) * (self.at[2] < 0)
        felt = np.array([0.0, 0.0, table_n - 9.81 * self.kg * self.holding])
        pull = (self.mount.inverse() @ command.pose).position - self.at
        force = (
            self.stiffness_n_m * pull + felt + np.multiply(command.wrench[:3], self.takes_wrench)
        )
        force -= 2 * math.sqrt(MASS_KG * self.stiffness_n_m) * self.velocity
        self.velocity += force / MASS_KG * SUBSTEP_S
        speed = math.hypot(*self.velocity) + 1e-12
        self.velocity *= max(1 - self.friction_n / MASS_KG * SUBSTEP_S / speed, 0.0)
        self.velocity *= not self.stopped[0] <= self.t < sum(self.stopped)
        self.at = self.at + self.velocity * SUBSTEP_S
        self.part = self.at if self.holding else self.part * (1, 1, 0)
        return felt


def shown(arm, legs):
    """Each leg is a place in the room, the seconds to get there, the press there, and the grasp."""
    seen, at, press_n = [arm.read()], np.array(HOME), 0.0
    for place, seconds, end_n, grasp in [(HOME, 0.4, 0, False), *legs]:
        phases = np.linspace(0, 1, round(seconds * arm.random.uniform(95, 105)))
        for share in (1 - np.cos(np.pi * phases)) / 2:
            target = arm.mount @ Pose(*(at + share * (place - at)).tolist())
            wrench = 0.0, 0.0, -press_n - share * (end_n - press_n), 0.0, 0.0, 0.0
            arm.send(Command(target, wrench, 0.0 if grasp else 0.06, grasp))
            seen.append(arm.read())
        at, press_n = np.array(place), end_n
    return from_observations(seen, "shown")


def above(place, height_m=0.08):
    return place[0], place[1], height_m


@cache
def wiping(**options):
    """Down onto the table, along it with 12 N, and up."""
    legs = [(PART, 1.4, 0), (PART, 0.6, 12), (SHELF, 2.0, 12), (SHELF, 0.5, 0)]
    legs += [(above(SHELF), 1.0, 0), (above(SHELF), 0.3, 0)]
    return learn([shown(Spring(n, **options), [(*e, False) for e in legs]) for n in range(3)])


@cache
def carrying(**options):
    """The part to the shelf, 8 cm above the table, in a person's firm hand."""
    legs = [(PART, 1.2, False), (PART, 0.6, True), (above(PART), 1.2, True)]
    legs += [(above(SHELF), 2.0, True), (SHELF, 1.2, True), (SHELF, 0.4, True), (SHELF, 0.6, False)]
    legs += [(above(SHELF), 1.0, False), (above(SHELF), 0.3, False)]
    legs = [(place, seconds, 0, grasp) for place, seconds, grasp in legs]
    return learn([shown(Spring(n, stiffness_n_m=20_000.0, **options), legs) for n in range(3)])
