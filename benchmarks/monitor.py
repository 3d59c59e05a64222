"""the monitor on real Baxter runs"""

from collections.abc import Iterator

import numpy as np

from kinetree.engine import check
from kinetree.learning import learn, refine
from kinetree.model import Recording, Task
from kinetree.model.channels import FORCE

from .figures import UNSEEN, Figure, on_all_cores, out_of, real

PUSHES_PER_RUN = 100


def pushes_found(task: Task, run: Recording, newtons: float, seed: int) -> list[bool]:
    """One-second pushes, one at a time, at any moment and along any axis, either way."""
    random, found = np.random.default_rng(seed), []
    for at_s in random.uniform(0, run.duration_s - 1, PUSHES_PER_RUN):
        forces = run.columns(FORCE)
        forces[(run.t >= at_s) & (run.t < at_s + 1), random.integers(3)] += (
            random.choice([-1, 1]) * newtons
        )
        pushed = run.with_columns(FORCE, forces).between(0, at_s + 1)
        found.append(any(at_s <= alarm.t <= at_s + 0.5 for alarm in check(task, pushed).anomalies))
    return found


def _held_out(task: Task, runs: list[Recording], monitor: str) -> Iterator[Figure]:
    results = [check(task, run) for run in runs[3:]]
    followed = [result.succeeded and len(result.skills) == len(task.skills) for result in results]
    yield Figure(f"{monitor}: s04–s10 followed through every skill", out_of(followed), "all")
    yield Figure("    with an alarm", out_of(bool(result.anomalies) for result in results), "none")
    for newtons, target in ((10, "all"), (5, "nine in ten")):
        trials = [(task, run, newtons, UNSEEN + index) for index, run in enumerate(runs[3:])]
        found = [hit for hits in on_all_cores(pushes_found, trials) for hit in hits]
        yield Figure(f"    {newtons} N pushes found within 0.5 s", out_of(found), target)


def figures() -> Iterator[Figure]:
    runs = [real(f"baxter_pick_place/0918_s{number:02}") for number in range(1, 11)]
    yield from _held_out(task := learn(runs[:3]), runs, "auto")

    names = ("S02", "S03", "S05", "A02_collision_on_hand", "A04_object_displacement")
    earlier = [real(f"baxter_pick_place/0909_{name}") for name in names]
    refined = [(refine(task, [one]), one) for one in earlier[:3]]
    alarms = [
        check(t, run).anomalies for t, one in refined for run in earlier[:3] if run is not one
    ]
    yield Figure(
        "Good 0909 runs with an alarm, after another refined the task",
        out_of(map(bool, alarms)),
        "none",
    )
    for title, model, first in (("0909", learn(earlier[:3]), 3), ("0918", task, 0)):
        for name, run in zip(names[first:], earlier[first:], strict=True):
            result = check(model, run)
            words = "; ".join(f"{alarm.t:.1f} s {alarm.message}" for alarm in result.anomalies)
            yield Figure(
                f"0909 {name} against the {title} task", f"{result.outcome}: {words or 'no alarm'}"
            )
    yield from _held_out(learn(runs[:3], monitor="hmm"), runs, "hmm")
