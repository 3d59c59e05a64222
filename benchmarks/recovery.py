"""recovering alone after one lesson per kind, simulated"""

from collections import Counter
from collections.abc import Iterator
from itertools import count, islice

from msgspec.structs import replace

from kinetree.engine import run
from kinetree.learning.models.diagnosis import fit_diagnoser
from kinetree.model import Task
from kinetree.model.tasks.lessons import Recovery
from kinetree.runtime.symptoms import symptoms
from kinetree.sim import SCENES, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, on_all_cores

TEACHINGS, RUNS = 5, 5


def recovers(task: Task, scene: str, fault: str, seed: int) -> bool:
    result = run(task, cell := open_cell(scene, seed, fault))
    return (
        result.succeeded
        and cell.goal_met
        and {event.kind for event in result.recoveries} == {fault}
    )


def asks(task: Task, scene: str, fault: str, seed: int) -> bool:
    result = run(task, open_cell(scene, seed, fault))
    return bool(result.anomalies) and result.anomalies[0].kind == "unknown"


def never_taught(task: Task, fault: str) -> Task:
    cases = [each for each in task.lessons if isinstance(each, Recovery) and each.kind != fault]
    windows = [symptoms(task.takes[case.evidence].recording.values) for case in cases]
    return replace(task, diagnoser=fit_diagnoser(windows, [case.kind for case in cases]))


def after_one_teaching(scene: str, teaching: int) -> Counter[str]:
    list(story := Story(scene, first_seed=1000 * teaching))
    counts, seeds = Counter[str](), count(UNSEEN + 100 * teaching)
    for fault in SCENES[scene].faults:
        without = never_taught(story.task, fault)
        for seed in islice(seeds, RUNS):
            counts["runs"] += 1
            counts["recovers"] += recovers(story.task, scene, fault, seed)
            counts["asks"] += asks(without, scene, fault, seed)
    return counts


def figures() -> Iterator[Figure]:
    for scene in ("box-lock", "pick-place"):
        each = list(on_all_cores(after_one_teaching, [(scene, n) for n in range(TEACHINGS)]))
        total = sum(each, Counter[str]())
        for key, what in (
            ("recovers", f"{scene}: right branch and goal met"),
            ("asks", "    a kind is put to the teacher while the other three are known"),
        ):
            worst = f"{min(counts[key] for counts in each)} of {each[0]['runs']}"
            yield Figure(what, f"{total[key]} of {total['runs']} (worst teaching {worst})", "95")
