"""What happens during a run."""

from typing import Literal

import msgspec


class Event(msgspec.Struct, frozen=True, omit_defaults=True):
    t: float
    """Seconds since the first observation."""
    what: Literal["started", "reached", "anomaly", "unfamiliar", "familiar"]
    skill: str
    message: str = ""
    kind: str | None = None
    """Of an anomaly: the name that it was taught under, or "unknown"."""
    channels: tuple[str, ...] = ()
    """Of an anomaly: the channels to blame, the worst first."""
