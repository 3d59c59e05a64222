"""Recordings to task, and the teaching sequences that make a task grow."""

from .branching import correct
from .contacts.recogniser import Recogniser
from .contacts.recognition import Named, Recognition, recognise, train
from .lessons import rebuild
from .segmenters.segmenting import Segment, Segmentation, segment
from .session import Session
from .taskfiles.composing import compose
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
