"""A soft, lagging arm and one thing on a table, with no force sensor. Quick to simulate."""

import numpy as np

from kinetree.engine import Robot
from kinetree.model import Command, Observation, Pose
from kinetree.recordings import from_observations

LAG_S, FINGERS_PER_S, WIDTH, TOUCH_M = 0.12, 1.5, 0.4, 0.03


class Table(Robot):
    """The thing is pushed along x once the target is `resistance_m` ahead, as far as `jams_at`.
    It is grasped by fingers that reach its width close to it, at whatever offset."""

    realtime, period_s = False, 0.02

    def __init__(self, seed, commanded=False, resistance_m=0.0, friction_m=0.0, pushes=False):
        random = np.random.default_rng(seed)
        self.thing = np.array([0.4, 0.0, 0.0]) + random.uniform(-0.08, 0.08, 3) * (1, 1, 0)
        self.goal = np.array([0.4, 0.35, 0.0]) + random.uniform(-0.08, 0.08, 3) * (1, 1, 0)
        self.tool, self.start = np.array([0.2, 0.0, 0.2]), self.thing.copy()
        self.commanded, self.resistance_m, self.friction_m = commanded, resistance_m, friction_m
        self.pushes, self.jams_at, self.drift = pushes, np.inf, np.zeros(3)
        self.t, self.opening, self.grip, self.velocity = 0.0, 1.0, None, np.zeros(3)
        self.command, self.furthest_m = Command(Pose(*self.tool), gripper=1.0), 0.0

    def read(self):
        names = "cmd_x", "cmd_y", "cmd_z"
        asked = dict(zip(names, self.command.pose.position, strict=True))
        objects = {"thing": Pose(*self.thing.tolist()), "goal": Pose(*self.goal.tolist())}
        twist, extras = np.pad(self.velocity, (0, 3)), asked if self.commanded else {}
        pose = Pose(*self.tool.tolist())
        return Observation(self.t, pose, twist, None, self.opening, None, objects, extras=extras)

    def send(self, command):
        if command.gripper is None:
            command = Command(command.pose, gripper=self.command.gripper, grasp=self.command.grasp)
        self.command, self.t = command, self.t + self.period_s
        pull = np.subtract(command.pose.position, self.tool)
        self.furthest_m = max(self.furthest_m, size := np.linalg.norm(pull))
        pull *= max(1 - self.friction_m / (size + 1e-9), 0.0)
        behind = self.thing - self.tool
        touching = self.pushes and 0 < behind[0] <= TOUCH_M + 1e-9 and np.hypot(*behind[1:]) < 0.02
        if touching and pull[0] > 0:
            pull[0] = max(pull[0] - self.resistance_m, 0.0) * (self.thing[0] < self.jams_at)
        self.velocity = pull / LAG_S
        self.tool = self.tool + self.velocity * self.period_s
        if touching:
            self.thing[0] = max(self.thing[0], self.tool[0] + TOUCH_M)
        self._work_fingers(0.0 if command.grasp else command.gripper)

    def hold(self):
        self.command = Command(
            Pose(*self.tool), gripper=self.command.gripper, grasp=self.command.grasp
        )

    def _work_fingers(self, wanted):
        step = np.clip(wanted - self.opening, *np.multiply((-1, 1), FINGERS_PER_S * self.period_s))
        between = np.abs(self.thing - self.tool) < (0.03, 0.01, 0.01)
        if self.opening >= WIDTH > self.opening + step and (between.all() or self.grip is not None):
            self.opening = WIDTH
            self.grip = self.thing - self.tool if self.grip is None else self.grip
        else:
            self.opening, self.grip = self.opening + step, None
        self.thing = (
            self.thing + self.drift * self.period_s if self.grip is None else self.tool + self.grip
        )


def shown(table, legs):
    """Each leg is where the target goes, in how many seconds, and the opening to ask for."""
    seen = []
    for place, seconds, opening in legs:
        start = table.command.pose.position
        for at in np.linspace(start, place, round(seconds / table.period_s) + 1)[1:]:
            seen.append(table.read())
            table.send(Command(Pose(*at.tolist()), gripper=opening))
    return from_observations(seen, "shown")


def carry(seed, narrowed=1.0, **options):
    """The fingers begin to close on the way down, and the arm never stops."""
    table, up = Table(seed, **options), np.array([0.0, 0.0, 0.1])
    thing, goal = table.thing.copy(), table.goal
    legs = [
        (thing + up, 1.2, narrowed),
        (thing + up / 4, 0.4, narrowed),
        (thing - up / 10, 0.15, 0.0),
    ]
    legs += [(thing, 0.25, 0.0), (thing + up, 0.5, 0.0), (goal + up, 1.5, 0.0), (goal, 0.6, 0.0)]
    return shown(table, [*legs, (goal, 0.4, 0.0)])


def push(seed, **options):
    """With the fingers shut on nothing on the way, for 15 cm."""
    table = Table(seed, pushes=True, **options)
    behind, end = table.thing - (0.07, 0, 0), table.thing.copy()
    end[0] += 0.12 + table.resistance_m
    legs = [
        (np.add(behind, (0, 0, 0.1)), 1.2, 0.0),
        (behind, 0.6, 0.0),
        (end, 1.5, 0.0),
        (end, 0.6, 0.0),
    ]
    return shown(table, legs)
