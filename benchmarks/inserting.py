"""close fits under a tracker that is wrong, simulated"""

import math
from collections.abc import Iterator

import numpy as np

from kinetree.engine import run
from kinetree.learning import learn
from kinetree.model import Command, Pose, Recording, Task
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.cell import Cell
from kinetree.sim.insert import DEPTH_M

from .figures import UNSEEN, Figure, on_all_cores, out_of

FITS = "insert", "insert-keyed", "insert-pin", "insert-snap"
ERRORS_MM = 0, 1, 2, 3, 4, 5
PITCH_M, SPIRAL_M_S, WIDEST_M = 0.0014, 0.01, 0.007
FEELING_M, PUSHING_M = 5 / 1500, 16 / 1500
"""How far the peers' target is ahead of the tool, to press as the demonstrations did."""


def shown(scene: str, arm: str | None = None) -> list[Recording]:
    return [demonstrate(open_cell(scene, seed, arm=arm)) for seed in range(20, 23)]


def misplaced(scene: str, seed: int, arm: str | None = None, error_m: float | None = None) -> Cell:
    cell = open_cell(scene, seed, arm=arm)
    cell.error_m = error_m
    return cell


def by_kinetree(task: Task, *layout: object) -> tuple[bool, float, bool]:
    """Whether the run is good, its time, and whether it is a false success."""
    result = run(task, cell := misplaced(*layout))
    return result.succeeded and cell.goal_met, result.duration_s, result.succeeded > cell.goal_met


def by_replay(recording: Recording, searches: bool, *layout: object) -> tuple[bool, float]:
    """Whether the goal is met, and the time.

    The demonstration goes with the part until that is lifted, and then with the fixture. Its
    feeling for the hole is replaced by a straight push, after a spiral if it `searches`.
    """
    cell = misplaced(*layout)
    seen = [cell.read() for _ in range(30)]
    now = {name: _mean([each.objects[name] for each in seen]) for name in cell.objects}
    then = {name: _mean([Pose(*row) for row in recording.poses(name)[:30]]) for name in now}
    tools, holding = [Pose(*row) for row in recording.poses()], recording.column("grasp") > 0.5
    first, last = np.flatnonzero(holding)[[0, -1]]
    seat = now["fixture"] @ then["fixture"].inverse() @ tools[last]
    axis = np.array(now["fixture"].rotated((0, 0, -1)))
    inserting = next(
        row for row in range(first, last) if tools[row].distance_to(tools[last]) < DEPTH_M + 0.012
    )

    def go(pose: Pose, grasp: bool) -> Pose:
        cell.send(Command(pose, gripper=0.0 if grasp else 0.08, grasp=bool(grasp)))
        return cell.read().pose

    for row in range(inserting):
        start = seen[0].pose.moved(tools[0].step_to(tools[row]))
        by_part, by_fixture = (now[name] @ then[name].inverse() @ tools[row] for name in now)
        stage = np.interp(row, [0, first / 2, first + 100, inserting - 100], [0, 1, 1, 2])
        a, b = (by_part, by_fixture) if stage > 1 else (start, by_part)
        go(a.moved(np.multiply(a.step_to(b), stage - (stage > 1))), holding[row + 30])
    aside, rim_m = np.zeros(3), -DEPTH_M
    for depth_m in np.linspace(-DEPTH_M - 0.012, rim_m + FEELING_M, 150):
        go(seat.moved((*axis * depth_m, 0, 0, 0)), True)
    for across in _spiral(cell.period_s) if searches else ():
        aside = np.array(now["fixture"].rotated(across))
        tool = go(seat.moved((*aside + axis * (rim_m + FEELING_M), 0, 0, 0)), True)
        if np.subtract(tool.position, seat.position) @ axis > rim_m + FEELING_M / 2:
            break
    for depth_m in np.linspace(rim_m + FEELING_M, PUSHING_M, 200):
        tool = go(seat.moved((*aside + axis * depth_m, 0, 0, 0)), True)
    for back_m in np.linspace(-0.05, 0.08, 170).clip(0):
        go(Pose(z=back_m) @ tool, False)
    return cell.goal_met, cell.data.time


def _mean(poses: list[Pose]) -> Pose:
    return poses[0].moved(np.mean([poses[0].step_to(each) for each in poses], axis=0))


def _spiral(dt_s: float) -> Iterator[tuple[float, float, float]]:
    angle = 0.0
    while (radius_m := PITCH_M * angle / math.tau) < WIDEST_M:
        yield radius_m * math.cos(angle), radius_m * math.sin(angle), 0.0
        angle += SPIRAL_M_S * dt_s / max(radius_m, PITCH_M)


def summary(runs: list[tuple[bool, ...]]) -> str:
    times = [each[1] for each in runs if each[0]]
    words = [out_of(each[0] for each in runs), *[f"{np.mean(times or [0]):.1f} s"] * bool(times)]
    return ", ".join(words + [f"{sum(each[-1] for each in runs)} false"] * (len(runs[0]) > 2))


def by_error() -> Iterator[Figure]:
    task = learn(recordings := shown("insert"))
    for error_mm in ERRORS_MM:
        layouts = [("insert", UNSEEN + seed, None, error_mm / 1000) for seed in range(20)]
        runs = on_all_cores(by_kinetree, [(task, *each) for each in layouts])
        yield Figure(f"insert, {error_mm} mm off", summary(runs))
        for peer, searches in (("a blind replay", False), ("a plain spiral", True)):
            trials = [(recordings[n % 3], searches, *each) for n, each in enumerate(layouts)]
            runs = on_all_cores(by_replay, trials)
            yield Figure(f"    {peer}", summary(runs))


def by_fit(count: int = 100) -> Iterator[Figure]:
    for arm in (None, "fr3", "fr3-stiff"):
        for scene in FITS:
            task = learn(shown(scene, arm))
            runs = on_all_cores(by_kinetree, [(task, scene, UNSEEN + n, arm) for n in range(count)])
            yield Figure(f"{scene}, {arm or 'floating'}", summary(runs), "95")


def figures() -> Iterator[Figure]:
    yield from by_error()
    yield from by_fit()
