"""The events of a run, and the readings of its monitors."""

from typing import Literal

import msgspec

MISSED_GRASP = "missed grasp"
"""The kind of an alarm with empty fingers, if a demonstration showed trying again."""
UNKNOWN, UNFAMILIAR = "unknown", "unfamiliar"
"""The kinds of alarm that nobody taught: an anomaly of no known kind, and an unfamiliar pose."""
ROUND, SKIPPED = "round", "skipped"
"""The kinds of the decisions that end a round or a lap of a loop, and that give a lap up."""
MIDWAY = "part of the way along"
"""The message of a skill that does not begin at its start."""
REPLANNED = "replanned"
"""The kind of the decision to go on along a detour, in a skill that had begun."""

CUT_SHORT = "its log was cut short"
"""The outcome of a run whose log has no end."""

What = Literal[
    "started",
    "reached",
    "anomaly",
    "nominal",
    "unfamiliar",
    "familiar",
    "recovery",
    "decision",
    "taught",
    "ended",
]


class Event(msgspec.Struct, frozen=True, omit_defaults=True):
    """Something that happened in a run, as its log stores it."""

    t: float
    """Seconds since the first observation."""
    what: What
    skill: str
    message: str = ""
    kind: str | None = None
    """For an anomaly or a recovery, the name that it was taught under, or "unknown". For a switch,
    the skill that it leads to. For a skill's start, the variant that was chosen."""
    channels: tuple[str, ...] = ()
    """The channels to blame for an anomaly, the worst first."""
    flagged: bool = False
    """Whether a person raised the anomaly, not the monitor."""
    evidence: tuple[tuple[float, ...], ...] = ()
    """The moments before an anomaly, each a row of `channels.EVIDENCE`."""


class Reading(msgspec.Struct, frozen=True):
    """What a skill's monitor measured and expected at one moment."""

    skill: str
    position: tuple[float, ...]
    """(3,) the tool's position in the skill's frame, in m."""
    force: tuple[float, ...]
    """(3,) the measured force, zeroed and smoothed, in N."""
    expected: tuple[float, ...]
    """(3,) the force that the envelope expects, in N."""
    deviation: tuple[float, ...]
    """(3,) the standard deviation of the expected force, in N."""
