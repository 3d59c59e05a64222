"""A scene's whole story: teach, refine, fail, ask, learn, recover alone."""

import shutil
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..engine import Executor, Result
from ..learning import Session, compose, learn
from ..model import Recording, Task, save_task
from ..model.frozen import Progress, no_progress
from ..recordings import write_recording
from .cell import Cell
from .person import demonstrate
from .scenes import SCENES, open_cell
from .teacher import ScriptedTeacher

SUPERVISED_RUNS = 3
LEANING = 0.95
"""The share of heavy pressing that demonstrations hide from the sensor: see `demonstrate`."""
MAX_TRIES = 3
"""The most runs that are spent on teaching one fault."""


class Chapter(NamedTuple):
    """The heading of the story's next stage."""

    title: str


class Trial(NamedTuple):
    """One run of the story."""

    title: str
    result: Result
    goal_met: bool


class Story:
    """A scene taught from start to finish. Iterating yields each `Chapter` and `Trial`, and the
    `Task` once it is learned and again once it has its recoveries.

    `watch` is given the title and the executor of each trial before it begins.
    """

    task: Task
    in_last_chapter = False
    """True in the last chapter, where the robot meets the faults with no teacher."""

    def __init__(
        self,
        scene: str,
        folder: Path | None = None,
        first_seed: int = 0,
        progress: Progress = no_progress,
        watch: Callable[[str, Executor], None] = lambda title, executor: None,
        arm: str | None = None,
    ) -> None:
        self._scene, self._folder, self._progress = scene, folder, progress
        self._watch, self._arm = watch, arm
        self._seeds = count(first_seed)
        self._faults = open_cell(scene, arm=arm).faults

    def __iter__(self) -> Iterator[Chapter | Trial | Task]:
        yield from self.teach()
        yield from self.refine()
        yield from self.teach_faults()
        yield Chapter("The same faults again, at other places and strengths, with nobody there")
        self.in_last_chapter, self._seeds = True, count(next(self._seeds) + 200)
        for fault in self._faults:
            yield self._run_alone(fault, self._cell(fault))

    def teach(self) -> Iterator[Chapter | Trial | Task]:
        """Learns or composes the task from demonstrations, and runs it once."""
        scene = SCENES[self._scene]
        if scene.parts:
            yield Chapter(
                f"A simulated person shows {', '.join(scene.parts)}, and a task file composes them"
            )
            task = self._composed(scene.parts)
        else:
            times = {2: "twice", 3: "three times"}[scene.demonstrations]
            each = f" for each of {', '.join(scene.cases)}" if scene.cases else ""
            yield Chapter(
                f"A simulated person guides the robot through {self._scene} {times}{each}"
            )
            demonstrations = self._demonstrate("", scene.demonstrations * (len(scene.cases) or 1))
            task = learn(demonstrations, name=self._scene, progress=self._progress)
        self._keep(task, task.last_lesson)
        yield task
        yield self._run_alone("first try", self._cell())

    def refine(self) -> Iterator[Chapter | Trial | Task]:
        """Refines the task in supervised runs, with one run alone after the first."""
        yield Chapter("The person watches three runs, and lends a hand where it is needed")
        for number in range(SUPERVISED_RUNS):
            yield self._run_with_teacher("supervised", self._cell(), supervised=True)
            if number == 0:
                yield self._run_alone("alone", self._cell())

    def teach_faults(self) -> Iterator[Chapter | Trial | Task]:
        """Runs each fault with the teacher until the diagnoser knows it, or `MAX_TRIES` times."""
        yield Chapter("Things go wrong. The robot stops and asks, and learns each recovery once")
        for fault in self._faults:
            for _ in range(MAX_TRIES):
                yield self._run_with_teacher(fault, self._cell(fault), supervised=False)
                if self.task.diagnoser and fault in self.task.diagnoser.kinds:
                    break
        yield self.task

    def _demonstrate(self, part: str, times: int) -> list[Recording]:
        """Records demonstrations of a part, or of the whole task, and saves them if there is a
        folder."""
        cells = [
            open_cell(f"{self._scene}/{part}", next(self._seeds), arm=self._arm)
            for _ in range(times)
        ]
        demonstrations = [demonstrate(cell, leaning=0.0 if part else LEANING) for cell in cells]
        for number, recording in enumerate(demonstrations if self._folder else (), 1):
            name = f"{part or 'demo'}{number if times > 1 else ''}.csv"
            write_recording(recording, Path(self._folder or "", name))
        return demonstrations

    def _composed(self, counts: dict[str, int]) -> Task:
        """Composes the scene's task file. A part that is demonstrated once stays a recording,
        and each of the others is learned as a skill."""
        parts: dict[str, Task | Recording] = {}
        for part, times in counts.items():
            demonstrations = self._demonstrate(part, times)
            if times == 1:
                parts[f"{part}.csv"] = demonstrations[0]
                continue
            options = SCENES[self._scene].options
            parts[part] = task = learn(
                demonstrations, name=part, progress=self._progress, **options
            )
            if self._folder is not None:
                save_task(task, self._folder / part, task.last_lesson, overwrite=True)
        file = Path(__file__).with_name(f"{self._scene}.yaml")
        if self._folder is not None:
            shutil.copyfile(file, self._folder / file.name)
        return compose(file, parts=parts, progress=self._progress)

    def _cell(self, fault: str | None = None) -> Cell:
        return open_cell(self._scene, next(self._seeds), fault, arm=self._arm)

    def _run_alone(self, title: str, cell: Cell) -> Trial:
        self._watch(title, executor := Executor(self.task, cell))
        return Trial(title, executor.run(), cell.goal_met)

    def _run_with_teacher(self, title: str, cell: Cell, supervised: bool) -> Trial:
        executor = Executor(self.task, cell, supervised=supervised)
        self._watch(title, executor)
        folder = None if self._folder is None else self._folder / "task"
        session = Session(executor, ScriptedTeacher(cell), self._keep, folder=folder)
        return Trial(title, session.run(), cell.goal_met)

    def _keep(self, task: Task, summary: str) -> None:
        self.task = task
        if self._folder is not None:
            save_task(task, self._folder / "task", summary, overwrite=True)
