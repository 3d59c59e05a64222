"""Running a task with a teacher at hand."""

import contextlib
import shlex
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from ..engine import Answer, Executor, Question, Result, Teacher
from ..engine.robot import Halt
from ..engine.teacher import PUT_BACK, SHOW_THE_REST, Choice
from ..leaves.cycle import Jump
from ..leaves.rejoin import rejoining
from ..model import KinetreeError, Recording, RecordingError, Task, TaskError, save_task
from ..model.events import UNFAMILIAR, UNKNOWN, Event
from ..model.files import StrPath
from ..model.graph import END
from ..model.wording import check_name
from ..recordings import Run, inbox
from ..recordings.observations import Recorder
from .branching import can_branch, correct
from .runs import excusing, passes_in
from .teaching import refine_by_events, teach

MOST_BAD_ANSWERS = 10


class Session:
    """One run, in which the teacher's answers are learned and swapped into the live tree.

    With the task's `folder`, whatever is shown is on disk before it is learned from, and each new
    revision is saved there. `keep`, if given, gets each revision and its summary instead. A run
    that the executor supervises is added to the skills at its end, if the teacher approves.
    """

    def __init__(
        self,
        executor: Executor,
        teacher: Teacher,
        keep: Callable[[Task, str], object] | None = None,
        *,
        folder: StrPath | None = None,
    ) -> None:
        self.executor, self._teacher, self._keep, self._folder = executor, teacher, keep, folder
        self._seen = Recorder()
        self._excused: list[Event] = []
        self._since = 0
        """The events before this one are of skills as they were before a branch was taught."""
        executor.listeners += [lambda _: self._seen.add(executor.cycle.observation), teacher.attend]
        executor.on_question = self._consult

    @property
    def task(self) -> Task:
        """With all that has been taught so far."""
        return self.executor.task

    def run(self) -> Result:
        result = self.executor.run()
        known = {skill.name for skill in self.task.skills}
        events = [event for event in result.events[self._since :] if event.skill in known]
        if self.executor.cycle.vigil.supervised:
            if passes_in(events) and self._teacher.approves(result):
                self._refine(events, monitor_only=False)
        elif self._excused:
            self._refine(excusing(self._with_excused_alarms_only(events)), monitor_only=True)
        return replace(result, events=tuple(self.executor.cycle.events))

    def _with_excused_alarms_only(self, events: list[Event]) -> list[Event]:
        """An alarm that was not excused spoils its pass, as a recovery does."""
        marked = [
            replace(event, what="recovery")
            if event.what == "anomaly" and event not in self._excused
            else event
            for event in events
            if event.what != "unfamiliar"
        ]
        unfamiliar = [alarm for alarm in self._excused if alarm.what == "unfamiliar"]
        return sorted(marked + unfamiliar, key=lambda event: event.t)

    def _consult(self, alarm: Event) -> None:
        for _ in range(MOST_BAD_ANSWERS):
            question = self._question(alarm)
            answer = self._teacher.answer(question)
            try:
                if answer.choice not in question.choices:
                    raise TaskError(
                        f"{answer.choice!r} is no answer here. "
                        f"Choose {', '.join(question.choices)}."
                    )
                self._follow(answer, alarm)
                return
            except KinetreeError as error:
                self._teacher.hear(f"Nothing was learned. {error}")
        raise Halt(f"{alarm.skill}: {alarm.message}")

    def _question(self, alarm: Event) -> Question:
        task = self.task
        kinds = task.diagnoser.kinds if task.diagnoser else ()
        skill = task.skill(alarm.skill)
        tried = any(
            self.executor.cycle.tries.used(skill.id, alarm.kind or "", way)
            for way in ("retry", "recovery")
        )
        choices: list[Choice] = ["retry", "show"] if alarm.evidence else []
        if alarm.evidence and skill in task.flow and can_branch(task):
            choices += ["case", "correct"]
        if alarm.kind == UNFAMILIAR:
            why = "It has not been here before. Answer fine to let it carry on while you watch."
        elif alarm.kind == UNKNOWN:
            why = "This is like nothing that it was taught."
        elif tried:
            why = f"This is {alarm.kind}, and what it was taught has not helped. Show it a way out."
        else:
            why = f"This is {alarm.kind}, but it knows no way out from here."
        if kinds and choices:
            choices.insert(0, "known")
        names = tuple(each.name for each in task.leading_to(skill))
        return Question(alarm, why, (*choices, "fine", "abort"), kinds, names, tried)

    def _follow(self, answer: Answer, alarm: Event) -> None:
        executor, cycle = self.executor, self.executor.cycle
        skill, kind = self.task.skill(alarm.skill), answer.kind.strip()
        match answer.choice:
            case "abort":
                raise Halt(f"aborted by the teacher at {alarm.skill}: {alarm.message}")
            case "fine":
                self._excused.append(alarm)
                cycle.vigil.excused = True
                cycle.resume()
            case "show":
                run = self._recording()
                shown = executor.demonstration(self._teacher.guide(), f"recovery from {kind}")
                flags = ("--kind", kind, "--at", f"{alarm.t:.2f}", "--demo", "demonstration.csv")
                waiting = self._deposit(
                    {"demonstration.csv": shown, "run.csv": run}, "teach", *flags
                )
                taught = teach(self.task, self._as_run(run), kind, demonstration=shown, alarm=alarm)
                self._adopt(taught, skill.name, waiting)
                cycle.vigil.start_afresh()
                cycle.jump = rejoining(cycle, taught, taught.skill(skill.id))
            case "case" | "correct":
                self._branch(
                    alarm, kind if answer.choice == "case" else "", answer.choice == "case"
                )
            case "known" | "retry":
                back_to = (answer.back_to or skill.name) if answer.choice == "retry" else None
                taught = teach(self.task, self._recording(), kind, back_to=back_to, alarm=alarm)
                self._adopt(taught, skill.name)
                cycle.alarm = replace(alarm, kind=kind)
                cycle.jump = Jump(skill.id, to_recovery=True)
        cycle.tries.start_afresh()

    def _branch(self, alarm: Event, case: str, repeating: bool) -> None:
        """The person finishes the task. Then the robot repeats a new case, under supervision."""
        executor, cycle, teacher = self.executor, self.executor.cycle, self._teacher
        if repeating:
            check_name(case)
        run = self._as_run(self._recording())
        teacher.hear(SHOW_THE_REST)
        shown = executor.demonstration(teacher.guide(), case or "correction")
        flags = ["--case", case] if case else ["--correction"]
        flags += ["--at", f"{alarm.t:.2f}", "--demo", "demonstration.csv"]
        waiting = self._deposit(
            {"demonstration.csv": shown, "run.csv": run.recording}, "teach", *flags
        )
        self._adopt(correct(self.task, run, shown, case=case, alarm=alarm), alarm.skill, waiting)
        cycle.alarm, cycle.jump, self._excused = None, Jump(END), []
        self._since = len(cycle.events)
        if not repeating:
            return
        teacher.hear(PUT_BACK)
        with contextlib.suppress(RecordingError):
            executor.demonstration(teacher.guide(), "way back")
        executor.start_over()
        cycle.vigil.supervised = True

    def _refine(self, events: list[Event], monitor_only: bool) -> None:
        if passes := passes_in(events):
            run = self._recording()
            waiting = self._deposit({"run.csv": run}, "refine", *["--fine"] * monitor_only)
            task = refine_by_events(self.task, [(self._as_run(run), events)], monitor_only)
            self._adopt(task, passes[0][0], waiting)

    def _deposit(self, recordings: dict[str, Recording], command: str, *flags: str) -> Path | None:
        if self._folder is None:
            return None
        words = ["kinetree", command, "../..", "run.csv", *flags, "--map", "none"]
        try:
            return inbox.deposit(self._folder, recordings, shlex.join(words))
        except KinetreeError as error:
            self._teacher.hear(f"What was shown is in memory only. {error}")
            return None

    def _adopt(self, task: Task, skill: str, waiting: Path | None = None) -> None:
        summary = task.last_lesson
        self.executor.adopt(task)
        self.executor.cycle.report("taught", task.skill(skill), summary)
        try:
            if self._keep is not None:
                self._keep(task, summary)
            elif self._folder is not None:
                save_task(task, self._folder, summary)
        except KinetreeError as error:
            self._teacher.hear(f"Learned for this run only: {summary}. {error}")
        else:
            if waiting is not None:
                inbox.withdraw(waiting)
            self._teacher.hear(f"Learned: {summary}.")

    def _as_run(self, recording: Recording) -> Run:
        return Run(self.task.name, [], [], list(self.executor.cycle.events), recording)

    def _recording(self) -> Recording:
        return self._seen.recording("a run")
