"""Plain immutable data (poses, recordings, skills, the task graph) and the task folder."""

from .errors import KinetreeError, RecordingError, RobotError, TaskError
from .folder import history, load_task, save_task, undo
from .goal import Goal
from .observation import Command, Observation
from .pose import Pose
from .recording import Recording
from .skill import Skill
from .task import Task

__all__ = [
    "Command",
    "Goal",
    "KinetreeError",
    "Observation",
    "Pose",
    "Recording",
    "RecordingError",
    "RobotError",
    "Skill",
    "Task",
    "TaskError",
    "history",
    "load_task",
    "save_task",
    "undo",
]
