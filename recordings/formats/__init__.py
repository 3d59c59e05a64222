"""Finds files, and opens each as tables."""
