"""A task in words: what its skills achieve, what has changed, and what to show next."""
