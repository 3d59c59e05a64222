"""good runs and the detection of faults, simulated"""

from collections.abc import Iterator

import numpy as np

from kinetree.engine import Executor, run
from kinetree.engine.replay import ReplayRobot
from kinetree.learning import learn, refine
from kinetree.model import Task
from kinetree.recordings import from_observations
from kinetree.sim import SCENES, demonstrate, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, on_all_cores, out_of

LONGEST_FAULT_S = 6.0
"""About as long as the paper's faults last, going by its recall and delay."""


def good_run(task: Task, scene: str, seed: int) -> bool:
    result = run(task, cell := open_cell(scene, seed))
    return result.succeeded and cell.goal_met and not result.anomalies


def good_runs(task: Task, scene: str, count: int = 100) -> str:
    return out_of(on_all_cores(good_run, [(task, scene, UNSEEN + seed) for seed in range(count)]))


def taught_anew(scene: str, first_seed: int) -> list[bool]:
    """Ten runs of a task from three other demonstrations."""
    task = learn([demonstrate(open_cell(scene, first_seed + index)) for index in range(3)])
    return [good_run(task, scene, first_seed + index) for index in range(3, 13)]


def frames(task: Task, unsegmented: Task, fault: str, seed: int) -> tuple[bool, np.ndarray]:
    """Whether it raises an alarm, and per frame: the truth, our verdict, and the ablation's.

    The run goes on through the fault, unhelped, and is scored from its start to the fault's end.
    """
    cell, rows, seen = open_cell("box-lock", seed, fault), [], []

    def note(executor: Executor) -> None:
        if cell.fault_began_s and not (
            cell.fault_active and cell.data.time < cell.fault_began_s + LONGEST_FAULT_S
        ):
            executor.stop()
            return
        rows.append([cell.fault_active, executor.cycle.state.alarms.score > 1, False])
        seen.append(executor.cycle.observation)

    alarms = Executor(task, cell, supervised=True, listeners=[note]).run().anomalies
    scores: list[float] = []
    replay = ReplayRobot(from_observations(seen, fault))
    Executor(
        unsegmented,
        replay,
        listeners=[lambda executor: scores.append(executor.cycle.state.alarms.score)],
    ).run()
    table = np.array(rows)
    table[: len(scores), 2] = np.array(scores[: len(table)]) > 1
    began_s = cell.fault_began_s or np.inf
    return bool(alarms) and alarms[0].t >= began_s - cell.period_s, table


def f1_and_delay(tables: list[np.ndarray], column: int) -> str:
    truth, verdict = np.concatenate(tables)[:, [0, column]].T
    hits = [np.flatnonzero(table[table[:, 0], column]) for table in tables]
    delay_s = np.mean([found[0] / 100 for found in hits if len(found)] or [np.nan])
    return f"{200 * np.sum(truth & verdict) / (truth.sum() + verdict.sum()):.1f}, {delay_s:.2f} s"


def without_segmentation(task: Task) -> Task:
    """The same recordings and the same monitor, as one skill."""
    recordings = [take.recording for take in task.takes]
    return refine(learn(recordings[:3], skills=1), recordings[3:])


def figures() -> Iterator[Figure]:
    for scene, target in (("pick-place", "97"), ("box-lock", ""), ("box-push", "")):
        task = learn([demonstrate(open_cell(scene, seed)) for seed in range(3)])
        yield Figure(
            f"{scene}, three demonstrations: goal met, no alarm", good_runs(task, scene), target
        )

    teachings = [("box-push", UNSEEN + 1000 + 20 * index) for index in range(20)]
    runs = [good for own in on_all_cores(taught_anew, teachings) for good in own]
    yield Figure("    from twenty other triples", out_of(runs))

    story = Story("box-lock")
    list(story.teach())
    yield Figure(
        "box-lock, three demonstrations that press too weakly",
        good_runs(story.task, "box-lock", 25),
    )
    chapters = story.refine()
    next(chapters), next(chapters)
    yield Figure("    after one assisted run", good_runs(story.task, "box-lock", 25))
    list(chapters)
    yield Figure("    after three", good_runs(story.task, "box-lock"), "99")

    unsegmented = without_segmentation(story.task)
    for fault in SCENES["box-lock"].faults:
        trials = [(story.task, unsegmented, fault, UNSEEN + seed) for seed in range(25)]
        detected, tables = map(list, zip(*on_all_cores(frames, trials), strict=True))
        yield Figure(f"{fault}: detected", out_of(detected), "all")
        yield Figure(
            "    frame-wise F1, delay",
            f1_and_delay(tables, 1),
            "51.5" if fault == "box-missed" else "98",
        )
        yield Figure("    without segmentation", f1_and_delay(tables, 2))
