"""Fitted distributions and classifiers, as plain arrays."""
