"""The kinds of monitor, one to a file, and what a kind of your own is made of."""

from ..model.kinds import Detector, Monitor, Sample, register
from . import gmr, hmm  # noqa: F401 (they register themselves)

__all__ = ["Detector", "Monitor", "Sample", "register"]
