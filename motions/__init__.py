"""The built-in kinds of motion, one to a file, and the base classes for a kind of your own."""

from ..model.skills.kinds import Motion, Stepper, register
from . import behaviour, dmp, gmr, insert, path, touch, written  # noqa: F401 (they register themselves)
from .hsmm import motion  # noqa: F401

__all__ = ["Motion", "Stepper", "register"]
