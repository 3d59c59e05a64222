"""The built-in kinds of monitor, one to a file, and the base classes for a kind of your own."""

from ..model.skills.kinds import Detector, Monitor, Sample, register
from . import gmr, hmm  # noqa: F401 (they register themselves)

__all__ = ["Detector", "Monitor", "Sample", "register"]
