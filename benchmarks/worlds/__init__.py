"""Simulators that others built, behind kinetree's `Robot`."""
