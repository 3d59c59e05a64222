"""From recordings to a task, and the lessons that make it grow. Begin reading at `pipeline`."""

from .branching import correct
from .naming.recogniser import Recogniser
from .naming.recognition import Named, Recognition, recognise, train
from .pipeline import learn, rebuild
from .refining import add_demonstrations, refine
from .segmentation import Segment, Segmentation, segment
from .session import Session
from .taskfiles.composing import compose
from .teaching import edit, teach

__all__ = [
    "Named",
    "Recogniser",
    "Recognition",
    "Segment",
    "Segmentation",
    "Session",
    "add_demonstrations",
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
