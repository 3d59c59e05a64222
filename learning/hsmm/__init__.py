"""Skills with several frames and several ways."""
