"""the share of good runs that are stopped, against the share that was asked for"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import gaussian_filter1d

from kinetree.engine import check
from kinetree.learning import learn, rebuild
from kinetree.model import Recording, Task
from kinetree.recordings import from_arrays

from .figures import UNSEEN, Figure, on_all_cores

RATES, COUNTS = (0.01, 0.05, 0.2), (3, 10, 30)
TASKS, CHECKED = 10, 40


def made_up(task: int, run: int) -> Recording:
    """A run of a made-up task, which carries a tracked part or else wipes. Each task has its own
    size, pace and forces, and its own scatter in each of them."""
    own, random = np.random.default_rng([task, 0]), np.random.default_rng([task, 1, run])
    scatter_m, pace, firmness, wander_n = np.exp(
        own.uniform(np.log([3e-4, 0.02, 0.03, 0.2]), np.log([6e-3, 0.15, 0.2, 1.5]))
    )
    sloppy, carries = np.exp(random.normal(0, 0.2)), task % 2
    a, b = own.uniform((0.3, -0.25, 0), (0.6, -0.05, 0)), own.uniform((0.3, 0.05, 0), (0.6, 0.3, 0))
    a, b = (each + random.normal(0, sloppy * scatter_m, 3) * (1, 1, 0.2) for each in (a, b))
    up, force_n = np.array([0, 0, own.uniform(0.06, 0.15)]), own.uniform(6, 25)
    force_n *= np.exp(random.normal(0, firmness))
    if carries:
        places = [a + up, a, a, a + up, b + up, b, b, b + up]
        states = [(0, 0), (0, 0), (0, 1), (-2, 1), (-2, 1), (-2, 1), (0, 0), (0, 0)]
    else:
        places = [a + up, a, a, b, b, b + up]
        states = [(0, 0), (0, 0), (force_n, 0), (force_n, 0), (0, 0), (0, 0)]
    legs, seconds = [], own.uniform(0.5, 0.8)
    for start, end in pairwise(np.hstack([places, states])):
        count = round(100 * seconds * np.exp(random.normal(0, pace)))
        phase = np.linspace(0, 1, count + round(400 * np.linalg.norm((end - start)[:3])))[:, None]
        legs.append(start + (end - start) * phase**2 * (3 - 2 * phase))
    rows = np.vstack([legs[0][[0] * 20], *legs, legs[-1][[-1] * 20]])
    slow = 8.4 * gaussian_filter1d(random.normal(size=(len(rows), 9)), 20, axis=0, mode="wrap")
    positions, shut = rows[:, :3] + sloppy * scatter_m / 2 * slow[:, :3], rows[:, 4]
    wrenches = sloppy * wander_n * slow[:, 3:] + random.normal(0, 0.2, (len(rows), 6))
    wrenches[:, 2] += rows[:, 3]
    wrenches[:, 3:] *= 0.08
    columns = {"t": np.arange(len(rows)) / 100} | dict(zip("xyz", positions.T, strict=True))
    columns |= dict(zip(("fx", "fy", "fz", "tx", "ty", "tz"), wrenches.T, strict=True))
    if carries:
        held = np.clip(np.arange(len(rows)), *np.flatnonzero(shut > 0.9)[[0, -1]])
        part = positions[held] + random.normal(0, 2e-4, (len(rows), 3))
        columns |= dict(zip(("part.x", "part.y", "part.z"), part.T, strict=True))
        columns["gripper"] = 0.08 - 0.04 * shut
    return from_arrays(columns, f"run{run}")


def is_stopped(task: Task, run: Recording) -> bool:
    """Whether any check objects: a signal, the pose, the time or an effect."""
    result = check(task, run)
    return bool(result.anomalies or result.unfamiliar or not result.succeeded)


def trial(number: int) -> Counter[tuple[int, float]]:
    runs = [made_up(number, run) for run in range(max(COUNTS) + CHECKED)]
    stopped = Counter[tuple[int, float]]()
    for count in COUNTS:
        learned = learn(runs[:count])
        for rate in RATES:
            first = replace(learned.lessons[0], false_alarm_rate=rate)
            usual = rate == learned.false_alarm_rate
            task = learned if usual else rebuild(replace(learned, lessons=(first,)))
            stopped[count, rate] = sum(is_stopped(task, run) for run in runs[-CHECKED:])
    return stopped


def figures() -> Iterator[Figure]:
    trials = [(UNSEEN + number,) for number in range(TASKS)]
    stopped = sum(on_all_cores(trial, trials), Counter[tuple[int, float]]())
    for count in COUNTS:
        for rate in RATES:
            share = stopped[count, rate] / (TASKS * CHECKED)
            what = f"From {count} runs, asked for {rate:.0%}"
            yield Figure(what, f"{share:.1%}", f"at most {1.5 * rate:.1%}")
