"""What every kind of motion and monitor is fitted with. Running a task imports none of it."""

from .examples import Examples

__all__ = ["Examples"]
