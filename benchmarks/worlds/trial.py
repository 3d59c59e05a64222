"""Three demonstrations in an outside world, and runs in layouts that they did not show."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice

import numpy as np

from kinetree.engine import Robot, run
from kinetree.learning import learn
from kinetree.model import Command, Observation, Pose, Recording
from kinetree.recordings import from_observations

from ..figures import UNSEEN, Figure, on_all_cores

DEMONSTRATIONS, FIRST_SHOWN = 3, 1000
MOVED_M, LINGERING_STEPS = 0.01, 40


class World(Robot):
    """One task. With `commanded`, observations have the `cmd_` channels of teleoperation."""

    realtime = False
    goal_met: bool
    """By the world's own test."""

    def __init__(self, task: str, commanded: bool) -> None:
        self.task, self.commanded = task, commanded

    @abstractmethod
    def reset(self, seed: int) -> None: ...

    @abstractmethod
    def demonstrator(self, seed: int) -> Iterator[Command]:
        """Drives the world one step at a time, and yields what it asked for."""

    def repeat(self, pose: Pose, asked: Command) -> None:
        """One step of a replay: towards `pose`, with the gripper as the demonstrator had it."""
        self.send(Command(pose, gripper=asked.gripper, grasp=asked.grasp))


Shown = tuple[list[Observation], list[Command]]


def demonstrations(world: World) -> Iterator[Shown]:
    """Those that meet the goal."""
    for seed in islice(count(FIRST_SHOWN), 10 * DEMONSTRATIONS):
        world.reset(seed)
        seen, asked = [world.read()], []
        for command in world.demonstrator(seed):
            asked.append(command)
            seen.append(world.read())
        if world.goal_met:
            yield seen[:-1], asked


def replay(world: World, shown: Sequence[Shown]) -> None:
    """The baseline: the likest demonstration, blindly. It goes by `object` until that is moved, and
    from there more and more by `goal`, if there is one."""
    now = world.read().objects
    names = [name for name in ("object", "goal") if name in now]

    def unlikeness(each: Shown) -> float:
        steps = [now[name].step_to(each[0][0].objects[name]) for name in names]
        return float(np.linalg.norm(np.reshape(steps, (-1, 6)) * np.repeat([1, 0.15], 3)))

    seen, asked = min(shown, key=unlikeness)
    shifts = [now[name] @ seen[0].objects[name].inverse() for name in names] or [Pose()]
    places = np.array([each.objects.get("object", Pose()).position for each in seen])
    away = places - places[0]
    moved = np.linalg.norm(away[:, :2], axis=1) + away[:, 2].clip(0) > MOVED_M
    met = max(int(moved.argmax()), 2) if moved.any() else len(seen) // 2
    for step in range(len(seen) + LINGERING_STEPS):
        row = min(step, len(seen) - 1)
        pose = asked[row].pose if world.commanded else seen[row].pose
        stage = float(
            np.interp(step, [0, met / 2, met, max(len(seen) - 10, met + 1)], [0, 1, 1, 2])
        )
        first, second = [pose, shifts[0] @ pose, shifts[-1] @ pose][stage > 1 :][:2]
        pose = first.moved(np.multiply(first.step_to(second), stage - (stage > 1)).tolist())
        world.repeat(pose, asked[row])


def trial(world: World, seeds: Sequence[int]) -> Counter[str]:
    shown = list(islice(demonstrations(world), DEMONSTRATIONS))
    recordings: list[Recording] = [from_observations(seen, world.task) for seen, _ in shown]
    task, counts = learn(recordings), Counter[str]()
    for seed in seeds:
        world.reset(seed)
        said = run(task, world).succeeded
        counts.update(runs=1, good=int(said and world.goal_met), false=int(said > world.goal_met))
        world.reset(seed)
        replay(world, shown)
        counts.update(replayed=int(world.goal_met))
    return counts


def measured(
    kind: Callable[[str, bool], World], tasks: Sequence[str], commanded: bool, seeds: int
) -> dict[str, Counter[str]]:
    def one(task: str) -> Counter[str]:
        return trial(kind(task, commanded), range(UNSEEN, UNSEEN + seeds))

    return dict(zip(tasks, on_all_cores(one, [(task,) for task in tasks]), strict=True))


def summary(title: str, counts: dict[str, Counter[str]], target: str) -> Iterator[Figure]:
    total = sum(counts.values(), Counter[str]())
    yield Figure(
        f"{title}: goal met and success reported", f"{total['good']} of {total['runs']}", target
    )
    yield Figure("    success reported with the goal unmet", str(total["false"]), "under 1%")
    yield Figure("    goal met by a replay of the likest demonstration", str(total["replayed"]))
    for task, own in counts.items():
        if min(own["good"], own["replayed"]) < own["runs"]:
            yield Figure(
                f"        {task}: good, false, replayed",
                f"{own['good']:d}, {own['false']:d}, {own['replayed']}",
            )
