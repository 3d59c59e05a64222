"""tasks that branch and loop"""

import time
from collections.abc import Iterator
from itertools import count, islice

import numpy as np
from msgspec.structs import replace

from kinetree.engine import Answer, Executor, Question, run
from kinetree.fitting.takes import demonstration_takes
from kinetree.fitting.track import Track
from kinetree.learning import Recogniser, Session, learn
from kinetree.learning.graph.draft import Draft
from kinetree.learning.graph.drafting import draw_sequences
from kinetree.learning.pipeline import apply
from kinetree.learning.preparing.solutions import group
from kinetree.learning.segmenting.demonstrations import Segments
from kinetree.learning.segmenting.splitting import split
from kinetree.model import Recording, Task
from kinetree.model.tasks.fork import facts
from kinetree.model.tasks.graph import END
from kinetree.model.tasks.lessons import Initial
from kinetree.sim import Cell, ScriptedTeacher, demonstrate
from kinetree.sim.pick_place import PickPlace
from kinetree.sim.sorting import Sorting, SortingByWidth

from .figures import UNSEEN, Figure, on_all_cores, out_of, real

ROBOTTASKS = ("bottle2shelf", "matfolding", "openbox", "platestandingtolying", "pouring")


def meets_goal(task: Task, scene: type[Cell], seed: int, fault: str | None = None) -> bool:
    return run(task, cell := scene(seed, fault)).succeeded and cell.goal_met


def goals_met(task: Task, scene: type[Cell]) -> str:
    return out_of(on_all_cores(meets_goal, [(task, scene, UNSEEN + seed) for seed in range(100)]))


def cells_with(case: str, scene: type[Sorting]) -> Iterator[Sorting]:
    return (cell for cell in map(scene, count()) if cell.case == case)


def case_by_case(scene: type[Sorting]) -> Task:
    """Three demonstrations with plain parts. Then the robot meets a heavy one, and a wide one."""
    task = learn([demonstrate(cell) for cell in islice(cells_with("plain", scene), 3)])
    for case in ("heavy", "wide"):
        cell = next(cells_with(case, scene))
        (session := Session(Executor(task, cell), ScriptedTeacher(cell))).run()
        task = session.task
    return task


def rules(task: Task) -> str:
    return "; ".join(
        task.describe_branch(e.source, e.target) for e in task.edges if e.kind == "decision"
    )


class Corrector(ScriptedTeacher):
    def answer(self, question: Question) -> Answer:
        return Answer("correct" if "correct" in question.choices else "fine")


def unsplit(shown: list[Recording]) -> Task:
    """One skill per motion, whatever it means."""
    lesson = Initial(tuple(range(len(shown))), "bp-ar-hmm", "auto", "gmr")
    task = Task("unsplit", 0, demonstration_takes(shown), (), (), ())
    draft = Draft(task)
    found = split([draft.track(each) for each in lesson.recordings], "bp-ar-hmm", 0)
    draw_sequences(draft, Segments(lesson.recordings, found), by_meaning=False)
    draft.name_all(Recogniser())
    return apply(task, replace(lesson, drawn=draft.drawing()))


def nearest_start_meets_goal(task: Task, seed: int, fault: str | None) -> bool:
    """With no graph: after each skill, the one that began in the likest situation."""
    tracks = [Track.of(take) for take in task.takes]
    starts = [
        (span.recording, span.start_s, skill.id) for skill in task.skills for span in skill.spans
    ]
    starts += [(index, track.even.t[-1], END) for index, track in enumerate(tracks)]

    def situation(observation: object) -> list[float]:
        return [
            value
            for name, value in facts(observation, None).items()
            if not name.endswith(("yaw", "tilt"))
        ]

    seen = np.array(
        [
            situation(tracks[i].observations(np.array([tracks[i].row_at(t)]))[0])
            for i, t, _ in starts
        ]
    )
    cell = PickPlace(seed, fault)
    for _ in range(3 * len(starts) // len(tracks)):
        number = starts[np.linalg.norm(seen - situation(cell.read()), axis=1).argmin()][2]
        alone = Task("one", 0, task.takes, (), (task.skill(number),), ()) if number != END else None
        if alone is None or not run(alone, cell).succeeded:
            return alone is None and cell.goal_met
    return False


def niekum() -> Iterator[Figure]:
    """Going down and going up each occur twice in pick-place. In half the runs the cube is
    moved."""
    shown = [demonstrate(PickPlace(seed)) for seed in range(8)]
    trials = [(UNSEEN + seed, "no-object" if seed % 2 else None) for seed in range(100)]
    plain, task = unsplit(shown), learn(shown, segmenter="bp-ar-hmm")
    yield Figure(
        f"One motion, two meanings ({len(plain.skills)} motions): no graph",
        out_of(on_all_cores(nearest_start_meets_goal, [(plain, *each) for each in trials])),
    )

    def score(task: Task) -> str:
        return out_of(on_all_cores(meets_goal, [(task, PickPlace, *each) for each in trials]))

    yield Figure("    a graph without splitting", score(plain))
    yield Figure(f"    with splitting, into {len(task.skills)} skills", score(task))
    for seed in range(8, 10):
        cell = PickPlace(seed, "no-object")
        (session := Session(Executor(task, cell), Corrector(cell))).run()
        task = session.task
    yield Figure(f"    with corrections, {len(task.lessons) - 1} in two runs", score(task), "95")


def figures() -> Iterator[Figure]:
    shown = [
        demonstrate(Sorting(seed)) for seed in np.random.default_rng(0).permutation(9).tolist()
    ]
    task = learn(shown)
    yield Figure("sorting, nine shuffled demonstrations: solutions", str(len(task.solutions)), "3")
    yield Figure("    goal met", goals_met(task, Sorting), "97")
    yield Figure("    rules", rules(task))
    for title, scene in (
        ("sorting, one case at a time", Sorting),
        ("weight excused once, width a new case", SortingByWidth),
    ):
        task = case_by_case(scene)
        yield Figure(f"{title}: goal met", goals_met(task, scene), "97" * (scene is Sorting))
        yield Figure("    rules", rules(task))
    yield from niekum()

    long = [demonstrate(Sorting(seed)) for seed in range(50)]
    long = [replace(each, t=each.t * 60 / each.duration_s) for each in long]
    tracks = [Track.of(take) for take in demonstration_takes(long)]
    seconds = []
    for work in (lambda: group(tracks), lambda: split(tracks, "bng-irl", 0)):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    yield Figure(
        "Fifty minute-long demonstrations: grouping against segmenting",
        f"{seconds[0] / seconds[1]:.2f} times ({seconds[0]:.2f} s)",
        "under 1",
    )

    tasks = [[real(f"robottasks9/{name}/demo_{n}") for n in range(1, 10)] for name in ROBOTTASKS]
    order = np.random.default_rng(0).permutation(45)
    mixed = learn([tasks[index // 9][index % 9] for index in order])
    whole = sorted(sorted((order[each] // 9).tolist()) for each in mixed.solutions) == [
        [i] * 9 for i in range(5)
    ]
    yield Figure(
        "RoboTasks9, mixed: solutions",
        f"{len(mixed.solutions)}, {'no' if whole else 'with an'} error",
        "5",
    )
    yield Figure(
        "    each task alone", ", ".join(str(len(learn(each).solutions)) for each in tasks), "1"
    )
    peeling = learn([real(f"lasa_peeling/trial_{number}") for number in (1, 2)])
    loops = sum(peeling.graph.loops(e.source, e.target) for e in peeling.edges)
    yield Figure("Peeling", f"{len(peeling.skills)} skills, {loops} loops", "a stroke loop")
