"""The tools that motions and monitors are fitted with. Running a task imports none of them."""

from .examples import Examples

__all__ = ["Examples"]
