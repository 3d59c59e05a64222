"""Forks: the rules by which a task chooses a branch."""

import math
from collections.abc import Mapping

from ..channels import FORCE, GRASP, GRIPPER, POSITION, TORQUE, WRENCH, channels_of
from ..frozen import Frozen, NotNegative
from ..measurements.observation import Observation

PASS = "pass"
"""The channel that counts how often the run has come to the fork, this time included."""
WINDOW_S = 0.15
"""A fork decides on the mean wrench over this long."""


def facts(observation: Observation, wrench: tuple[float, ...] | None) -> dict[str, float]:
    """The values that a fork may decide on, by channel. Positions are in m, angles in degrees.

    `wrench` is (6,) in N and Nm, already zeroed and averaged.
    """
    known = dict(zip(POSITION, observation.pose.position, strict=True))
    known |= dict(zip(WRENCH, wrench or (), strict=False))
    known |= {
        channel: value
        for channel, value in ((GRIPPER, observation.gripper), (GRASP, observation.grasp))
        if value is not None
    }
    for name, (x, y, z, qw, qx, qy, qz) in observation.objects.items():
        known |= dict(zip(channels_of(name, POSITION), (x, y, z), strict=True))
        known[f"{name}.tilt"] = math.degrees(2 * math.asin(min(math.hypot(qx, qy), 1.0)))
        known[f"{name}.yaw"] = math.degrees(math.remainder(2 * math.atan2(qz, qw), math.tau))
    return known


def quantity(channel: str, value: float) -> str:
    """A channel's value as text, with its unit and a useful number of digits."""
    unit, digits = "", 3
    if channel in FORCE + TORQUE:
        unit, digits = (" N", 1) if channel in FORCE else (" Nm", 2)
    elif channel.endswith((".tilt", ".yaw")):
        unit, digits = "°", 0
    elif channel.rpartition(".")[2] in POSITION:
        unit = " m"
    else:
        return f"{value:.3g}".replace("-", "−")
    return f"{round(value, digits) + 0.0:.{digits}f}{unit}".replace("-", "−")


class Clause(Frozen, frozen=True, omit_defaults=True):
    """A test on one channel, and the range that the branch's examples had in it."""

    channel: str
    least: float
    most: float
    """A value from `least` to `most` resembles the examples."""
    above: float | None = None
    below: float | None = None
    """The condition holds between the thresholds `above` and `below`. None leaves a side open."""

    def __str__(self) -> str:
        if self.channel == PASS:
            first, last = round(self.least), round(self.most)
            return f"{first}–{last}" if last > first else str(first)
        if self.channel == GRASP:
            return "holding something" if self.above is not None else "holding nothing"
        above, below = (
            None if v is None else quantity(self.channel, v) for v in (self.above, self.below)
        )
        if above and below:
            return f"{above} < {self.channel} < {below}"
        return f"{self.channel} > {above}" if above else f"{self.channel} < {below}"

    def holds(self, value: float) -> bool:
        return (self.above is None or value > self.above) and (
            self.below is None or value <= self.below
        )


class Rule(Frozen, frozen=True):
    """The conditions that must all hold to take the branch that begins with the skill `target`."""

    target: int
    conditions: tuple[Clause, ...]


class Fork(Frozen, frozen=True):
    """A small decision tree, stored as one rule per leaf. Exactly one rule holds for any facts."""

    source: int
    """The id of the skill that the fork follows, or `START`."""
    rules: tuple[Rule, ...]
    bound: NotNegative
    """The most passes on which a branch that loops back may be taken."""

    @property
    def channels(self) -> set[str]:
        return {condition.channel for rule in self.rules for condition in rule.conditions}

    @property
    def blind(self) -> bool:
        """Whether no measurement tells the branches apart, but at most the count of passes."""
        return self.channels <= {PASS}

    def choose(self, known: Mapping[str, float]) -> tuple[int, list[Clause]]:
        """The chosen branch's target, and the conditions whose facts are unlike its examples.

        A fact that is not known, such as force in a dry run, fits any branch.
        """
        for rule in self.rules:
            judged = [
                (each, known[each.channel]) for each in rule.conditions if each.channel in known
            ]
            if all(each.holds(value) for each, value in judged):
                break
        unusual = [each for each, value in judged if not each.least <= value <= each.most]
        return rule.target, [] if self.blind else unusual

    def words(self, target: int) -> str:
        """The conditions for taking the branch to `target`, in words."""
        phrases = [
            " and ".join(map(str, rule.conditions)) for rule in self.rules if rule.target == target
        ]
        if not phrases:
            return "only by switching"
        if self.blind:
            return f"pass {', '.join(phrases)}" if all(phrases) else "at first"
        return " or ".join(phrases)
