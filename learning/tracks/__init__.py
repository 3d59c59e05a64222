"""Recordings made ready for learning, and the stretches of them that show a skill."""
