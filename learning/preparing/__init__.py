"""Stage 1: making takes of the demonstrations, and comparing them with each other."""
