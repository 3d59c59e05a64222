"""The run log: its format, and writing it."""
