"""Files to recordings, and back."""

from .observations import from_observations, to_observations
from .reading import read_recording
from .writing import write_recording

__all__ = ["from_observations", "read_recording", "to_observations", "write_recording"]
