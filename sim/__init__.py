"""The simulated cell: a gripper in MuJoCo, its scenes, and a scripted person to teach it."""

from .cell import Cell
from .person import demonstrate
from .scenes import SCENES, open_cell
from .teacher import ScriptedTeacher

__all__ = ["SCENES", "Cell", "ScriptedTeacher", "demonstrate", "open_cell"]
