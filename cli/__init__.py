"""The `kinetree` command: parse arguments, call the library, print."""

from .app import main

__all__ = ["main"]
