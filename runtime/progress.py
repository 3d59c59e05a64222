"""How far one round of a task has got."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..model import Pose, Skill


@dataclass
class TaskProgress:
    """Only the gate changes it. Skills are given by their ids."""

    round: int = 0
    """How many rounds have been finished."""
    done: set[int] = field(default_factory=set)
    """Got through, and not gone back on since."""
    ever_done: set[int] = field(default_factory=set)
    start_poses: dict[int, Pose] = field(default_factory=dict)
    """Where the tool was as the skill before each ended."""
    passes: Counter[int] = field(default_factory=Counter)
    """Through the fork after each skill."""
    abandoned: set[int] = field(default_factory=set)
    """In the branches that the run has switched away from."""
    agenda: list[Skill] = field(default_factory=list)
    """The skills of a repertoire that were last found to lead to the goals."""
    planned: dict[int, Skill] = field(default_factory=dict)
    """Each skill as it was last run, with the path that was laid out for it."""
    found: dict[int, tuple[Pose, Mapping[str, Pose]]] = field(default_factory=dict)
    """Each skill's frame, and the objects, as it was first tried."""
    left: dict[str, tuple[Pose, float]] = field(default_factory=dict)
    """Where each object was left for good, and how far from there it may be."""
    unchecked: dict[str, tuple[Pose, float]] = field(default_factory=dict)
    """The same for each that was left while the hand hid it, until it has been seen there."""
