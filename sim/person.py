"""A scripted person, who moves the tool by pulling on it."""

from collections.abc import Iterable, Iterator

import numpy as np
from msgspec.structs import replace

from ..model import Observation, Pose, Recording
from ..model.frozen import Array
from ..recordings import from_observations
from .cell import Cell, Stroke

ARM_STIFFNESS = np.array([900.0] * 3 + [14.0] * 3)
ARM_DAMPING = np.array([45.0] * 3 + [0.4] * 3)
TREMOR = np.array([0.5] * 3 + [0.01] * 3)
TREMOR_HZ = (6.0, 10.0)
PAUSE_CHANCE, PAUSE_S = 0.3, (0.2, 1.0)
RAD_PER_M = 4.0
"""How an error of aim in orientation compares with one in position."""


def demonstrate(cell: Cell) -> Recording:
    """Guides the tool through the cell's task. The recording's labels name the strokes."""
    return Person(cell).show(cell.strokes(), f"{cell.scene} seed {cell.seed} (simulated)")


class Person:
    """Paths, pace, aim and pauses differ with the cell's seed."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._random = np.random.default_rng([cell.seed, round(cell.data.time * 1e3), 1])
        self._slowness = self._random.uniform(0.85, 1.25)
        self._tremor_rad_s = 2 * np.pi * self._random.uniform(*TREMOR_HZ, size=6)
        self._intent = cell.tool

    def show(self, strokes: Iterable[Stroke], name: str) -> Recording:
        observations: list[Observation] = []
        labels: list[str] = []
        self._cell.guide(True)
        for index, stroke in enumerate(strokes):
            if index == 0:
                observations += self._wait(self._random.uniform(0.3, 0.8))
            observations += self._perform(stroke)
            labels += [stroke.label] * (len(observations) - len(labels))
        observations += self._wait(0.4)
        self._cell.guide(False)
        labels += labels[-1:] * (len(observations) - len(labels))
        return replace(from_observations(observations, name), ground_truth={"label": tuple(labels)})

    def _perform(self, stroke: Stroke) -> Iterator[Observation]:
        random = self._random
        if stroke.grasp is not None:
            self._cell.grip(stroke.grasp)
        start, step, bow = self._intent, np.zeros(6), np.zeros(6)
        if stroke.to is not None:
            scales = stroke.precision_m * np.array([1.0] * 3 + [RAD_PER_M] * 3)
            step = np.array(start.step_to(stroke.to.moved(random.uniform(-1, 1, 6) * scales)))
            # Nobody moves in a straight line, least of all where there is no need to.
            bow[:3] = random.normal(
                0, min(0.05 * np.linalg.norm(step[:3]), 2 * stroke.precision_m), 3
            )
        seconds = stroke.seconds * self._slowness * random.uniform(0.9, 1.15)
        for phase in np.linspace(0, 1, round(seconds / self._cell.period_s))[1:]:
            share = phase**3 * (10 - 15 * phase + 6 * phase**2)  # Minimum jerk.
            yield self._lead(start.moved(share * step + np.sin(np.pi * share) * bow))
        yield from self._wait(random.uniform(*PAUSE_S) if random.random() < PAUSE_CHANCE else 0.05)

    def _wait(self, seconds: float) -> Iterator[Observation]:
        for _ in range(round(seconds / self._cell.period_s)):
            yield self._lead(self._intent)

    def _lead(self, intent: Pose) -> Observation:
        cell = self._cell
        velocity: Array = np.array(self._intent.step_to(intent)) / cell.period_s
        cell.pull = (
            ARM_STIFFNESS * cell.tool.step_to(intent)
            + ARM_DAMPING * (velocity - cell.twist)
            + TREMOR * np.sin(self._tremor_rad_s * cell.data.time)
        )
        self._intent = intent
        return cell.read()
