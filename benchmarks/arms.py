"""a simulated FR3 under torque control and under a stiff servo"""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from kinetree.engine import run
from kinetree.learning import learn
from kinetree.model import Task
from kinetree.sim import SCENES, demonstrate, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, on_all_cores, out_of
from .recovery import recovers

TEACHINGS, RUNS = 5, 20


def outcomes(scene: str, arm: str, teaching: int) -> Counter[str]:
    """Of runs straight after three demonstrations, with nothing refined."""
    first = UNSEEN + 1000 + 100 * teaching
    task: Task = learn([demonstrate(open_cell(scene, first + n, arm=arm)) for n in range(3)])
    counts = Counter[str]()
    for seed in range(first + 10, first + 10 + RUNS):
        result = run(task, cell := open_cell(scene, seed, arm=arm))
        counts["good"] += result.succeeded and cell.goal_met
        counts["alarm"] += bool(result.anomalies or result.unfamiliar)
        counts["false"] += result.succeeded and not cell.goal_met
    return counts


def figures() -> Iterator[Figure]:
    for arm, scene in product(("fr3", "fr3-stiff"), ("pick-place", "box-lock")):
        trials = [(scene, arm, teaching) for teaching in range(TEACHINGS)]
        total = sum(on_all_cores(outcomes, trials), Counter[str]())
        yield Figure(
            f"{arm}, {scene}: goal met; false alarms; false successes",
            f"{total['good']}; {total['alarm']}; {total['false']} of {TEACHINGS * RUNS}",
            "95; 2; 0",
        )
        list(story := Story(scene, arm=arm))
        faults = [fault for fault in SCENES[scene].faults for _ in range(25)]
        runs = [(story.task, scene, fault, UNSEEN + n, arm) for n, fault in enumerate(faults)]
        yield Figure("    taught recoveries that work", out_of(on_all_cores(recovers, runs)), "90")
