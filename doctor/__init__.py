"""Checks a new set-up before its first demonstration, and a new motion, monitor or robot."""

from .contracts import check_kind, check_robot
from .examination import examine
from .findings import Assistant, Finding, Setup

__all__ = ["Assistant", "Finding", "Setup", "check_kind", "check_robot", "examine"]
