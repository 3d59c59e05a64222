"""A position-controlled arm that gets its commands late, and a hard surface below its tool."""

from collections import deque

import numpy as np

from kinetree.engine import Robot
from kinetree.model import Observation, Pose


class StiffArm(Robot):
    realtime = False

    def __init__(
        self,
        rate_hz,
        surface_n_m=1e5,
        delay_s=0.02,
        normal=(0, 0, 1),
        friction=0.0,
        mass_kg=0.0,
        seed=0,
    ):
        self.period_s, self.t = 1 / rate_hz, 0.0
        self.pose, self.hand_n = Pose(0.0, 0.0, 0.005), np.zeros(3)
        self.pressed_n = 0.0
        self._surface_n_m, self._normal = surface_n_m, np.divide(normal, np.linalg.norm(normal))
        self._friction, self._mass_kg, self._stuck_at = friction, mass_kg, np.zeros(3)
        late = int(np.ceil(delay_s * rate_hz - 1e-9)) + 1
        self._commands = deque([self.pose] * late, maxlen=late)
        self._random = np.random.default_rng(seed)

    def read(self):
        self.t, self.pose = self.t + self.period_s, self._commands[0]
        place = np.array(self.pose.position)
        self.pressed_n = self._surface_n_m * max(-place @ self._normal, 0.0)
        slip = self._stuck_at - place
        slip -= (slip @ self._normal) * self._normal
        slip *= min(
            self._friction * self.pressed_n / (self._surface_n_m * np.linalg.norm(slip) + 1e-12), 1
        )
        self._stuck_at = place + slip
        force = self.pressed_n * self._normal + self._surface_n_m * slip + self.hand_n
        force[2] -= 9.81 * self._mass_kg
        felt = self.pose.inverse().rotated(force) + self._random.normal(1.0, 0.2, 3)
        noise = (*self._random.normal(0, 5e-6, 3), 0, 0, 0)
        return Observation(self.t, self.pose.moved(noise), wrench=(*felt, 0.0, 0.0, 0.0))

    def send(self, command):
        self._commands.append(command.pose)

    def hold(self):
        pass
