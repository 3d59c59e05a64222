"""A graph of skills, with everything that it was learned from."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from .diagnoser import Diagnoser
from .errors import TaskError
from .frozen import Frozen, Shapes
from .pose import Pose
from .recording import Recording
from .skill import Skill, Span


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


class Take(Frozen, frozen=True):
    """A recording as the task keeps it."""

    recording: Recording
    wrench_bias: tuple[float, ...]
    """What its force sensor read with nothing touching the tool."""
    held: tuple[str, Pose] | None = None
    """The object in the gripper as it begins, and where that was picked up."""

    shapes: ClassVar[Shapes] = {"wrench_bias": (6,)}


class Edge(Frozen, frozen=True, eq=True, omit_defaults=True):
    kind: Literal["next", "recovery", "retry"]
    source: int
    target: int
    anomaly: str = ""
    """The kind that a recovery or a retry answers."""
    count: int = 1
    """How often the teacher chose this retry."""


class Initial(Frozen, frozen=True, tag="initial"):
    """The teaching sequence that begins a task."""

    recordings: tuple[int, ...]
    segmenter: str
    motion: str
    monitor: str


class Refinement(Frozen, frozen=True, tag="refinement"):
    """Runs that are added to the skills they passed through."""

    passes: tuple[tuple[int, Span], ...]
    """Each is a skill's id and a stretch of a run."""


class Recovery(Frozen, frozen=True, tag="recovery", omit_defaults=True):
    """One anomaly and its kind, with the way out if that was taught along with it."""

    skill: int
    kind: str
    evidence: int
    """The recording that holds the moments before the alarm."""
    flagged: bool = False
    demonstration: int | None = None
    back_to: int | None = None


class Edit(Frozen, frozen=True, tag="edit", omit_defaults=True):
    """The user's own change to how the demonstrations are split, or to a name."""

    action: Literal["rename", "move", "split", "merge"]
    """move shifts the skill's end, and merge joins it with the next."""
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0


Lesson = Initial | Refinement | Recovery | Edit


class Task(Frozen, frozen=True):
    """Everything after `lessons` follows from `seed`, `takes` and `lessons` alone."""

    name: str
    seed: int
    takes: tuple[Take, ...]
    lessons: tuple[Lesson, ...]
    """The teaching sequences so far, in order."""
    skills: tuple[Skill, ...]
    """The task begins with the first."""
    edges: tuple[Edge, ...]
    diagnoser: Diagnoser | None = None

    @property
    def flow(self) -> tuple[Skill, ...]:
        """The skills of a run in which nothing goes wrong."""
        return self.chain(self.skills[0])

    @property
    def mapping(self) -> dict[str, str]:
        """How the last recording that needed a mapping was read."""
        mappings = (take.recording.provenance.mapping for take in reversed(self.takes))
        return next(filter(None, mappings), {})

    @property
    def last_lesson(self) -> str:
        """In a few words."""
        match lesson := self.lessons[-1]:
            case Initial():
                shown = counted(len(lesson.recordings), "demonstration")
                return f"learned {counted(len(self.skills), 'skill')} from {shown}"
            case Refinement():
                names = ", ".join(dict.fromkeys(self.skill(id).name for id, _ in lesson.passes))
                excused = lesson.passes[0][1].role == "excused"
                return f"excused an alarm at {names}" if excused else f"refined {names}"
            case Edit():
                done = {
                    "rename": "named",
                    "move": "moved the end of",
                    "split": "split",
                    "merge": "merged the next skill into",
                }
                return f"{done[lesson.action]} {self.skill(lesson.skill).name}"
            case Recovery():
                where = f"{lesson.kind} at {self.skill(lesson.skill).name}"
                if lesson.back_to is not None:
                    return f"retry from {self.skill(lesson.back_to).name} for {where}"
                shown_how = lesson.demonstration is not None
                return f"{'recovery from' if shown_how else 'another example of'} {where}"

    def chain(self, first: Skill) -> tuple[Skill, ...]:
        """`first` and the skills that follow it."""
        by_id = {skill.id: skill for skill in self.skills}
        following = {edge.source: edge.target for edge in self.edges if edge.kind == "next"}
        chain = [first]
        while chain[-1].id in following:
            chain.append(by_id[following.pop(chain[-1].id)])
        return tuple(chain)

    def answers(self, skill: Skill, kind: Literal["recovery", "retry"]) -> list[Edge]:
        """The recoveries or retries that were taught at `skill`, the most chosen first."""
        own = [edge for edge in self.edges if edge.kind == kind and edge.source == skill.id]
        return sorted(own, key=lambda edge: -edge.count)

    def lineage(self, skill: Skill) -> Iterator[tuple[Skill, tuple[Skill, ...]]]:
        """`skill` with the chain that it is in, then likewise each skill that it recovers."""
        into = {edge.target: edge for edge in self.edges if edge.kind != "retry"}
        first = skill
        while first.id in into and into[first.id].kind == "next":
            first = self.skill(into[first.id].source)
        yield skill, self.chain(first)
        if first.id in into:
            yield from self.lineage(self.skill(into[first.id].source))

    def leading_to(self, skill: Skill) -> list[Skill]:
        """The skills that a run passes on its way to `skill`, which is the last of them."""
        chains = [chain[: chain.index(each) + 1] for each, chain in self.lineage(skill)]
        return [each for chain in reversed(chains) for each in chain]

    def skill(self, name_or_id: str | int) -> Skill:
        for skill in self.skills:
            if str(name_or_id) in (skill.name, str(skill.id)):
                return skill
        names = ", ".join(repr(skill.name) for skill in self.skills)
        raise TaskError(f"{self.name} has no skill {name_or_id!r}. Name or number one of {names}.")
