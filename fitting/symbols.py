"""Finds contacts and gripper skills by their pre- and postconditions (Eiband, §5.2.2).

Nothing here looks ahead, so a stream and a finished recording give the same result.
"""

import math
import statistics
from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

import numpy as np

from ..model import Observation, Pose, Recording
from ..model.channels import ZERO
from ..model.frozen import Array
from ..model.measurements.scale import CONTACT_N, UNTOUCHED_SHARE
from ..model.measurements.tool import DOWN, Direction
from ..model.objects.anchors import SMALLEST_ACTION
from ..recordings.sampling.observations import as_recorded

STEP_S = 0.02
CONTACT, MOVE = "contact", "move"
GRIPPER_SKILLS = ("pick", "place", "close", "open")
CONTACT_NM = 0.7
ZEROING_ROWS, SHORTEST_ROWS = 10, 4
LIFT_OFF_ROWS = 13
"""A contact ends after this many rows without force. Under a quarter of a second is a bounce."""
STILL_SHARE, STILL_ROWS = 0.01, 15
"""The fingers are still once they move less than this share of their stroke in this many rows."""
LEAST_ACTION = 0.003
"""The least change of opening that is an action, in the gripper's own unit. Without it, the noise
of a gripper that begins shut would count."""
ALOFT_M, WEIGHING_ROWS = 0.02, 10
"""A load is weighed this far from where it was picked up, over this many rows."""


class Symbol(NamedTuple):
    """A contact or a gripper skill, with its first and last row."""

    name: str
    first: int
    last: int


class _Step(NamedTuple):
    """One step's first sample, with the mean wrench over the step."""

    pose: Pose
    wrench: list[float]
    gripper: float | None
    grasp: float | None


class Symbols:
    """Finds contacts and gripper skills in a stream of observations.

    Observations may come at any rate, and become rows `STEP_S` apart. Unless they are `zeroed`, the
    first rows give the sensor's bias.
    """

    def __init__(self, *, zeroed: bool = False, down: Direction = DOWN) -> None:
        self.rows: list[tuple[float, ...]] = []
        """13 values each: the pose, then the wrench in the base frame without bias or load."""
        self.found: list[Symbol] = []
        """The contacts and gripper skills that are over."""
        self.contact: Symbol | None = None
        """The contact that is in progress."""
        self._sampler, self._fingers, self._load = _Sampler(zeroed), _Fingers(), _Load(down)
        self._contact_level = 0.0

    @classmethod
    def of(cls, recording: Recording, *, zeroed: bool = False, down: Direction = DOWN) -> "Symbols":
        """The symbols of a whole recording."""
        symbols = cls(zeroed=zeroed, down=down)
        for observation in as_recorded(recording):
            symbols.add(observation)
        symbols.finish()
        return symbols

    @property
    def gripping(self) -> bool:
        """Whether the fingers are moving."""
        return self._fingers.busy

    def add(self, observation: Observation) -> None:
        for sample in self._sampler.add(observation):
            self._step(sample)

    def finish(self) -> None:
        """Ends the stream, and with it any contact or gripper skill in progress."""
        for sample in self._sampler.finish():
            self._step(sample)
        self._end_action(self._fingers.finish())
        self._end_contact()

    def table(self, first: int, last: int) -> Array:
        """(n, 13) the rows from `first` to `last` inclusive: pose in m, and wrench in N and Nm."""
        return np.array(self.rows[first : last + 1])

    def touching(self, first: int, last: int) -> Array | None:
        """(n, 13) the `table` trimmed to its first and last contact. None if that is too short."""
        contacts = [
            s for s in self.found if s.name == CONTACT and s.first < last and s.last > first
        ]
        if not contacts:
            return None
        first, last = max(first, contacts[0].first), min(last, contacts[-1].last)
        return self.table(first, last) if last - first >= SHORTEST_ROWS else None

    def _step(self, sample: _Step) -> None:
        row = len(self.rows)
        wrench = in_base(sample.pose, sample.wrench)
        self._load.take_from(wrench, sample.pose)
        self.rows.append((*sample.pose, *wrench))
        self._end_action(self._fingers.add(row, sample))

        size = max(math.hypot(*wrench[:3]) / CONTACT_N, math.hypot(*wrench[3:]) / CONTACT_NM)
        self._contact_level += (size - self._contact_level) / 2
        if self._contact_level > (UNTOUCHED_SHARE if self.contact else 1.0):
            self.contact = Symbol(CONTACT, self.contact.first if self.contact else row - 1, row)
        elif self.contact and row - self.contact.last >= LIFT_OFF_ROWS and not self._fingers.busy:
            self._end_contact()

    def _end_contact(self) -> None:
        if (contact := self.contact) and contact.last - contact.first >= SHORTEST_ROWS:
            self.found.append(contact._replace(first=max(contact.first, 0)))
        self.contact = None

    def _end_action(self, action: Symbol | None) -> None:
        """Records a gripper skill. That is more certain than a contact, so it cuts one in two."""
        if action is None:
            return
        if (contact := self.contact) is not None:
            self.contact = contact._replace(last=min(contact.last, action.first))
            self._end_contact()
            if contact.last > action.last:
                self.contact = contact._replace(first=max(contact.first, action.last))
        self.found.append(action)
        self._load.change(action.name, Pose(*self.rows[-1][:7]))


def in_base(tool: Pose, wrench: Sequence[float]) -> list[float]:
    """A (6,) wrench in N and Nm, rotated from the tool frame to the base frame."""
    return [*tool.rotated(wrench[:3]), *tool.rotated(wrench[3:])]


class _Sampler:
    """Averages the wrench over each step, fills in steps without a sample, and removes the bias."""

    def __init__(self, zeroed: bool) -> None:
        self._bias: Sequence[float] | None = ZERO if zeroed else None
        self._first_t: float | None = None
        self._step, self._pending = 0, list[Observation]()
        self._waiting: list[_Step] = []
        self._before: tuple[int, _Step] | None = None

    def add(self, observation: Observation) -> list[_Step]:
        self._first_t = observation.t if self._first_t is None else self._first_t
        step = int((observation.t - self._first_t) / STEP_S + 1e-3)
        samples = []
        if step > self._step:
            samples, self._step = self._close(last=False), step
        self._pending.append(observation)
        return samples

    def finish(self) -> list[_Step]:
        return self._close(last=True) if self._pending else []

    def _close(self, last: bool) -> list[_Step]:
        seen, pending, self._pending = self._pending[0], self._pending, []
        count, channels = len(pending), zip(*[each.wrench or ZERO for each in pending], strict=True)
        now = _Step(seen.pose, [sum(each) / count for each in channels], seen.gripper, seen.grasp)
        if self._before is not None and (steps := self._step - self._before[0]) > 1:
            self._waiting += _between(self._before[1], now, steps)
        self._waiting.append(now)
        self._before = self._step, now

        if self._bias is None and (last or len(self._waiting) >= ZEROING_ROWS):
            first = [each.wrench for each in self._waiting[:ZEROING_ROWS]]
            self._bias = np.median(first, axis=0).tolist()
        if self._bias is None:
            return []
        waiting, self._waiting = self._waiting, []
        if self._bias is ZERO:
            return waiting
        return [each._replace(wrench=[*map(sub, each.wrench, self._bias)]) for each in waiting]


def _between(before: _Step, after: _Step, steps: int) -> list[_Step]:
    """The interpolated samples between two that are `steps` steps apart."""
    move = np.array(before.pose.step_to(after.pose))
    change = np.subtract(after.wrench, before.wrench)
    return [
        after._replace(
            pose=before.pose.moved(share * move), wrench=(before.wrench + share * change).tolist()
        )
        for share in np.arange(1, steps) / steps
    ]


class _Fingers:
    """Finds gripper actions, each from when the fingers begin to move until they are still."""

    def __init__(self) -> None:
        self._began: tuple[int, _Step] | None = None
        self._moved_at, self._widest = 0, 0.0
        self._mark: _Step | None = None

    @property
    def busy(self) -> bool:
        return self._began is not None

    def add(self, row: int, sample: _Step) -> Symbol | None:
        mark, opening = self._mark or sample, _opening(sample)
        self._mark, self._widest = mark, max(self._widest, abs(opening))
        step = max(STILL_SHARE * self._widest, LEAST_ACTION / 10)
        if abs(opening - _opening(mark)) > step or sample.grasp != mark.grasp:
            self._began = self._began or (max(row - 1, 0), mark)
            self._mark, self._moved_at = sample, row
        return self.finish() if row - self._moved_at >= STILL_ROWS else None

    def finish(self) -> Symbol | None:
        if self._began is None or self._mark is None:
            return None
        (first, before), after, self._began = self._began, self._mark, None
        change = _opening(after) - _opening(before)
        if abs(change) <= max(SMALLEST_ACTION * self._widest, LEAST_ACTION):
            return None
        # Without a grasp channel, fingers that stop short of each other hold something.
        shut = before if change > 0 else after
        holding = _opening(shut) > SMALLEST_ACTION * self._widest
        return Symbol(
            gripper_skill(change < 0, holding if shut.grasp is None else bool(shut.grasp)),
            first,
            self._moved_at,
        )


def gripper_skill(closes: bool, holding: bool) -> str:
    """The name of a gripper action: pick, place, close or open.

    `holding` is whether something is between the fingers while they are closed.
    """
    return GRIPPER_SKILLS[2 * (not holding) + (not closes)]


def _opening(sample: _Step) -> float:
    return 1 - (sample.grasp or 0.0) if sample.gripper is None else sample.gripper


class _Load:
    """Removes a grasped object's weight, or any share of it, so that it does not count as contact.

    The object is weighed once the tool is clear of where the gripper acted. Until then, any
    vertical force that could be a weight is taken for one.
    """

    def __init__(self, down: Direction) -> None:
        self._down, self._zeroed_empty = down, True
        self._picked = False
        self._bounds_n = (0.0, 0.0)
        self._place: Pose | None = None
        self._readings: list[float] = []

    def change(self, action: str, place: Pose) -> None:
        """Starts a new weighing after a pick or a place at that pose."""
        if action not in ("pick", "place"):
            return
        self._zeroed_empty &= self._picked or action == "pick"
        self._picked, self._readings = action == "pick", []
        # If the sensor was zeroed under a load, it is the empty gripper that seems to be pushed.
        if self._picked:
            self._place = place
            self._bounds_n = (-math.inf, max(self._bounds_n[1], 0.0))
        elif self._zeroed_empty:
            self._place, self._bounds_n = None, (0.0, 0.0)
        else:
            self._place, self._bounds_n = place, (0.0, math.inf)

    def take_from(self, wrench: list[float], tool: Pose) -> None:
        """Subtracts the load, in place, from a (6,) wrench in the base frame, in N and Nm."""
        x, y, z = self._down
        upward_n = -(wrench[0] * x + wrench[1] * y + wrench[2] * z)
        if self._place is not None and math.dist(tool.position, self._place.position) > ALOFT_M:
            self._readings.append(upward_n)
            if len(self._readings) == WEIGHING_ROWS:
                least, most = self._bounds_n
                weight_n = min(max(statistics.median(self._readings), least), most)
                self._place = None
                self._bounds_n = (min(weight_n, 0.0), max(weight_n, 0.0))
        load_n = min(max(upward_n, self._bounds_n[0]), self._bounds_n[1])
        wrench[:3] = wrench[0] + load_n * x, wrench[1] + load_n * y, wrench[2] + load_n * z
