"""Recognising the skills in a demonstration, live or afterwards (Eiband, §5.2.5)."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...fitting.symbols import CONTACT, GRIPPER_SKILLS, MOVE, SHORTEST_ROWS, STEP_S, Symbol, Symbols
from ...model import Observation, Recording, RecordingError
from ...model.channels import LEVER_M
from ...model.frozen import Array
from ...recordings.sampling.observations import as_recorded
from .pool import cuts_of
from .recogniser import Ranking, Recogniser, require_force

SHORTEST_MOVE_ROWS = 10
SETTING_DOWN_M = 0.015
"""A contact that moves less than this, next to a gripper skill, is part of that skill."""
NEXT_TO_ROWS = 25
"""A contact within this many rows (0.5 s) of a gripper skill is next to it."""


class Named(NamedTuple):
    """A recognised skill and its times. Until it is `settled`, it may still change."""

    name: str
    start_s: float
    end_s: float
    settled: bool = True
    ranking: Ranking = ()
    """For a contact, every name with its probability, the likeliest first."""


class Recognition:
    """Recognises skills online: give `hear` each observation, and ask for `skills` at any time.

    Any thread may ask. `hear` only queues, so it can be called in a control loop.
    """

    def __init__(self, recogniser: Recogniser | None = None) -> None:
        self._recogniser = recogniser or Recogniser()
        self._heard: deque[Observation] = deque()
        self._symbols, self._lock = Symbols(), threading.Lock()
        self._settled: list[tuple[Symbol, Ranking]] = []
        self._taken, self.finished = 0, False

    def hear(self, observation: Observation) -> None:
        self._heard.append(observation)

    def skills(self) -> list[Named]:
        """The skills recognised so far. Those that are settled never change."""
        with self._lock:
            self._catch_up()
            symbols, now = self._symbols, len(self._symbols.rows) - 1
            while self._taken < len(symbols.found) and not self._may_lead_to_an_action():
                self._settled += self._skills_of(self._taken)
                self._taken += 1
            unsettled = [*symbols.found[self._taken :], *filter(None, [symbols.contact])]
            provisional = [self._named(s) for s in unsettled if s.last - s.first >= SHORTEST_ROWS]
            return list(_with_moves(self._settled, provisional, now, self.finished))

    def finish(self) -> list[Named]:
        """Ends the demonstration, and returns its skills, which are now all settled."""
        with self._lock:
            self._catch_up()
            self._symbols.finish()
            self.finished = True
        return self.skills()

    def lesson(self, skill: Named, name: str) -> Callable[[Recogniser], Recogniser]:
        """A function that adds one of the recognised skills to a recogniser, under `name`."""
        table = self._symbols.table(*(round(t / STEP_S) for t in (skill.start_s, skill.end_s)))
        return lambda recogniser: recogniser.with_example(table, name)

    def _catch_up(self) -> None:
        for _ in range(len(self._heard)):
            self._symbols.add(self._heard.popleft())

    def _may_lead_to_an_action(self) -> bool:
        """Whether the next symbol is a contact that a gripper skill may yet follow and absorb."""
        symbols, symbol = self._symbols, self._symbols.found[self._taken]
        if self.finished or symbol.name != CONTACT or symbol is not symbols.found[-1]:
            return False
        return symbols.gripping or len(symbols.rows) <= symbol.last + 2 * NEXT_TO_ROWS

    def _skills_of(self, index: int) -> list[tuple[Symbol, Ranking]]:
        """The skills that one symbol makes: a contact may make several, or none by the gripper."""
        found, symbol = self._symbols.found, self._symbols.found[index]
        if symbol.name != CONTACT:
            return [(symbol, ())]
        table = self._symbols.table(symbol.first, symbol.last)
        at_the_gripper = any(
            each.name != CONTACT
            and max(each.first - symbol.last, symbol.first - each.last) < NEXT_TO_ROWS
            for each in found[max(index - 1, 0) : index + 2]
        )
        if at_the_gripper and _extent_m(table) < SETTING_DOWN_M:
            return []
        cuts = [symbol.first + cut for cut in cuts_of(table, self._recogniser)]
        parts = [self._named(Symbol(CONTACT, *rows))[0] for rows in pairwise(cuts)]
        alike = ([*same] for _, same in groupby(parts, lambda part: part.name))
        return [self._named(Symbol(CONTACT, same[0].first, same[-1].last)) for same in alike]

    def _named(self, symbol: Symbol) -> tuple[Symbol, Ranking]:
        """The symbol with its ranking and, if it is a contact, its recognised name."""
        if symbol.name != CONTACT:
            return symbol, ()
        name, ranking = self._recogniser.verdict([self._symbols.table(symbol.first, symbol.last)])
        return symbol._replace(name=name), ranking


def recognise(recording: Recording, recogniser: Recogniser | None = None) -> list[Named]:
    """The skills of a recording in order, from its first sample to its last."""
    return hearing(recording, recogniser).finish()


def hearing(recording: Recording, recogniser: Recogniser | None = None) -> Recognition:
    """A `Recognition` that has been given the whole recording, but is not finished."""
    require_force(recording)
    recognition = Recognition(recogniser)
    for observation in as_recorded(recording):
        recognition.hear(observation)
    return recognition


def train(recogniser: Recogniser, recording: Recording) -> Recogniser:
    """The recogniser with an example added for each labelled stretch that has a contact in it."""
    require_force(recording)
    if "label" not in recording.ground_truth:
        raise RecordingError(
            f"{recording.name} has no labels. Add a column label or, if the whole file is one "
            "contact, give --name NAME."
        )
    symbols, before = Symbols.of(recording), recogniser
    rows = np.minimum((recording.t - recording.t[0]) / STEP_S, len(symbols.rows) - 1).astype(int)
    labelled = zip(recording.ground_truth["label"], rows.tolist(), strict=True)
    for label, same in groupby(labelled, lambda each: each[0].strip()):
        own = [row for _, row in same]
        table = symbols.touching(own[0], own[-1])
        if table is not None and label not in ("", CONTACT, MOVE, *GRIPPER_SKILLS):
            recogniser = recogniser.with_example(
                table, f"label {label}" if label.isdigit() else label
            )
    if recogniser is before:
        raise RecordingError(
            f"{recording.name} has no contact in any labelled stretch. If it begins in contact, "
            "cut it to that contact and give --name NAME."
        )
    return recogniser


def _extent_m(table: Array) -> float:
    """How far the poses of an (N, 13) table get from the first, with turns times the lever."""
    turned_rad = 2 * np.arccos(np.minimum(np.abs(table[:, 3:7] @ table[0, 3:7]), 1.0))
    moved_m = np.linalg.norm(table[:, :3] - table[0, :3], axis=1)
    return float(np.hypot(moved_m, LEVER_M * turned_rad).max())


def _with_moves(
    settled: list[tuple[Symbol, Ranking]],
    provisional: list[tuple[Symbol, Ranking]],
    now: int,
    finished: bool,
) -> Iterator[Named]:
    """The skills, with a move in each gap. A gap too short for one goes to the skill after it."""

    def named(name: str, first: int, last: int, sure: bool, ranking: Ranking = ()) -> Named:
        return Named(name, round(first * STEP_S, 6), round(last * STEP_S, 6), sure, ranking)

    row = 0
    for index, ((name, first, last), ranking) in enumerate([*settled, *provisional]):
        if first - row >= SHORTEST_MOVE_ROWS:
            yield named(MOVE, row, row := first, index < len(settled))
        if last > row:
            yield named(name, row, row := last, index < len(settled), ranking)
    if now > row:
        yield named(MOVE, row, now, finished)
