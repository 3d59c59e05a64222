"""Meta-World's arm. It senses no force and no grasp, does not turn, and sees only positions."""

import warnings
from collections.abc import Iterator

import numpy as np
from metaworld.env_dict import ALL_V3_ENVIRONMENTS
from metaworld.policies import ENV_POLICY_MAP

from kinetree.engine import Halt
from kinetree.model import Command, Observation, Pose

from .trial import World

TASKS = sorted(ALL_V3_ENVIRONMENTS)[::2]
"""The other half is kept out of development."""
EPISODE_STEPS, STEPS_AFTER_SUCCESS = 500, 10
REACH_M = 0.01
"""An action of 1 moves the target this far."""
FINGER_GAIN = 20.0
PLACES = {"object": slice(4, 7), "second": slice(11, 14), "goal": slice(36, 39)}


class Sawyer(World):
    period_s = 0.04
    """Slower than the simulator's clock, by which its experts move at 0.8 m/s."""

    def __init__(self, task: str, commanded: bool) -> None:
        super().__init__(task, commanded)
        warnings.filterwarnings("ignore", module="metaworld|gymnasium")
        self._env = env = ALL_V3_ENVIRONMENTS[task]()
        # A new layout with each seed, and the goal in view.
        env._set_task_called, env.seeded_rand_vec = True, True
        env._freeze_rand_vec, env._partially_observable = False, False
        del env.sawyer_observation_space

    def reset(self, seed: int) -> None:
        self._env.seed(seed)
        self._state = self._env.reset()[0]
        self._velocity, self._effort = np.zeros(3), -1.0
        self._steps, self.goal_met = 0, False

    def read(self) -> Observation:
        if self._steps >= EPISODE_STEPS:
            raise Halt("the episode is over")
        state, asked = self._state, (*self._target, float(self._effort <= 0))
        names = "cmd_x", "cmd_y", "cmd_z", "cmd_gripper"
        return Observation(
            self._steps * self.period_s,
            Pose(*state[:3].tolist()),
            np.pad(self._velocity, (0, 3)),
            gripper=state[3],
            objects={n: Pose(*state[at].tolist()) for n, at in PLACES.items() if state[at].any()},
            extras=dict(zip(names, asked, strict=True)) if self.commanded else {},
        )

    def send(self, command: Command) -> None:
        effort = self._effort
        if command.gripper is not None:
            effort = 1.0 if command.grasp else FINGER_GAIN * (self._state[3] - command.gripper)
        self._step(np.append(np.subtract(command.pose.position, self._target) / REACH_M, effort))

    def repeat(self, pose: Pose, asked: Command) -> None:
        """The demonstrator's `gripper` is its effort."""
        self._step(np.append(np.subtract(pose.position, self._target) / REACH_M, asked.gripper))

    def hold(self) -> None:
        self._env.data.mocap_pos[0] = self._state[:3]

    def demonstrator(self, seed: int) -> Iterator[Command]:
        """Meta-World's own expert."""
        expert, left = ENV_POLICY_MAP[self.task](), STEPS_AFTER_SUCCESS
        while left and self._steps < EPISODE_STEPS - 1:
            self._step(expert.get_action(self._state.copy()))
            left -= self.goal_met
            yield Command(Pose(*self._target), gripper=self._effort)

    @property
    def _target(self) -> list[float]:
        return self._env.data.mocap_pos[0].tolist()

    def _step(self, action: np.ndarray) -> None:
        if self._steps < EPISODE_STEPS:
            action, before = np.clip(action, -1.0, 1.0), self._state[:3]
            self._state, _, _, _, info = self._env.step(action)
            self._velocity, self._effort = (self._state[:3] - before) / self.period_s, action[3]
            self._steps, self.goal_met = self._steps + 1, self.goal_met or bool(info["success"])
