"""robosuite's Panda, on its default operational-space controller, with its wrist's force sensor."""

import logging
from collections.abc import Iterator

import numpy as np
import robosuite
from scipy.spatial.transform import Rotation

from kinetree.engine import Halt
from kinetree.model import Command, Observation, Pose

from .panda_scripts import OBJECTS, OPEN_M, SCRIPTS
from .trial import World

EPISODE_S = 90.0
FULL_ACTION = np.repeat([0.05, 0.5], 3)
"""The step, in metres and radians, that an action of 1 puts the target ahead of the tool."""
FINGER_STEP_M = 0.008
TARGETS = [f"cmd_{name}" for name in (*Pose._fields, "gripper")]


class Panda(World):
    """The controller takes no wrench, and the fingers only open, close or stay."""

    period_s = 0.05

    def __init__(self, task: str, commanded: bool) -> None:
        super().__init__(task, commanded)
        logging.getLogger("robosuite_logs").setLevel(logging.ERROR)

    def reset(self, seed: int) -> None:
        off = (
            "has_renderer",
            "has_offscreen_renderer",
            "use_camera_obs",
            "use_object_obs",
            "hard_reset",
        )
        self._env = robosuite.make(
            self.task, robots="Panda", seed=seed, ignore_done=True, **dict.fromkeys(off, False)
        )
        self._env.reset()
        self._data, self._gripper = self._env.sim.data._data, self._env.robots[0].gripper["right"]
        self._steps, self._twist = 0, np.zeros(6)
        self._asked = Command(self.tool, gripper=OPEN_M)
        self.send(self._asked)  # Until the controller has acted once, the sensor is in free fall.

    @property
    def goal_met(self) -> bool:  # type: ignore[override]
        return bool(self._env._check_success())

    @property
    def tool(self) -> Pose:
        return self.pose_of(self._gripper.important_sites["grip_site"])

    def pose_of(self, name: str) -> Pose:
        """Of a site or a body."""
        part = (
            self._data.site(name)
            if name in self._env.sim.model.site_names
            else self._data.body(name)
        )
        x, y, z, w = Rotation.from_matrix(part.xmat.reshape(3, 3)).as_quat().tolist()
        return Pose(*part.xpos.tolist(), w, x, y, z)

    def read(self) -> Observation:
        if self._steps * self.period_s > EPISODE_S:
            raise Halt("the episode is over")
        asked = *self._asked.pose, 0.0 if self._asked.grasp else self._asked.gripper
        return Observation(
            self._steps * self.period_s,
            self.tool,
            self._twist,
            self._wrench(),
            self._opening(),
            objects={name: self.pose_of(part) for name, part in OBJECTS[self.task].items()},
            extras=dict(zip(TARGETS, asked, strict=True)) if self.commanded else {},
        )

    def send(self, command: Command) -> None:
        if command.gripper is None:
            command = Command(command.pose, gripper=self._asked.gripper, grasp=self._asked.grasp)
        self._asked, before = command, self.tool
        action = np.clip(before.step_to(command.pose) / FULL_ACTION, -1, 1)
        if (opening := self._opening()) is not None:
            closing = 1 if command.grasp else round((opening - command.gripper) / FINGER_STEP_M)
            action = np.append(action, np.sign(closing))
        self._env.step(action)
        self._steps, self._twist = (
            self._steps + 1,
            np.divide(before.step_to(self.tool), self.period_s),
        )

    def hold(self) -> None:
        """The target is given anew with each step, so there is none to take back."""

    def demonstrator(self, seed: int) -> Iterator[Command]:
        for command in SCRIPTS[self.task](self, np.random.default_rng(seed)):
            self.send(command)
            yield command

    def _opening(self) -> float | None:
        fingers = [abs(self._data.joint(name).qpos[0]) for name in self._gripper.joints]
        return float(sum(fingers)) if fingers else None

    def _wrench(self) -> tuple[float, ...]:
        """The sensor bears the gripper's weight too, which a robot's driver takes out."""
        model, data, names = self._env.sim.model._model, self._data, self._gripper.important_sensors
        site = model.site(model.sensor(names["force_ee"]).objid[0])
        sensor, tool, body = self.pose_of(site.name), self.tool, site.bodyid[0]
        force, torque = (
            -np.array(sensor.rotated(data.sensor(names[n]).data)) for n in ("force_ee", "torque_ee")
        )
        weight = model.body_subtreemass[body] * model.opt.gravity
        torque -= np.cross(data.subtree_com[body] - sensor.position, weight)
        force -= weight
        torque += np.cross(np.subtract(sensor.position, tool.position), force)
        return *tool.inverse().rotated(force), *tool.inverse().rotated(torque)
