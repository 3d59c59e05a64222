"""Reads recordings from tables, bags, data sets and run logs, and writes them as CSV."""

from .formats.files import find_recordings
from .logs.runlog import Run, read_log
from .reading import from_arrays, read_recording, read_recordings
from .sampling.observations import from_observations, to_observations
from .writing import write_recording

__all__ = [
    "Run",
    "find_recordings",
    "from_arrays",
    "from_observations",
    "read_log",
    "read_recording",
    "read_recordings",
    "to_observations",
    "write_recording",
]
