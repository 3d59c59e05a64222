"""Reusing skills of other tasks, with their recordings, recoveries and retries."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Literal

from msgspec.structs import replace

from ...model import Recording, Skill, Task, TaskError, load_task
from ...model.objects.frame import CONTACT, contact_of
from ...model.skills.skill import Span
from ...model.tasks.lessons import Drawing, Edit, Recovery, Shown, Step, Take
from ...recordings import read_recording
from ..graph.editing import checked_tolerance
from .schema import Use


class Library:
    """Finds what a task file names, and gathers the recordings that the new task needs."""

    def __init__(self, folder: Path, parts: Mapping[str, Task | Recording]) -> None:
        self.takes: list[Take] = []
        self._folder, self._parts = folder, parts
        self._borrowed: list[_Borrowed] = []

    @property
    def classifier(self) -> Literal["svm", "hmm"]:
        """The kind of diagnoser: hmm if all tasks that skills were taken from use it, else svm."""
        return "hmm" if {each.task.classifier for each in self._borrowed} == {"hmm"} else "svm"

    def keep(self, take: Take) -> int:
        """Adds a take to the new task, and returns its index."""
        self.takes.append(take)
        return len(self.takes) - 1

    def recording(self, name: str) -> Recording:
        found = self._parts[name] if name in self._parts else read_recording(self._folder / name)
        if not isinstance(found, Recording):
            raise TaskError(f"{name} is a task. Use it with `skill`, or give a recording.")
        return found

    def reuse(self, use: Use, first_id: int) -> list[tuple[Skill, Step]]:
        """Each skill that `use` names: as it is in its task, and as a step of the new one."""
        task = (
            self._parts[use.task] if use.task in self._parts else load_task(self._folder / use.task)
        )
        if not isinstance(task, Task):
            raise TaskError(f"{use.task} is a recording. Learn it first, with `kinetree learn`.")
        if not task.has_pose or task.composition is not None:
            raise TaskError(
                f"{use.task} was not learned from guided motions. Name a task that was."
            )
        only = use.only if isinstance(use.only, tuple) else (use.only,)
        if task.forks and not only:
            raise TaskError(f"{use.task} has branches. List the skills to take under `only`.")
        skills = [task.skill(each) for each in only] or list(task.flow)
        if len(set(skills)) < len(skills) or not set(skills) <= set(task.flow):
            raise TaskError(
                "`only` takes each skill once, and none of a recovery. Correct the list."
            )
        borrowed = _Borrowed(
            task, dict(zip((each.id for each in skills), count(first_id), strict=False)), self
        )
        self._borrowed.append(borrowed)
        # A task of one skill is named after what that does.
        steps = [borrowed.step(each, task.name if len(task.flow) == 1 else "") for each in skills]
        if any(sizes := (use.within, use.height, use.turned)):
            last = {e.object: n for n, each in enumerate(skills) for e in each.object_effects}
            for n in set(last.values()) or [-1]:
                steps[n] = replace(steps[n], tolerance=checked_tolerance(skills[n], *sizes))
        return list(zip(skills, steps, strict=True))

    def recoveries(self, n_skills: int) -> list[Recovery]:
        """The lessons that teach the borrowed skills' recoveries and retries again."""
        free = count(n_skills + 1)
        return [lesson for borrowed in self._borrowed for lesson in borrowed.recoveries(free)]


class _Borrowed:
    """The skills taken from one task. `ids` maps their old numbers to their new ones."""

    def __init__(self, task: Task, ids: dict[int, int], library: Library) -> None:
        self.task, self._ids, self._library = task, ids, library
        self._takes: dict[int, int] = {}

    def step(self, skill: Skill, word: str) -> Step:
        contacts = {
            contact_of(old): contact_of(new)
            for old, new in self._ids.items()
            if new < self._ids[skill.id]
        }
        for name in skill.objects - contacts.keys():
            if name.startswith(CONTACT):
                raise TaskError(
                    f"{skill.name} follows the touch {name.removeprefix(CONTACT)}. Take that first."
                )
        frame = replace(
            skill.frame, object=contacts.get(skill.frame.object or "", skill.frame.object)
        )
        shown = Shown(self._spans(skill.spans), skill.motion_name, skill.monitor_name)
        word = word or re.sub(r"^\d+ ", "", skill.name)
        edits = [e for e in self.task.lessons if isinstance(e, Edit) and e.skill == skill.id]
        tolerance = next((each.tolerance for each in edits[::-1] if each.tolerance), None)
        return Step(f"{self._ids[skill.id]} {word}", frame, shown, tolerance=tolerance)

    def recoveries(self, free: Iterator[int]) -> Iterator[Recovery]:
        """The recovery lessons, renumbered.

        A retry is dropped unless its target is borrowed too.
        """
        ids, kept = dict(self._ids), {each.id for each in self.task.skills}
        for lesson in self.task.lessons:
            if not (isinstance(lesson, Recovery) and lesson.skill in ids):
                continue
            outlines = lesson.drawn.outlines if lesson.drawn else {}
            back_to = ids.get(lesson.back_to or 0, 0)
            if not outlines.keys() <= kept or (
                lesson.back_to and not 0 < back_to <= ids[lesson.skill]
            ):
                continue
            ids |= {old: next(free) for old in outlines}
            drawn = {
                ids[old]: replace(
                    each,
                    name=re.sub(r"^\d+", str(ids[old]), each.name),
                    spans=self._spans(each.spans),
                )
                for old, each in outlines.items()
            }
            yield replace(
                lesson,
                skill=ids[lesson.skill],
                evidence=self._take(lesson.evidence),
                demonstration=None
                if lesson.demonstration is None
                else self._take(lesson.demonstration),
                back_to=back_to or None,
                drawn=Drawing(drawn) if drawn else None,
            )

    def _spans(self, spans: Sequence[Span]) -> tuple[Span, ...]:
        return tuple(replace(span, recording=self._take(span.recording)) for span in spans)

    def _take(self, index: int) -> int:
        """The index in the new task of a take of the old one, which is copied on first use."""
        if index not in self._takes:
            take = self.task.takes[index]
            placed = {
                contact_of(new): take.placed[contact_of(old)]
                for old, new in self._ids.items()
                if contact_of(old) in take.placed
            }
            self._takes[index] = self._library.keep(replace(take, placed=placed))
        return self._takes[index]
