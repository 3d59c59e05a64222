"""Checking a new set-up before its first demonstration."""

from .examination import examine
from .findings import Assistant, Finding, Setup

__all__ = ["Assistant", "Finding", "Setup", "examine"]
