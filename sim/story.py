"""A scene's whole story: teach, refine, fail, ask, learn, recover alone."""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..engine import Executor, Result
from ..learning import Session, learn
from ..model import Task, save_task
from ..model.frozen import Progress, unwatched
from ..recordings import write_recording
from .cell import Cell
from .person import demonstrate
from .scenes import SCENES, open_cell
from .teacher import ScriptedTeacher

DEMONSTRATIONS = SUPERVISED_RUNS = 3
LEANING = 0.95
MOST_TRIES = 3


class Chapter(NamedTuple):
    title: str


class Trial(NamedTuple):
    """One run of the story."""

    title: str
    result: Result
    goal_met: bool


class Story:
    """Iterating plays it out. It yields chapters, trials, and the task where that is of note.

    `watch` is given the title and the executor of each trial before it begins.
    """

    task: Task
    alone_at_last = False
    """True in the last chapter."""

    def __init__(
        self,
        scene: str,
        folder: Path | None = None,
        first_seed: int = 0,
        progress: Progress = unwatched,
        watch: Callable[[str, Executor], None] = lambda title, executor: None,
    ) -> None:
        self._scene, self._folder, self._progress = scene, folder, progress
        self._watch = watch
        self._seeds = count(first_seed)
        self._faults = open_cell(scene).faults

    def __iter__(self) -> Iterator[Chapter | Trial | Task]:
        yield from self.teach()
        yield from self.refine()
        yield from self.teach_faults()
        yield Chapter("The same faults again, at other places and strengths, with nobody there")
        self.alone_at_last = True
        for fault in self._faults:
            yield self._alone(fault, self._cell(fault))

    def teach(self) -> Iterator[Chapter | Trial | Task]:
        cases = SCENES[self._scene].cases
        each = f" for each of {', '.join(cases)}" if cases else ""
        yield Chapter(
            f"A simulated person guides the robot through {self._scene} three times{each}"
        )
        shown = [
            demonstrate(self._cell(), leaning=LEANING)
            for _ in range(DEMONSTRATIONS * (len(cases) or 1))
        ]
        if self._folder is not None:
            for number, recording in enumerate(shown, 1):
                write_recording(recording, self._folder / f"demo{number}.csv")
        task = learn(shown, name=self._scene, progress=self._progress)
        self._keep(task, task.last_lesson)
        yield task
        yield self._alone("first try", self._cell())

    def refine(self) -> Iterator[Chapter | Trial | Task]:
        yield Chapter("The person watches three runs, and lends a hand where it is needed")
        for number in range(SUPERVISED_RUNS):
            yield self._attended("supervised", self._cell(), supervised=True)
            if number == 0:
                yield self._alone("alone", self._cell())

    def teach_faults(self) -> Iterator[Chapter | Trial | Task]:
        yield Chapter("Things go wrong. The robot stops and asks, and learns each way out once")
        for fault in self._faults:
            for _ in range(MOST_TRIES):
                yield self._attended(fault, self._cell(fault), supervised=False)
                if self.task.diagnoser and fault in self.task.diagnoser.kinds:
                    break
        yield self.task

    def _cell(self, fault: str | None = None) -> Cell:
        return open_cell(self._scene, next(self._seeds), fault)

    def _alone(self, title: str, cell: Cell) -> Trial:
        self._watch(title, executor := Executor(self.task, cell))
        return Trial(title, executor.run(), cell.goal_met)

    def _attended(self, title: str, cell: Cell, supervised: bool) -> Trial:
        executor = Executor(self.task, cell, supervised=supervised)
        self._watch(title, executor)
        folder = None if self._folder is None else self._folder / "task"
        session = Session(executor, ScriptedTeacher(cell), self._keep, folder=folder)
        return Trial(title, session.run(), cell.goal_met)

    def _keep(self, task: Task, summary: str) -> None:
        self.task = task
        if self._folder is not None:
            save_task(task, self._folder / "task", summary, overwrite=True)
