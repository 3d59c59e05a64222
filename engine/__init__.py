"""Compiles a task into a tree and ticks it against a robot."""

from ..model.errors import Halt
from ..runtime.limits import Limits
from .checking import check
from .compiler import compile_task
from .display import show
from .executor import Executor, run
from .free import FreeRobot
from .guiding import GuidingError, record
from .log import RunLog
from .result import Result
from .robot import Robot
from .teacher import Answer, Question, Teacher

__all__ = [
    "Answer",
    "Executor",
    "FreeRobot",
    "GuidingError",
    "Halt",
    "Limits",
    "Question",
    "Result",
    "Robot",
    "RunLog",
    "Teacher",
    "check",
    "compile_task",
    "record",
    "run",
    "show",
]
