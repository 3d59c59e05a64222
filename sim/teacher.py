"""A scripted teacher for the simulated cell, who knows which fault has struck."""

from collections.abc import Iterator

from ..engine import Answer, Executor, Question, Result, Teacher
from ..engine.teacher import PUT_BACK, SHOW_THE_REST
from ..model import Task
from .cell import Cell
from .person import Person

MAX_QUESTIONS = 6
"""The teacher aborts when asked more questions than this."""
WALKING_OVER_S = 3.0
"""Simulated time that passes before the teacher takes hold of the tool."""


class ScriptedTeacher(Teacher):
    """A teacher who names the cell's fault, applies the scene's remedy, and helps in supervised
    runs."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self.questions: list[Question] = []
        self.heard: list[str] = []
        self._task: Task | None = None

    def answer(self, question: Question) -> Answer:
        self.questions.append(question)
        fault, kind = self._cell.fault, question.alarm.kind
        if len(self.questions) > MAX_QUESTIONS:
            return Answer("abort")
        if self._cell.fault_began_s is None and "case" in question.choices and self._is_new_case():
            return Answer("case", self._cell.case)
        if fault is None or self._cell.fault_began_s is None or "show" not in question.choices:
            return Answer("fine")
        if fault in question.kinds and kind != fault:
            return Answer("known", fault)
        remedy = self._cell.faults[fault]
        if remedy == "show" or question.tried:
            return Answer("show", fault)
        return Answer("retry", fault, question.skills[0 if remedy == "start over" else -1])

    def guide(self) -> Iterator[None]:
        for _ in range(round(WALKING_OVER_S / self._cell.period_s)):
            self._cell.read()
        if self.heard[-1:] == [PUT_BACK]:
            self._cell.reset()
            return iter(())
        finishing = self.heard[-1:] == [SHOW_THE_REST]
        return Person(self._cell).guide(
            self._cell.remaining_strokes() if finishing else self._cell.recovery()
        )

    def _is_new_case(self) -> bool:
        takes = self._task.takes if self._task else ()
        return not any(self._cell.is_done_as_in(take.recording) for take in takes)

    def approves(self, result: Result) -> bool:
        return self._cell.goal_met

    def attend(self, executor: Executor) -> None:
        self._task = executor.task
        if executor.cycle.state.alarms.supervised and not executor.guided:
            self._cell.pull = self._cell.assistance()

    def hear(self, message: str) -> None:
        self.heard.append(message)
