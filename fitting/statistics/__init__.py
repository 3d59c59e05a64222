"""Models that several parts of learning share."""
