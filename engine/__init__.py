"""Compiles a task into a tree and ticks it against a robot."""

from .checking import check
from .compiler import compile_task
from .display import show
from .executor import Executor, run
from .free import FreeRobot
from .guard import Limits
from .result import Result
from .robot import Robot

__all__ = [
    "Executor",
    "FreeRobot",
    "Limits",
    "Result",
    "Robot",
    "check",
    "compile_task",
    "run",
    "show",
]
