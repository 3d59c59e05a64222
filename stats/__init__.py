"""What many runs show together, and how another revision of their task would judge them."""

from .comparing import Comparison, Difference, compare
from .summary import Summary, summarise

__all__ = ["Comparison", "Difference", "Summary", "compare", "summarise"]
