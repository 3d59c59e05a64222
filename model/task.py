"""A graph of skills, with everything that it was learned from."""

from typing import Literal

from .errors import TaskError
from .frozen import Frozen
from .recording import Recording
from .skill import Skill


class Take(Frozen, frozen=True):
    """A recording as the task keeps it."""

    recording: Recording
    wrench_bias: tuple[float, ...]
    """What its force sensor read with nothing touching the tool."""


class Edge(Frozen, frozen=True):
    kind: Literal["next"]
    source: int
    target: int


class Initial(Frozen, frozen=True, tag="initial"):
    """The teaching sequence that begins a task."""

    recordings: tuple[int, ...]
    segmenter: str
    motion: str
    monitor: str


Lesson = Initial


class Task(Frozen, frozen=True):
    """`skills` and `edges` follow from `seed`, `takes` and `lessons` alone."""

    name: str
    seed: int
    takes: tuple[Take, ...]
    lessons: tuple[Lesson, ...]
    """The teaching sequences so far, in order."""
    skills: tuple[Skill, ...]
    """The task begins with the first."""
    edges: tuple[Edge, ...]

    @property
    def flow(self) -> tuple[Skill, ...]:
        """The skills of a run in which nothing goes wrong."""
        return self.chain(self.skills[0])

    def chain(self, first: Skill) -> tuple[Skill, ...]:
        """`first` and the skills that follow it."""
        by_id = {skill.id: skill for skill in self.skills}
        following = {edge.source: edge.target for edge in self.edges if edge.kind == "next"}
        chain = [first]
        while chain[-1].id in following:
            chain.append(by_id[following.pop(chain[-1].id)])
        return tuple(chain)

    def skill(self, name_or_id: str | int) -> Skill:
        for skill in self.skills:
            if str(name_or_id) in (skill.name, str(skill.id)):
                return skill
        names = ", ".join(repr(skill.name) for skill in self.skills)
        raise TaskError(f"{self.name} has no skill {name_or_id!r}. Name or number one of {names}.")
