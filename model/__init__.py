"""Plain immutable data (poses, recordings, skills, the task graph) and the task folder."""

from .errors import KinetreeError, RecordingError, RobotError, TaskError
from .measurements.observation import Command, Observation
from .measurements.pose import Pose
from .measurements.recording import Recording
from .objects.goal import Goal
from .skills.skill import Skill
from .storage.folder import history, load_task, save_task, undo
from .tasks.task import Task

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
