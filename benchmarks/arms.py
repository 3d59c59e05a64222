"""a simulated FR3 under torque control and under a stiff servo"""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from kinetree.engine import run
from kinetree.learning import learn
from kinetree.model import Task
from kinetree.sim import SCENES, demonstrate, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, on_all_cores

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


def recoveries(scene: str, arm: str, teaching: int) -> Counter[str]:
    """Of runs with each fault, after the whole story."""
    list(story := Story(scene, first_seed=1000 * teaching, arm=arm))
    counts = Counter[str]()
    for seed, fault in enumerate([*SCENES[scene].faults] * 5, UNSEEN + 100 * teaching):
        result = run(story.task, cell := open_cell(scene, seed, fault, arm=arm))
        good = result.succeeded and cell.goal_met
        is_own = {event.kind for event in result.recoveries} == {fault}
        counts.update(runs=1, good=good, own=good and is_own)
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
        total = sum(on_all_cores(recoveries, trials), Counter[str]())
        yield Figure(
            "    with a fault: goal met; of those, by that fault's recovery",
            f"{total['good']}; {total['own']} of {total['runs']}",
            "90",
        )
