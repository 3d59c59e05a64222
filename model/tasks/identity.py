"""Tells which of a task's present skills an older run means by the names that it has for them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ..measurements.events import Event
from .lessons import Composition, Edit
from .task import Task


class Lineage(NamedTuple):
    """The names that a task's skills have had. A skill keeps its id through every edit: so does the
    first part of one that is split, and the first of two that are merged."""

    given: list[tuple[int, int, str]]
    """Each naming in turn: how many lessons there were by then, the skill's id, and the name."""
    present: dict[int, str]
    flow: frozenset[int]

    @classmethod
    def of(cls, task: Task) -> "Lineage":
        present = {skill.id: skill.name for skill in task.skills}
        return cls([*_namings(task)], present, frozenset(task.graph.order))

    def renaming(self, events: Sequence[Event], lessons: int = 0) -> "Renaming":
        """The present names of a run's skills.

        Args:
            lessons: How many the task had as the run began. A log that does not say so is taken to
                be of the latest revision which had most of its names.
        """
        names = {event.skill for event in events} - {""}
        counts = [lessons] if lessons else {1, *(count for count, _, _ in self.given)}
        ids = max(
            (self._ids(names, count) for count in sorted(counts, reverse=True)),
            key=lambda found: sum(held for _, held in found.values()),
        )
        new = {name: self.present[n] for name, (n, _) in ids.items() if n in self.present}
        flow, before = {self.present[number] for number in self.flow}, None
        for event in (each for each in events if each.what in ("started", "reached", "anomaly")):
            follows = before is not None and before.what == "reached" and event.what == "started"
            if before and follows and event.skill not in new and new.get(before.skill) in flow:
                new[event.skill] = new[before.skill]  # Only a merge takes a skill from the flow.
            before = event
        return Renaming({old: name for old, name in new.items() if old != name})

    def _ids(self, names: set[str], lessons: int) -> dict[str, tuple[int, bool]]:
        """For each name, its skill's id after that many lessons, and whether it had the name then.

        A name that no lesson has stored is one that kinetree made up, which begins with the id.
        """
        then = {number: name for count, number, name in self.given if count <= lessons}
        renamed = {number for count, number, _ in self.given if count > lessons}
        then |= {number: name for number, name in self.present.items() if number not in renamed}
        numbered = {name: int(m[1]) for name in names if (m := re.match(r"([0-9]{1,9}) ", name))}
        found = {name: (number, number not in then) for name, number in numbered.items()}
        found |= {name: (number, False) for _, number, name in reversed(self.given)}
        found |= {name: (number, True) for number, name in then.items()}
        return {name: found[name] for name in names & found.keys()}


class Renaming:
    """Puts present names in place of a run's own."""

    def __init__(self, new: dict[str, str]) -> None:
        self.new = new
        olds = "|".join(map(re.escape, sorted(new, key=len, reverse=True)))
        self._in_text = re.compile(rf"(?:^|(?<=[/ ]))(?:{olds})(?=$|[/,:]| or | →| \()")

    def name(self, old: str) -> str:
        return self.new.get(old, old)

    def text(self, words: str) -> str:
        """A node's path or a decision's message, with the present names in it."""
        return self._in_text.sub(lambda found: self.new[found[0]], words) if self.new else words

    def events(self, events: Sequence[Event]) -> list[Event]:
        """The events by present names. There is no handover between two skills that are now one."""
        kept: list[Event] = []
        reached = ""
        for event in events:
            name = self.name(event.skill)
            merged = event.what == "started" and reached not in ("", event.skill)
            if merged and self.name(reached) == name:
                kept.pop()
            else:
                message = self.text(event.message) if event.what == "decision" else event.message
                kept.append(replace(event, skill=name, message=message))
            reached = event.skill if event.what == "reached" else ""
        return kept


def _namings(task: Task) -> Iterator[tuple[int, int, str]]:
    for count, lesson in enumerate(task.lessons, 1):
        if isinstance(lesson, Composition):
            yield from ((count, n, step.name) for n, step in enumerate(lesson.steps, 1))
        elif isinstance(lesson, Edit) and lesson.action == "rename":
            yield count, lesson.skill, lesson.name
        elif drawn := getattr(lesson, "drawn", None):
            yield from ((count, n, each.name) for n, each in drawn.outlines.items())
