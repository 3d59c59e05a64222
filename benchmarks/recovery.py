"""recovering alone after one lesson per kind, simulated"""

from collections.abc import Iterator

from msgspec.structs import replace

from kinetree.engine import run
from kinetree.learning.models.diagnosis import fit_diagnoser
from kinetree.model import Task
from kinetree.model.tasks.lessons import Recovery
from kinetree.runtime.symptoms import symptoms
from kinetree.sim import SCENES, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, on_all_cores, out_of


def recovers(task: Task, scene: str, fault: str, seed: int, arm: str | None = None) -> bool:
    result = run(task, cell := open_cell(scene, seed, fault, arm=arm))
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


def figures() -> Iterator[Figure]:
    for scene in ("box-lock", "pick-place"):
        list(story := Story(scene))
        lessons = sum(isinstance(lesson, Recovery) for lesson in story.task.lessons)
        trials = [
            (scene, fault, UNSEEN + 25 * i + seed)
            for i, fault in enumerate(SCENES[scene].faults)
            for seed in range(25)
        ]
        recovered = on_all_cores(recovers, [(story.task, *trial) for trial in trials])
        yield Figure(
            f"{scene}, {lessons} lessons: right branch and goal met", out_of(recovered), "95"
        )
        asked = on_all_cores(
            asks, [(never_taught(story.task, trial[1]), *trial) for trial in trials]
        )
        yield Figure(
            "    a kind is put to the teacher while the other three are known", out_of(asked), "95"
        )
