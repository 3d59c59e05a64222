"""A graph of skills, with everything that it was learned from."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import msgspec

from .channels import SIGNALS
from .diagnoser import Diagnoser
from .errors import TaskError
from .fork import Fork
from .frame import CONTACT, Frame
from .frozen import Frozen, Shapes
from .goal import Goal
from .graph import END, START, Graph
from .limits import MOST_SKILLS
from .pose import Pose
from .recording import Recording
from .skill import Skill, Span
from .world import Effect, World
from .written import OwnMotion, WrittenMotion

LONGEST_NAME = 80


def check_name(name: str) -> None:
    if not name.isprintable() or name.isdigit() or not 0 < len(name) <= LONGEST_NAME:
        raise TaskError(
            f"A name is a line of up to {LONGEST_NAME} characters, and not just a number."
        )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


Count = Annotated[int, msgspec.Meta(ge=1, le=MOST_SKILLS)]


class Take(Frozen, frozen=True):
    """A recording as the task keeps it."""

    recording: Recording
    wrench_bias: tuple[float, ...]
    """What its force sensor read with nothing touching the tool."""
    held: tuple[str, Pose] | None = None
    """The object in the gripper as it begins, and where that was picked up."""
    placed: dict[str, Pose] = {}  # noqa: RUF012 (msgspec copies it)
    """Its contact points, and where it has the places of the task's world."""

    shapes: ClassVar[Shapes] = {"wrench_bias": (6,)}


class Edge(Frozen, frozen=True, eq=True, omit_defaults=True):
    kind: Literal["next", "decision", "recovery", "retry"]
    source: int
    target: int
    anomaly: str = ""
    """The kind that a recovery or a retry answers."""
    count: int = 1
    """How often the teacher chose this retry."""
    name: str = ""
    """What the teacher calls the case that a decision leads to."""


class Outline(Frozen, frozen=True, omit_defaults=True):
    """A skill that is yet to be learned. An empty name is filled in."""

    name: str
    spans: tuple[Span, ...]
    touch: bool = False
    """Its spans end as the tool meets something that is to be searched for."""


class Drawing(Frozen, frozen=True):
    """How a lesson's recordings were split. Later lessons build on that, so it is kept: a rebuild
    gives the same graph even where the segmenter, or the arithmetic, is another."""

    outlines: dict[int, Outline]
    """Of the skills that it made or changed."""
    ways: tuple[tuple[int, int, str], ...] = ()
    """The source, target and name of every edge of the flow, its start and end included."""


class Initial(Frozen, frozen=True, tag="initial", omit_defaults=True):
    """The teaching sequence that begins a task."""

    recordings: tuple[int, ...]
    segmenter: str
    motion: str
    monitor: str
    skills: Count | None = None
    solutions: Count | None = None
    labels: tuple[tuple[tuple[str, float], ...], ...] = ()
    """The user's own split: for each recording, each stretch's label and end in seconds."""
    classifier: Literal["svm", "hmm"] = "svm"
    drawn: Drawing | None = None


class Shown(Frozen, frozen=True, tag="shown", omit_defaults=True):
    """How a step of a composition is learned from its spans."""

    spans: tuple[Span, ...]
    motion: str = "auto"
    monitor: str = "auto"
    search: tuple[Pose, Pose] | None = None
    """For a touch whose search is not learned: where it begins and ends."""


class Step(Frozen, frozen=True, omit_defaults=True):
    name: str
    frame: Frame
    source: Shown | WrittenMotion | OwnMotion
    effect: Effect | None = None


class Composition(Frozen, frozen=True, tag="composition", omit_defaults=True):
    """The other way to begin a task: a task file. Its steps become the skills 1, 2 and so on."""

    steps: tuple[Step, ...]
    world: World = World()
    goals: tuple[Goal, ...] = ()
    unordered: bool = False
    """The steps are a repertoire, from which a sequence is planned."""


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
    drawn: Drawing | None = None


class Branching(Frozen, frozen=True, tag="branching", omit_defaults=True):
    """The robot was stopped, and shown the rest of the task: a named case, or a correction."""

    skill: int
    recording: int
    """The run up to the stop, and then the demonstration."""
    start_s: float
    stop_s: float
    """When the skill began in it, and when the new way begins."""
    name: str = ""
    channels: tuple[str, ...] = ()
    """Those that raised the alarm."""
    drawn: Drawing | None = None


class Edit(Frozen, frozen=True, tag="edit", omit_defaults=True):
    """The user's own change to how the demonstrations are split, or to a name or monitor."""

    action: Literal["rename", "move", "split", "merge", "monitor"]
    """move shifts the skill's end, and merge joins it with the next. monitor gives it the one
    `name`d."""
    skill: int
    name: str = ""
    recording: int = 0
    at_s: float = 0.0


Lesson = Initial | Composition | Refinement | Recovery | Branching | Edit


class Task(Frozen, frozen=True, dict=True):
    """Everything after `lessons` follows from `seed`, `takes` and `lessons` alone."""

    name: str
    seed: int
    takes: tuple[Take, ...]
    lessons: tuple[Lesson, ...]
    """The teaching sequences so far, in order."""
    skills: tuple[Skill, ...]
    """The task begins with the first, unless it begins with a fork."""
    edges: tuple[Edge, ...]
    diagnoser: Diagnoser | None = None
    forks: tuple[Fork, ...] = ()
    """One for each source of decision edges."""

    @cached_property
    def graph(self) -> Graph:
        ways = [(e.source, e.target) for e in self.edges if e.kind in ("next", "decision")]
        forked = any(source == START for source, _ in ways)
        return Graph(ways if forked else [*((START, each.id) for each in self.skills[:1]), *ways])

    @cached_property
    def flow(self) -> tuple[Skill, ...]:
        """The skills of the runs in which nothing goes wrong, each before those it leads to."""
        return tuple(map(self.skill, self.graph.order))

    @property
    def has_pose(self) -> bool:
        """A task that was learned without one can check recordings, but cannot run."""
        return all(recording.has_pose for recording in self.demonstrations[:1])

    @property
    def extras(self) -> set[str]:
        """The extra channels that its monitors watch."""
        return {c for skill in self.skills if skill.hmm for c in skill.hmm.channels} - set(SIGNALS)

    @property
    def objects(self) -> set[str]:
        """Those that a skill follows or a fork looks at, and that the robot must report."""
        watched = {channel.rpartition(".")[0] for fork in self.forks for channel in fork.channels}
        names = watched.union(*(skill.objects for skill in self.skills)) - {""}
        return {name for name in names if not (name.startswith(CONTACT) or self.world.knows(name))}

    @property
    def composition(self) -> Composition | None:
        return next((each for each in self.lessons[:1] if isinstance(each, Composition)), None)

    @property
    def world(self) -> World:
        return self.composition.world if self.composition else World()

    @property
    def unordered(self) -> bool:
        return self.composition is not None and self.composition.unordered

    @property
    def demonstrations(self) -> list[Recording]:
        """Those that it began with. A task that was only written has none."""
        indices: set[int] = set()
        match self.lessons[:1]:
            case [Initial(recordings=recordings)]:
                indices.update(recordings)
            case [Composition(steps=steps)]:
                shown = (step.source for step in steps if isinstance(step.source, Shown))
                indices.update(span.recording for each in shown for span in each.spans)
        return [self.takes[index].recording for index in sorted(indices)]

    @property
    def solutions(self) -> list[list[int]]:
        """The demonstrations, by their index in `takes`, grouped by the skills that they show."""
        shown: dict[int, set[int]] = {}
        for skill in self.flow:
            for span in skill.spans:
                if span.role == "shown":
                    shown.setdefault(span.recording, set()).add(skill.id)
        groups: dict[frozenset[int], list[int]] = {}
        for recording in sorted(shown):
            groups.setdefault(frozenset(shown[recording]), []).append(recording)
        return list(groups.values())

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
                ways = f" in {len(self.solutions)} solutions" if len(self.solutions) > 1 else ""
                return f"learned {counted(len(self.skills), 'skill')}{ways} from {shown}"
            case Composition():
                return f"composed {counted(len(lesson.steps), 'skill')}"
            case Branching():
                what = f"the case {lesson.name}" if lesson.name else "a correction"
                return f"{what} at {self.skill(lesson.skill).name}"
            case Refinement():
                names = ", ".join(dict.fromkeys(self.skill(id).name for id, _ in lesson.passes))
                excused = lesson.passes[0][1].role == "excused"
                return f"excused an alarm at {names}" if excused else f"refined {names}"
            case Edit():
                done = {
                    "rename": "named",
                    "move": "moved the end of",
                    "monitor": f"chose the {lesson.name} monitor for",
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

    def following(self, skill: Skill) -> list[Skill]:
        return [self.skill(each) for each in self.graph.targets.get(skill.id, ()) if each != END]

    def chain(self, first: Skill) -> tuple[Skill, ...]:
        """`first` and the skills that follow it, up to a fork."""
        chain = {first.id: first}
        while (
            len(following := self.following(first))
            == len(self.graph.targets.get(first.id, ()))
            == 1
        ):
            if (first := following[0]).id in chain:
                break
            chain[first.id] = first
        return tuple(chain.values())

    def branch_words(self, source: int, target: int) -> str:
        """When a branch is taken, and what it is called."""
        edge = next(
            e for e in self.edges if (e.kind, e.source, e.target) == ("decision", source, target)
        )
        fork = next(fork for fork in self.forks if fork.source == source)
        return (
            f"{fork.words(target)} → {edge.name or (self.skill(target).name if target else 'done')}"
        )

    def answers(self, skill: Skill, kind: Literal["recovery", "retry"]) -> list[Edge]:
        """The recoveries or retries that were taught at `skill`, the most chosen first."""
        own = [edge for edge in self.edges if edge.kind == kind and edge.source == skill.id]
        return sorted(own, key=lambda edge: -edge.count)

    def lineage(self, skill: Skill) -> Iterator[tuple[Skill, tuple[Skill, ...]]]:
        """`skill` with the chain that it is in, then likewise each skill that it recovers.

        In the flow, the chain is what every way to the skill passes, and what follows up to a fork.
        """
        if skill.id in self.graph.sources:
            passed = tuple(map(self.skill, self.graph.before(skill.id)))
            yield skill, (*passed, *(each for each in self.chain(skill) if each not in passed))
            return
        into = {edge.target: edge for edge in self.edges if edge.kind != "retry"}
        first = skill
        while into[first.id].kind == "next":
            first = self.skill(into[first.id].source)
        yield skill, self.chain(first)
        yield from self.lineage(self.skill(into[first.id].source))

    def leading_to(self, skill: Skill) -> list[Skill]:
        """The skills that a run passes on its way to `skill`, which is the last of them."""
        chains = [chain[: chain.index(each) + 1] for each, chain in self.lineage(skill)]
        return [each for chain in reversed(chains) for each in chain]

    def skill(self, name_or_id: str | int) -> Skill:
        if (skill := self._by_name_or_id.get(str(name_or_id))) is not None:
            return skill
        names = ", ".join(repr(skill.name) for skill in self.skills)
        raise TaskError(f"{self.name} has no skill {name_or_id!r}. Name or number one of {names}.")

    @cached_property
    def _by_name_or_id(self) -> dict[str, Skill]:
        return {key: skill for skill in self.skills for key in (skill.name, str(skill.id))}
