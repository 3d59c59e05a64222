"""Learning from the task's own runs, with nobody to say whether they were good."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import msgspec
from msgspec.structs import replace

from ..fitting.marking import is_nominal, marks_of
from ..fitting.pieces import piece_of
from ..model import Task, TaskError
from ..model.files import StrPath, read_within, within, write_whole
from ..model.skills.skill import MOST_MARKS, Span
from ..model.tasks.lessons import Marks, Refinement
from ..recordings.logs.runlog import Run
from .pipeline import apply
from .runs import passes_in, take_of

RECENT = "recent.json"
"""The file in a task folder that keeps the marks of the latest runs, from one run to the next."""
USUAL_RUNS, RECENT_RUNS = 10, 5
"""A skill has drifted if so many recent passes are all worse than so many first ones. By chance
that happens once in 3,003 times."""
LEAST_RISE, LEAST_SIGMAS = 1.2, 0.4
"""A drift counts from this factor on and, for a signal, from this many standard deviations."""


class _Recent(msgspec.Struct):
    """The latest runs, whether they were learned from or not."""

    usual: list[Marks] = []
    """The first marks of the task that these are compared with."""
    marks: list[Marks] = []
    in_a_row: int = 0


class Improver:
    """Learns from each confirmed run: whole recordings at first, then marks, and at last nothing.

    Only the checks learn. What a skill expects is settled by its first runs, so that wear cannot
    become normal. With the task's `folder`, a drift is noticed across separate runs too.
    """

    def __init__(self, folder: StrPath | None = None) -> None:
        self._folder, self._recent = Path(folder) if folder else None, _Recent()
        if self._folder:
            with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
                content = read_within(self._folder, RECENT, 10_000_000)
                self._recent = msgspec.json.decode(content, type=_Recent)

    def learn(self, task: Task, run: Run, *, finished: bool) -> tuple[Task, list[str]]:
        """The task after one round, which may be the same object, and what to tell the user."""
        if reason := why_unconfirmed(task, run, finished=finished):
            self._recent.in_a_row = 0
            self._keep()
            return task, [f"Nothing is learned from this run: {reason}."]
        grown = replace(task, takes=(*task.takes, take_of(task, run)))
        passes, marks = list[tuple[int, Span]](), list[Marks]()
        for name, start_s, end_s in passes_in(run.events):
            skill, span = task.skill(name), Span(len(task.takes), start_s, end_s, "confirmed")
            if not (skill.motion.fixed_path or skill.motion.inserts):
                continue
            if skill.has_all_its_runs:
                marks.append(marks_of(skill, piece_of(grown.takes, span)))
            else:
                passes.append((skill.id, span))
        drifts = self._note(task, marks)
        self._keep()
        if drifts:
            return task, [*drifts, "Nothing is learned until that is mended, or taught as fine."]
        marks = [m for m in marks if len(task.marks_of(m.skill)) < MOST_MARKS]
        marks = [each for each in marks if is_nominal(task.skill(each.skill), each)]
        if not (passes or marks):
            return task, [f"Confirmed, {self._recent.in_a_row} in a row. Nothing is left to learn."]
        return apply(grown if passes else task, Refinement(tuple(passes), tuple(marks))), []

    def _note(self, task: Task, marks: Sequence[Marks]) -> list[str]:
        """Adds a confirmed run's marks to the recent ones, and describes each drift in them."""
        recent, found = self._recent, list[str]()
        recent.in_a_row += 1
        usual = [m for skill in task.skills for m in task.marks_of(skill.id)[:USUAL_RUNS]]
        if usual != recent.usual:
            recent.usual, recent.marks = usual, []
        for new in marks:
            latest = [*(m for m in recent.marks if m.skill == new.skill), new][-RECENT_RUNS:]
            recent.marks = [m for m in recent.marks if m.skill != new.skill] + latest
            first = [m for m in usual if m.skill == new.skill]
            if (len(first), len(latest)) == (USUAL_RUNS, RECENT_RUNS):
                found += _drifts(task.skill(new.skill).name, first, latest)
        return found

    def _keep(self) -> None:
        with contextlib.suppress(OSError, TaskError):
            if self._folder:
                write_whole(within(self._folder, RECENT), msgspec.json.encode(self._recent))


def why_unconfirmed(task: Task, run: Run, *, finished: bool) -> str | None:
    """Why a round cannot be taken for good by what was measured in it, or None if it can."""
    if not finished:
        return "it did not finish the task"
    if any(event.what in ("anomaly", "unfamiliar", "recovery") for event in run.events):
        return "it raised an alarm"
    passed = [task.skill(name) for name, _, _ in passes_in(run.events)]
    checked = {effect.object for skill in passed for effect in skill.object_effects}
    if unseen := checked - set(run.recording.objects):
        return f"{min(unseen)} was not tracked"
    if not (checked or any(skill.motion.inserts for skill in passed)):
        return "with no tracked object and no seat, nothing confirms it. Use --supervised instead"
    return None


def _drifts(name: str, first: Sequence[Marks], latest: Sequence[Marks]) -> Iterator[str]:
    for check in latest[-1].worst:
        was, now = ([each.worst.get(check, 0.0) for each in some] for some in (first, latest))
        least = max(LEAST_RISE * median(was), median(was) + LEAST_SIGMAS * (check != "time"))
        if min(now) > max(was) and median(now) > least:
            amount = f"{median(now):.1f} {{}}, where it was {median(was):.1f}"
            amount = amount.format("s" if check == "time" else "standard deviations off")
            yield f"Drift in {name}: its {check} has lately been {amount}."
