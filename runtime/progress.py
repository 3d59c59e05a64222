"""How far one round of a task has got."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..model import Pose, Skill
from ..model.objects.condition import Condition
from ..model.objects.roles import Loop
from ..model.objects.world import Effect


@dataclass
class TaskProgress:
    """What has been done in this round. The gate and its casting change it. Skills are ids."""

    round: int = 0
    """How many rounds have been finished."""
    done: set[int] = field(default_factory=set)
    """The skills that have succeeded, and that the run has not gone back on since."""
    ever_done: set[int] = field(default_factory=set)
    """The skills that have succeeded or were skipped. Going round a loop removes those ahead."""
    start_poses: dict[int, Pose] = field(default_factory=dict)
    """For each skill, the tool's pose as the skill before it ended."""
    passes: Counter[int] = field(default_factory=Counter)
    """For each skill, how often the run has passed the fork after it."""
    abandoned: set[int] = field(default_factory=set)
    """The skills of the branches that the run has switched away from."""
    agenda: list[Skill] = field(default_factory=list)
    """The skills of a repertoire that were last found to lead to the goals."""
    planned: dict[int, Skill] = field(default_factory=dict)
    """Each skill as it was last run, with the path that was laid out for it."""
    rerouted: set[int] = field(default_factory=set)
    """The skills that were last run along a detour."""
    found: dict[int, tuple[Pose, Mapping[str, Pose]]] = field(default_factory=dict)
    """For each unfinished skill, its frame and the objects' poses at its first attempt."""
    left: dict[str, Condition] = field(default_factory=dict)
    """For each object that was left for good, what must hold of its pose in the base frame."""
    unchecked: set[str] = field(default_factory=set)
    """Those of them that the hand hid, until they have been seen."""
    loop: Loop | None = None
    each: str = ""
    """The loop that is in a lap, and the object or place of that lap."""
    lap_is_over: bool = False
    handled: set[tuple[Loop, str]] = field(default_factory=set)
    """The objects and places that have had their laps."""
    step: int | None = None
    effects: list[Effect] = field(default_factory=list)
    """The step whose roles are cast, and what it will have done to the storages by its end."""

    def ran(self, skill: Skill, progress_s: float | None, *, resumes: bool) -> Skill | None:
        """The skill with the path that `progress_s` is a time on. None if it begins anew."""
        if progress_s is None:
            return None
        if skill.motion.fixed_path and not (resumes and skill.id in self.rerouted):
            return skill
        return self.planned.get(skill.id)
