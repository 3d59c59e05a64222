"""The task folder."""
