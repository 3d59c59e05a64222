"""Converts what an earlier format of the task folder stored to the current format."""

from typing import Any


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
