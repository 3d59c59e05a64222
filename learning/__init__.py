"""Recordings to task, and the teaching sequences that make a task grow."""

from .branching import correct
from .composing import compose
from .lessons import rebuild
from .recogniser import Recogniser
from .recognition import Named, Recognition, recognise, train
from .segmenting import Segment, Segmentation, segment
from .session import Session
from .teaching import edit, learn, refine, teach

__all__ = [
    "Named",
    "Recogniser",
    "Recognition",
    "Segment",
    "Segmentation",
    "Session",
    "compose",
    "correct",
    "edit",
    "learn",
    "rebuild",
    "recognise",
    "refine",
    "segment",
    "teach",
    "train",
]
