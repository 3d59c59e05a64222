"""Splitting demonstrations into skills, and grouping those that go alike."""
