"""One skill: its path, its envelope, and the kinds of motion and monitor."""
