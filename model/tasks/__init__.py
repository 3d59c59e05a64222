"""A task: its graph of skills, and the lessons that it was learned from."""
