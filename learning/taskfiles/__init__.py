"""Composing a task from a task file."""
