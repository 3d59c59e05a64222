"""A scripted person, who moves the tool by pulling on it."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from msgspec.structs import replace

from ..engine import record
from ..model import Observation, Pose, Recording
from ..model.frozen import Array
from .cell import Cell
from .fingers import FingeredCell
from .strokes import Effort, Stroke

ARM_STIFFNESS = np.array([900.0] * 3 + [14.0] * 3)
ARM_DAMPING = np.array([45.0] * 3 + [0.4] * 3)
"""(6,) each, of the person's arm: N/m and Nm/rad for stiffness, Ns/m and Nms/rad for damping."""
BRACING_S = 0.15
"""The time constant with which the person leans into a resistance."""
BRACED_AXES = np.array([[1, 0, 1], [0, 1, 0]])
"""(2, 3) a mask of the tool-frame forces and torques that the person braces against."""
INTEGRAL_S, MAX_INTEGRAL = 0.5, np.array([8.0] * 3 + [2.0] * 3)
"""Time constant, and (6,) limit in N and Nm, of the integral action with which the person
overcomes an arm's friction."""
LIGHT_LOAD_N = 10.0
"""Only the pressing force above this is shared with a leaning second hand."""
TREMOR = np.array([0.5] * 3 + [0.01] * 3)
"""(6,) amplitudes in N and Nm."""
TREMOR_HZ = (6.0, 10.0)
PAUSE_CHANCE, PAUSE_S = 0.3, (0.2, 1.0)
RAD_PER_M = 4.0
"""The person's error of aim in orientation, per metre of error in position."""


def demonstrate(
    cell: Cell, *, leaning: float = 0.0, on_sample: Callable[[Observation], None] | None = None
) -> Recording:
    """Guides the tool through the cell's task. The recording's labels name the strokes.

    `leaning` is the share of any heavy pressing that the person does with a second hand on the
    tool itself, where the sensor cannot measure it. A task learned from that presses too weakly.
    """
    if cell.part:
        record(cell, Person(cell).guide(cell.prelude()))
    person = Person(cell, leaning)
    name = f"{cell.case if cell.part and cell.case else cell.scene} seed {cell.seed} (simulated)"
    recording = record(cell, person.guide(cell.strokes()), name, on_sample)
    return replace(recording, ground_truth={"label": tuple(person.labels)})


class Person:
    """A simulated person who guides the tool. Paths, pace, aim and pauses vary with the cell's
    seed."""

    def __init__(self, cell: Cell, leaning: float = 0.0) -> None:
        self._cell, self._leaning = cell, leaning
        self._random = np.random.default_rng([cell.seed, round(cell.data.time * 1e3), 1])
        self._slowness = self._random.uniform(0.85, 1.25)
        self._tremor_rad_s = 2 * np.pi * self._random.uniform(*TREMOR_HZ, size=6)
        self._intent, self._bracing = cell.tool, np.zeros(6)
        self._integral = np.zeros(6)
        self._leaning_n, self._label = 0.0, ""
        self._effort: Effort | None = None
        self.labels: list[str] = []
        """The ground-truth label of each cycle so far."""

    def guide(self, strokes: Iterable[Stroke]) -> Iterator[None]:
        """Performs the strokes, setting the cell's `pull` and yielding once per cycle."""
        for stroke in strokes:
            self._label = stroke.label
            if not self.labels:
                yield from self._wait(self._random.uniform(0.3, 0.8))
            yield from self._perform(stroke)
        yield from self._wait(0.4)

    def _perform(self, stroke: Stroke) -> Iterator[None]:
        random = self._random
        if stroke.grasp is not None and isinstance(self._cell, FingeredCell):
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
            effort = self._effort = stroke.along(share) if stroke.along else None
            self._pull_towards(
                effort.pose if effort else start.moved(share * step + np.sin(np.pi * share) * bow)
            )
            yield
            if stroke.until is not None and stroke.until():
                break
            if stroke.until_n and np.linalg.norm(self._cell.load[:3]) > stroke.until_n:
                yield from self._rest_against(stroke.until_n * step[:3] / np.linalg.norm(step[:3]))
                return
        yield from self._wait(random.uniform(*PAUSE_S) if random.random() < PAUSE_CHANCE else 0.05)

    def _rest_against(self, push: Array) -> Iterator[None]:
        """Confirms a touch by pressing for a moment with a little more than `push`, a (3,) force
        in N in the base frame."""
        self._intent = self._cell.tool
        self._effort = Effort(self._intent, self._random.uniform(1.1, 1.4) * push)
        yield from self._wait(self._random.uniform(0.3, 0.7))

    def _wait(self, seconds: float) -> Iterator[None]:
        for _ in range(round(seconds / self._cell.period_s)):
            self._pull_towards(self._intent)
            yield

    def _pull_towards(self, intent: Pose) -> None:
        """Sets this cycle's pull on the tool towards the pose `intent`, and records its label."""
        cell, share = self._cell, self._cell.period_s / BRACING_S
        load = cell.load
        # Sideways there is only friction, which a person gives in to.
        axes = cell.hand.xmat.reshape(3, 3)
        opposed = np.ravel((load.reshape(2, 3) @ axes * BRACED_AXES) @ axes.T)
        self._bracing += (-opposed - self._bracing) * share
        if (effort := self._effort) is not None:
            # A person who controls the force keeps only the wrist firm.
            self._bracing[:3] = effort.push
            self._bracing[3:] += (opposed[3:] - load[3:]) * share
            cell.hand.xfrc_applied[:] = *effort.tug, *np.cross(effort.arm, effort.tug)
        elif self._leaning:
            wanted_n = self._leaning * max(load[2] + self._leaning_n - LIGHT_LOAD_N, 0.0)
            self._leaning_n += (wanted_n - self._leaning_n) * share
            cell.hand.xfrc_applied[2] = -self._leaning_n
        velocity = np.array(self._intent.step_to(intent)) / cell.period_s
        spring = ARM_STIFFNESS * cell.tool.step_to(intent)
        if cell.arm and self._effort is None:
            self._integral += spring * cell.period_s / INTEGRAL_S
            self._integral = self._integral.clip(-MAX_INTEGRAL, MAX_INTEGRAL)
        cell.pull = (
            spring
            + self._integral
            + ARM_DAMPING * (velocity - cell.twist)
            + self._bracing
            + TREMOR * np.sin(self._tremor_rad_s * cell.data.time)
        )
        self._intent = intent
        self.labels.append(cell.phase(self._label))
