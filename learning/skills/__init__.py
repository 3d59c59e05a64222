"""Learning one skill: its frame, path, motion, monitor and subgoal."""
