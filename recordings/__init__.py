"""Files to recordings, and back."""

from .observations import from_observations, to_observations
from .reading import read_recording
from .runlog import Run, read_log
from .writing import write_recording

__all__ = [
    "Run",
    "from_observations",
    "read_log",
    "read_recording",
    "to_observations",
    "write_recording",
]
