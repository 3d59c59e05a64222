"""What happens during a run."""

from typing import Literal

import msgspec

UNKNOWN, UNFAMILIAR = "unknown", "unfamiliar"
"""The kinds of alarm that nobody taught: an anomaly like no other, and a pose like no other."""
ROUND = "round"
"""The kind of the decision that begins another round of a task."""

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
    t: float
    """Seconds since the first observation."""
    what: What
    skill: str
    message: str = ""
    kind: str | None = None
    """Of an anomaly or a recovery: the name that it was taught under, or "unknown". Of a switch:
    the skill that it leads to. Of a start: the way that was chosen."""
    channels: tuple[str, ...] = ()
    """Of an anomaly: the channels to blame, the worst first."""
    flagged: bool = False
    """Of an anomaly: a person raised it, not the monitor."""
    evidence: tuple[tuple[float, ...], ...] = ()
    """Of an anomaly: the moments before it, a row of `channels.EVIDENCE` each."""


class Reading(msgspec.Struct, frozen=True):
    """What a skill's monitor saw and expected at one moment."""

    skill: str
    position: tuple[float, ...]
    """Of the tool, in the skill's frame."""
    force: tuple[float, ...]
    """Zeroed and smoothed."""
    expected: tuple[float, ...]
    deviation: tuple[float, ...]
