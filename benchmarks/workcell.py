"""whole jobs, and planning past obstacles, simulated"""

import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from kinetree.engine import Executor, run
from kinetree.learning import Session
from kinetree.model import Task
from kinetree.sim import ScriptedTeacher, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, on_all_cores, out_of

ARMS = "fr3", "fr3-stiff"
FIRST_SEED = UNSEEN + 2000


def taught(arm: str) -> Task:
    """From three demonstrations of one part, and one answer to a dropped part."""
    task = list(islice(Story("kitting", first_seed=20, arm=arm).teach(), 2))[-1]
    cell = open_cell("kitting", 30, "drop", arm=arm)
    (session := Session(Executor(task, cell), ScriptedTeacher(cell))).run()
    return session.task


def job(task: Task, arm: str, seed: int, knows: bool = True) -> tuple[bool, bool, bool]:
    """Whether it is good, a false success, or touches the fixture. Every fourth drops a part."""
    cell = open_cell("kitting", seed, None if seed % 4 else "drop", arm=arm)
    cell.workcell = cell.workcell if knows else None
    succeeded = run(task, cell).succeeded
    return succeeded and cell.goal_met, succeeded and not cell.goal_met, cell.touched


def survey_s(task: Task, arm: str, seed: int, count: int) -> tuple[float, int, float]:
    """How long the survey before the first part takes, the number of its detours, and how long a
    control cycle takes. Beside the fixture, balls stand at the table's edges."""
    cell, random = open_cell("kitting", seed, arm=arm), np.random.default_rng(seed)
    shapes = {
        name: cell.workcell["shapes"][name]
        for name in ("tool", "fixture", "part1")
        if name in cell.workcell["shapes"]
    }
    for number in range(count - 1):
        at = random.choice([0.25, 0.72]), random.uniform(-0.4, 0.4), random.uniform(0, 0.15)
        shapes[f"ball {number}"] = {"sphere": 0.02, "at": at, "with": "base"}
    executor = Executor(task, cell, workcell=cell.workcell | {"shapes": shapes})
    executor.sense()
    executor.root.tick_once()
    began = time.perf_counter()
    executor.act()
    spent_s = time.perf_counter() - began
    executor.listeners.append(lambda each: each.ticks > 300 and each.stop())
    detours = sum(bool(each.detour) for each in executor.cycle.gate.router._routes.values())
    return spent_s, detours, executor.run().cycle_us["p50"] / 1e6


def figures() -> Iterator[Figure]:
    for arm in ARMS:
        task = taught(arm)
        for count in (1, 10, 100):
            found = np.array([survey_s(task, arm, FIRST_SEED + n, count) for n in range(11)])
            spent_s, detours, cycle_s = np.median(found, axis=0)
            words = f"{spent_s:.3f} s for {detours:g} detours, {spent_s / cycle_s:.0f} cycles' work"
            yield Figure(f"{arm}, {count} shapes: the survey of a part", words, "0.1 s a move")
        for title, knows, count in (("kitting", True, 100), ("    with no workcell", False, 20)):
            jobs = [(task, arm, FIRST_SEED + n, knows) for n in range(count)]
            good, false, touched = zip(*on_all_cores(job, jobs), strict=True)
            words = f"{out_of(good)}, {sum(false)} false, {sum(touched)} touch the fixture"
            yield Figure(f"{title}, {arm}", words, "95" * knows)
