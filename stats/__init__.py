"""Statistics over many runs of a task, and how another revision would judge those runs."""

from .comparing import Comparison, Difference, compare
from .summary import Summary, summarise

__all__ = ["Comparison", "Difference", "Summary", "compare", "summarise"]
