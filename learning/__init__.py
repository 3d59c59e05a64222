"""Recordings to task."""

from .lessons import learn, rebuild
from .segmenting import Segment, segment

__all__ = ["Segment", "learn", "rebuild", "segment"]
