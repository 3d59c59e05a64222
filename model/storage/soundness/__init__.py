"""Consistency checks on a task that is loaded or saved. A check that fails raises ValueError."""
