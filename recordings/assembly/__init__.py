"""Turns a table into a recording, and reports its flaws."""
