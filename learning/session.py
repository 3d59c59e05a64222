"""Running a task with a teacher at hand."""

import contextlib
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path

from msgspec.structs import replace
from py_trees.common import Status

from ..engine import Answer, Executor, Question, Result, Teacher
from ..engine.result import Unsaved
from ..engine.teacher import PUT_BACK, SHOW_THE_REST, Choice
from ..model import KinetreeError, Recording, RecordingError, Task, TaskError, save_task
from ..model.describing.advice import standing
from ..model.errors import Halt
from ..model.files import StrPath
from ..model.measurements.events import UNFAMILIAR, UNKNOWN, Event
from ..model.text.wording import check_name
from ..recordings import Run, inbox
from ..recordings.sampling.observations import Recorder
from ..runtime.answering import retry_start, why_unanswered
from ..runtime.gate import Refusal
from ..runtime.rejoining import rejoin_entries
from .branching import branch_point, correct
from .improving import Improver
from .refining import refine_by_events
from .reviewing import gains_and_losses
from .runs import excusing, part_of, passes_in, recording_of
from .teaching import (
    checked_kind,
    require_known,
    retry_target,
    teach,
    with_answer,
)

MOST_BAD_ANSWERS = 10
MOST_ROUNDS = 3
"""How many of the last rounds of a supervised run are learned from."""
IDLE_S = 1.0
"""How much of each pause is kept in a round's recording."""


class _Refused(TaskError):
    """A sound answer that cannot be followed from here. The next question keeps its kind."""

    REMEDY = "Choose a retry that it can follow, or show a recovery."

    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(f"For {kind}, {reason}. {self.REMEDY}")
        self.kind, self.reason = kind, reason


class _Round:
    """What the robot has measured in one round or lap, and which alarms were excused."""

    def __init__(self, number: int, first_event: int) -> None:
        self.number, self.first_event, self.start_s = number, first_event, 0.0
        self.seen, self.excused = Recorder(), list[Event]()
        self.is_plain = True
        """Whether the round went at the taught speed, and was watched as closely as learned."""
        self.events: list[Event] = []
        self.lessons: list[Event] = []
        """Set with `events` as the round ends: the events that mark the passes to learn from."""


class Session:
    """One run, in which the teacher's answers are learned and swapped into the live tree.

    With the task's `folder`, each demonstration is on disk before it is learned from, and each new
    revision is saved there. `keep`, if given, gets each revision and its summary instead. A run
    that the executor supervises is added to the skills at its end, if the teacher approves. With
    `improve`, the task's checks learn from each round whose effects were confirmed.
    """

    def __init__(
        self,
        executor: Executor,
        teacher: Teacher,
        keep: Callable[[Task, str], object] | None = None,
        *,
        folder: StrPath | None = None,
        improve: bool = False,
    ) -> None:
        self.executor, self._teacher, self._keep, self._folder = executor, teacher, keep, folder
        self._state, self._gate = executor.cycle.state, executor.cycle.gate
        self._round, self._idle_s = _Round(0, 0), 0.0
        self._finished: deque[_Round] = deque(maxlen=MOST_ROUNDS)
        self._unsaved: list[Unsaved] = []
        self._improver = Improver(folder) if improve else None
        if improve and (self._state.alarms.supervised or self._state.setup.dry):
            raise TaskError(
                "Only a robot that runs by itself can improve by itself. Leave out --improve, or "
                "run it unsupervised and not dry."
            )
        executor.listeners += [self._record_cycle, teacher.attend]
        executor.on_question = self._consult if teacher.is_present else None

    @property
    def task(self) -> Task:
        """The task, with all that has been taught so far."""
        return self.executor.task

    def run(self) -> Result:
        """Runs the task, asking the teacher at alarms, and then learns from the run."""
        result = self.executor.run()
        closed = self._close_round()
        if any(event.what == "started" for event in closed.events):
            self._improve(closed, finished=False)
        supervised = self._state.alarms.supervised
        if self._finished and (not supervised or self._teacher.approves(result)):
            self._refine(monitor_only=not supervised)
        return replace(result, events=tuple(self._state.events), unsaved=tuple(self._unsaved))

    def _record_cycle(self, executor: Executor) -> None:
        """Records each cycle. Between unsupervised rounds, learns from the excused alarms."""
        state, current = self._state, self._round
        self._idle_s = self._idle_s + state.dt_s if self._gate.idle and not executor.guided else 0.0
        if not current.seen.count:
            current.start_s = state.t
        if self._idle_s <= IDLE_S or not current.seen.count:
            current.seen.add(state.observation)
        current.is_plain &= executor.speed == 1 and state.alarms.sensitivity >= 1
        if state.progress.round + state.laps != current.number:
            closed, goes_on = self._close_round(), executor.root.status is Status.RUNNING
            excused = self._finished and not state.alarms.supervised and goes_on
            if excused or self._improver is not None:
                with executor.holding():
                    self._improve(closed, finished=True)
                    if excused:
                        self._refine(monitor_only=True)

    def _improve(self, closed: _Round, *, finished: bool) -> None:
        if self._improver is None:
            return
        if not closed.is_plain:
            self._teacher.hear("Nothing is learned from a run that is slowed, or less sensitive.")
            return
        run = self._as_run(closed, closed.events)
        task, words = self._improver.learn(self.task, run, finished=finished)
        if task is not self.task:
            self._adopt(task, task.flow[-1].name)
        for line in words:
            self._teacher.hear(line)

    def _close_round(self) -> _Round:
        """Begins a new round, and returns the old one. That is kept if it holds a lesson."""
        closed, known = self._round, {skill.name for skill in self.task.skills}
        events, count = self._state.events.since(closed.first_event)
        self._round = _Round(self._state.progress.round + self._state.laps, count)
        closed.events = closed.lessons = [event for event in events if event.skill in known]
        if not self._state.alarms.supervised:
            closed.lessons = excusing(_with_only_excused(closed.excused, closed.events))
        if passes_in(closed.lessons):
            self._finished.append(closed)
        return closed

    def _consult(self, alarm: Event) -> None:
        """Asks the teacher about an alarm until an answer can be followed, or else halts."""
        question = self._question(alarm)
        for _ in range(MOST_BAD_ANSWERS):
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
                if isinstance(error, _Refused):
                    question = self._question(replace(alarm, kind=error.kind, message=error.reason))
                    question = replace(question, why=error.REMEDY, tried=answer.choice == "retry")
        raise Halt(f"{alarm.skill}: {alarm.message}")

    def _question(self, alarm: Event) -> Question:
        task = self.task
        kinds, skill = task.kinds, task.skill(alarm.skill)
        tried = any(
            self._state.budget.used(skill.id, alarm.kind or "", response)
            for response in ("retry", "recovery")
        )
        choices: list[Choice] = ["retry", "show"] if alarm.evidence else []
        if alarm.evidence and skill in task.flow and not (task.unordered or task.loops):
            choices += ["case", "correct"]
        if alarm.kind == UNFAMILIAR:
            why = "It has not been here before. Answer fine to let it carry on while you watch."
        elif alarm.kind == UNKNOWN:
            why = "This is like nothing that it was taught."
        elif tried:
            why = f"This is {alarm.kind}, and what it was taught has not helped. Show a recovery."
        else:
            why = f"This is {alarm.kind}, but it knows no recovery from here."
        if kinds and choices:
            choices.insert(0, "known")
        names = tuple(each.name for each in task.leading_to(skill))
        return Question(alarm, why, (*choices, "fine", "abort"), kinds, names, tried)

    def _follow(self, answer: Answer, alarm: Event) -> None:
        """Learns from the answer and acts on it. One that cannot be followed raises first."""
        state, task = self._state, self.task
        own = replace(alarm, t=alarm.t - self._round.start_s)
        match answer.choice:
            case "abort":
                raise Halt(f"aborted by the teacher at {alarm.skill}: {alarm.message}")
            case "fine":
                self._round.excused.append(alarm)
                state.alarms.excused = True
                self._gate.resume()
            case "known":
                self._teach_example(own, checked_kind(task, answer.kind))
            case "retry":
                self._teach_retry(own, checked_kind(task, answer.kind), answer.back_to)
            case "show":
                self._teach_recovery(own, checked_kind(task, answer.kind))
            case "case":
                check_name(case := (answer.kind or "").strip())
                self._teach_branch(own, case)
            case "correct":
                self._teach_branch(own, "")
        state.budget.renew()

    def _teach_example(self, alarm: Event, kind: str) -> None:
        """Learns one more example of a kind, and does what was taught for that."""
        require_known(self.task, kind)
        self._look_again()
        if reason := why_unanswered(self.executor.cycle, self.task.skill(alarm.skill), kind):
            raise _Refused(kind, reason)
        self._adopt(with_answer(self.task, self._so_far(), alarm, kind), alarm.skill)
        self._gate.recover(self.task.skill(alarm.skill), kind)

    def _teach_retry(self, alarm: Event, kind: str, back_to: str) -> None:
        """Learns a retry, by default of the skill that failed, and begins it."""
        task, failed = self.task, self.task.skill(alarm.skill)
        target = retry_target(task, failed, back_to or failed.id)
        self._look_again()
        if isinstance(start := retry_start(self.executor.cycle, failed, target), Refusal):
            raise _Refused(kind, start.reason)
        self._adopt(with_answer(task, self._so_far(), alarm, kind, target=target), alarm.skill)
        if start is not target:
            self._teacher.hear(f"It keeps its load, so it goes back only to {start.name}.")
        self._gate.recover(self.task.skill(alarm.skill), kind)

    def _look_again(self) -> None:
        """Reads the robot, as the teacher may have changed what it holds since it asked."""
        self._state.interrupt()
        self.executor.sense()

    def _teach_recovery(self, alarm: Event, kind: str) -> None:
        """Records and learns a recovery. The task goes on from where the demonstration ends."""
        recording_of(self.task, run := self._so_far())
        demonstration = self.executor.demonstration(self._teacher.guide(), f"recovery from {kind}")
        flags = ("--kind", kind, "--at", f"{alarm.t:.2f}", "--demo", "demonstration.csv")
        waiting = self._deposit(
            {"demonstration.csv": demonstration, "run.mcap": run}, "teach", *flags
        )
        taught = teach(self.task, run, kind, demonstration=demonstration, alarm=alarm)
        self._adopt(taught, alarm.skill, waiting)
        skill = self.task.skill(alarm.skill)
        verdict = self._gate.go_to(*rejoin_entries(self._state, skill, vouched=True))
        if isinstance(verdict, Refusal):
            self._state.anomaly(skill, verdict.reason)
            self._gate.recover(skill)
        else:
            self._state.alarms.start_afresh()

    def _teach_branch(self, alarm: Event, case: str) -> None:
        """Records the rest of the task and learns it as a branch.

        After a named `case` the robot starts over, to repeat it under supervision.
        """
        executor, teacher = self.executor, self._teacher
        branch_point(self.task, run := self._so_far(), case, alarm)
        teacher.hear(SHOW_THE_REST)
        demonstration = executor.demonstration(teacher.guide(), case or "correction")
        flags = ["--case", case] if case else ["--correction"]
        flags += ["--at", f"{alarm.t:.2f}", "--demo", "demonstration.csv"]
        waiting = self._deposit(
            {"demonstration.csv": demonstration, "run.mcap": run}, "teach", *flags
        )
        self._adopt(
            correct(self.task, run, demonstration, case=case, alarm=alarm), alarm.skill, waiting
        )
        if case:
            teacher.hear(PUT_BACK)
            with contextlib.suppress(RecordingError):
                executor.demonstration(teacher.guide(), "way back")
            executor.start_over()
            self._state.alarms.supervised = True
        else:
            self._gate.follow(None)
        # What came before was of the skills as they were without the branch.
        self._round = _Round(self._round.number, self._state.events.count)
        self._finished.clear()

    def _refine(self, monitor_only: bool) -> None:
        runs = [self._as_run(each, each.events) for each in self._finished]
        lessons = [
            [replace(e, t=e.t - each.start_s) for e in each.lessons] for each in self._finished
        ]
        self._finished.clear()
        names = ["run.csv"] if len(runs) == 1 else [f"run{n}.csv" for n in range(1, len(runs) + 1)]
        files = {name: run.recording for name, run in zip(names, runs, strict=True)}
        waiting = self._deposit(files, "refine", *["--fine"] * monitor_only)
        task = refine_by_events(self.task, list(zip(runs, lessons, strict=True)), monitor_only)
        self._adopt(task, passes_in(lessons[0])[0][0], waiting)

    def _deposit(
        self, recordings: Mapping[str, Recording | Run], command: str, *flags: str
    ) -> Path | None:
        """Saves recordings in the task's inbox, with the command that would learn from them."""
        if self._folder is None:
            return None
        runs = (name for name in recordings if name.startswith("run"))
        try:
            return inbox.deposit(self._folder, recordings, command, *runs, *flags, "--map", "none")
        except KinetreeError as error:
            self._teacher.hear(f"What was recorded is in memory only. {error}")
            return None

    def _adopt(self, task: Task, skill: str, waiting: Path | None = None) -> None:
        """Swaps the task into the live tree, saves it, and removes `waiting` from the inbox."""
        summary, review = task.last_lesson, gains_and_losses(self.task, task)
        self.executor.adopt(task)
        self._state.report("taught", task.skill(skill), summary)
        try:
            if self._keep is not None:
                self._keep(task, summary)
            elif self._folder is not None:
                save_task(task, self._folder, summary)
        except KinetreeError as error:
            words = f"Learned for this run only: {summary}. {error}"
            if waiting is not None:
                words += f" {waiting} has the recordings, and the command that learns them."
            self._unsaved.append(Unsaved(summary, words))
            self._teacher.hear(words)
        else:
            self._unsaved.clear()  # A revision holds the lessons before it.
            if waiting is not None:
                inbox.withdraw(waiting)
            self._teacher.hear(" ".join([f"Learned: {summary}.", *review, *standing(task)]))

    def _so_far(self) -> Run:
        """The current round up to now, as a run."""
        return self._as_run(self._round, self._state.events.since(self._round.first_event)[0])

    def _as_run(self, of: _Round, events: list[Event]) -> Run:
        run = part_of(of.seen.recording("a run"), events, of.start_s)
        return run._replace(task_name=self.task.name)


def _with_only_excused(excused: list[Event], events: list[Event]) -> list[Event]:
    """The events, with each alarm that was not excused spoiling its pass as a recovery does."""
    marked = [
        replace(event, what="recovery")
        if event.what == "anomaly" and event not in excused
        else event
        for event in events
        if event.what != "unfamiliar"
    ]
    unfamiliar = [alarm for alarm in excused if alarm.what == "unfamiliar"]
    return sorted(marked + unfamiliar, key=lambda event: event.t)
