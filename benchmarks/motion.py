"""motions learned from real recordings, run on the free robot"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from kinetree.engine import Executor, FreeRobot
from kinetree.learning import learn
from kinetree.model import Recording, Task
from kinetree.model.frozen import Array

from .figures import Figure, out_of, real

TASKS = ("bottle2shelf", "matfolding", "openbox", "platestandingtolying", "pouring")


def dry_run(task: Task, start: Recording) -> tuple[bool, Array]:
    positions = []
    executor = Executor(
        task, FreeRobot(start), listeners=[lambda e: positions.append(e.cycle.observation.pose[:3])]
    )
    return executor.run().succeeded, np.array(positions)


def figures() -> Iterator[Figure]:
    arrived, misses_m = [], []
    for name in TASKS:
        demos = [real(f"robottasks9/{name}/demo_{number}") for number in range(1, 10)]
        paths = [demo.poses()[:, :3] for demo in demos]
        task, taught = learn(demos[:3]), KDTree(np.vstack(paths[:3]))
        runs = [dry_run(task, demo) for demo in demos[3:]]
        for (succeeded, positions), path in zip(runs, paths[3:], strict=True):
            misses_m.append(np.linalg.norm(positions[-1] - path[-1]))
            arrived.append(succeeded and misses_m[-1] < 0.01)
        ours, theirs = (
            np.mean([taught.query(path)[0].mean() for path in each])
            for each in ([run[1] for run in runs], paths[3:])
        )
        yield Figure(
            f"{name}: mean distance from the taught paths",
            f"{1e3 * ours:.1f} mm",
            f"the person's {1e3 * theirs:.1f} mm",
        )
    yield Figure("RoboTasks9: runs that succeed within 1 cm of the goal", out_of(arrived), "all")
    yield Figure("    the worst miss", f"{1e3 * max(misses_m):.1f} mm")

    rim = real("lasa_wiping/rim_1")
    succeeded, positions = dry_run(learn([rim]), rim)
    ours, theirs = (
        np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in (positions, rim.poses()[:, :3])
    )
    yield Figure(
        "rim_1: path length over the demonstration's",
        f"{ours / theirs:.2f}, {'finished' if succeeded else 'failed'}",
        "0.8 to 1.2",
    )
