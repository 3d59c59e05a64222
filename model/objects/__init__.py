"""The objects of a task: their frames, where they are, and where they should end."""
