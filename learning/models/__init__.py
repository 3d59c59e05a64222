"""Stage 4: fitting each skill's path, motion and envelope, the forks and the diagnoser."""
