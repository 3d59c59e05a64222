"""Recordings to task, and the teaching sequences that make a task grow."""

from .branching import correct
from .lessons import rebuild
from .segmenting import Segment, Segmentation, segment
from .session import Session
from .teaching import edit, learn, refine, teach

__all__ = [
    "Segment",
    "Segmentation",
    "Session",
    "correct",
    "edit",
    "learn",
    "rebuild",
    "refine",
    "segment",
    "teach",
]
