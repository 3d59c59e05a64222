"""Recordings to task, and the teaching sequences that make a task grow."""

from .lessons import rebuild
from .segmenting import Segment, segment
from .session import Session
from .teaching import edit, learn, refine, teach

__all__ = ["Segment", "Session", "edit", "learn", "rebuild", "refine", "segment", "teach"]
