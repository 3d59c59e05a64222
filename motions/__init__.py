"""The kinds of motion, one to a file, and what a kind of your own is made of."""

from ..model.kinds import Motion, Stepper, register
from . import behaviour, dmp, gmr, path, touch, written  # noqa: F401 (they register themselves)
from .hsmm import motion  # noqa: F401

__all__ = ["Motion", "Stepper", "register"]
