"""What tells the formats of the task folder apart, and how an earlier one is converted."""

from typing import Any

from .task import Task
from .tool import DOWN


def format_of(task: Task) -> int:
    """The earliest format that holds the task.

    Format 3 adds tracked storages and gravity's direction. A reader of format 2 would pass over
    them, and move wrongly.
    """
    tracked = any(storage.tracked for storage in task.world.storages.values())
    return 3 if tracked or {task.down, *(take.down for take in task.takes)} != {DOWN} else 2


def upgraded_skill(entry: dict[str, Any], format: int) -> dict[str, Any]:
    """Converts a skill's entry in a manifest of that `format` to the current format."""
    if format >= 2:
        return entry
    # Format 1 called the envelope "monitor", and kept an HMM monitor beside it.
    motion = entry.get("motion")
    if isinstance(motion, dict) and motion.get("type") in ("written", "behaviour"):
        motion = {"type": motion["type"], "step": motion}
    monitor = entry.get("hmm") or {"type": "gmr"}
    return entry | {"motion": motion, "envelope": entry.get("monitor"), "monitor": monitor}
