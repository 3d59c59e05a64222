"""A graph of skills, with everything that it was learned from."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from msgspec.structs import replace

from ..errors import TaskError
from ..frozen import Frozen
from ..measurements.recording import Recording
from ..measurements.tool import DOWN, Direction, ToolWeight
from ..objects.frame import CONTACT
from ..objects.goal import Goal
from ..objects.roles import AS_TAUGHT, Loop, Roles
from ..objects.world import World
from ..skills.skill import Skill
from ..skills.written import WAIT, BehaviourStep
from ..statistics.diagnoser import Diagnoser
from ..text.wording import counted
from .fork import Fork
from .graph import END, START, Graph
from .lessons import (
    FALSE_ALARM_RATE,
    Branching,
    Composition,
    Edit,
    Initial,
    Lesson,
    Marks,
    Recovery,
    Refinement,
    Shown,
    Take,
)


class Edge(Frozen, frozen=True, eq=True, omit_defaults=True):
    """A link from one skill to another, by their ids."""

    kind: Literal["next", "decision", "recovery", "retry"]
    source: int
    target: int
    anomaly: str = ""
    """The kind of anomaly that a recovery or a retry answers."""
    count: int = 1
    """How often the teacher chose this retry."""
    name: str = ""
    """What the teacher calls the case that a decision leads to."""


class Task(Frozen, frozen=True, dict=True):
    """A graph of skills, with the takes and lessons that it was learned from.

    Every field after `lessons` follows from `seed`, `takes` and `lessons` alone.
    """

    name: str
    seed: int
    takes: tuple[Take, ...]
    lessons: tuple[Lesson, ...]
    """The teaching sequences so far, in order."""
    skills: tuple[Skill, ...]
    """All skills, recoveries included. The task begins with the first, or else with a fork."""
    edges: tuple[Edge, ...]
    """Recoveries and retries are in the order in which they were last taught."""
    diagnoser: Diagnoser | None = None
    forks: tuple[Fork, ...] = ()
    """One fork for each source of decision edges."""

    @cached_property
    def graph(self) -> Graph:
        """The graph of the task's next and decision edges."""
        links = [(e.source, e.target) for e in self.edges if e.kind in ("next", "decision")]
        forked = any(source == START for source, _ in links)
        return Graph(links if forked else [*((START, each.id) for each in self.skills[:1]), *links])

    @cached_property
    def flow(self) -> tuple[Skill, ...]:
        """The skills that run when nothing goes wrong, each before those that it leads to."""
        return tuple(map(self.skill, self.graph.order))

    @property
    def has_pose(self) -> bool:
        """Whether the tool's pose was recorded. If not, the task can check recordings but not
        run."""
        return all(recording.has_pose for recording in self.demonstrations[:1])

    @property
    def tool(self) -> ToolWeight | None:
        """The weight that is subtracted from every force reading, if one was found."""
        return next((take.tool for take in self.takes if take.tool is not None), None)

    @cached_property
    def down(self) -> Direction:
        """Gravity's direction in the base frame: as the task file gives it, or as estimated."""
        return self.world.down or (self.tool.down if self.tool else DOWN)

    @property
    def extras(self) -> set[str]:
        """The extra channels that the task's monitors watch."""
        return set[str]().union(*(skill.monitor.extras for skill in self.skills))

    @property
    def objects(self) -> set[str]:
        """The objects that the robot must report, because a skill follows or a fork tests them."""
        watched = {channel.rpartition(".")[0] for fork in self.forks for channel in fork.channels}
        names = watched.union(*(skill.objects for skill in self.skills)) - {""}
        tracked = {name for name, storage in self.world.storages.items() if storage.tracked}
        return {n for n in names if not (n.startswith(CONTACT) or self.world.knows(n))} | (
            tracked & {name.partition("/")[0] for name in names}
        )

    @cached_property
    def nearest_to_base_m(self) -> float:
        """The tool's least distance from the base frame's origin, in any demonstration."""
        positions = (each.poses()[:, :3] for each in self.demonstrations)
        return min((float(np.linalg.norm(p, axis=1).min()) for p in positions), default=math.inf)

    @property
    def composition(self) -> Composition | None:
        """The first lesson, if the task was composed from a task file."""
        return next((each for each in self.lessons[:1] if isinstance(each, Composition)), None)

    @property
    def world(self) -> World:
        """The object types and storages of the task file. Empty if there is none."""
        return self.composition.world if self.composition else World()

    def roles_of(self, skill: Skill) -> Roles:
        """What the skill acts on. A recovery acts on the same as the skill that it recovers."""
        return self._roles.get(skill.id, AS_TAUGHT)

    def names_in(self, behaviour: str, until: Sequence[str | None] = (None,)) -> set[str]:
        """What the steps with a built-in behaviour name: outputs, or what is awaited `until`."""
        sources = (step.source for step in (self.composition.steps if self.composition else ()))
        used = (
            s.arguments for s in sources if isinstance(s, BehaviourStep) and s.name == behaviour
        )
        return {str(each.get("name")) for each in used if each.get("until") in until}

    def may_lack(self, name: str) -> bool:
        """Whether the object may be absent: a loop takes it if it is there, or a step waits."""
        awaited = self.names_in(WAIT, ("arrives", "leaves"))
        return name in awaited or any(loop.matches(name) for loop in self.loops)

    def skills_in(self, loop: Loop) -> list[Skill]:
        return [skill for skill in self.flow if self.roles_of(skill).loop == loop]

    @cached_property
    def loops(self) -> list[Loop]:
        return [*dict.fromkeys(filter(None, (each.loop for each in self._roles.values())))]

    @cached_property
    def _roles(self) -> dict[int, Roles]:
        """Each skill's roles by its id, or nothing if the task file gives none. Part of a skill
        that was split has those of the step with the same demonstrations."""
        steps = self.composition.steps if self.composition else ()
        if not any(step.roles for step in steps):
            return {}
        found = {number: step.roles or AS_TAUGHT for number, step in enumerate(steps, 1)}
        by_take = {
            span.recording: found[number]
            for number, step in enumerate(steps, 1)
            if isinstance(step.source, Shown)
            for span in step.source.spans
        }
        for skill in self.flow:
            alike = (by_take[span.recording] for span in skill.spans if span.recording in by_take)
            before = found.get(self.graph.dominator[skill.id], AS_TAUGHT)
            found.setdefault(skill.id, next(alike, before))
        return {skill.id: found[[*self.lineage(skill)][-1][0].id] for skill in self.skills}

    @property
    def unordered(self) -> bool:
        """Whether the skills are a repertoire, from which a sequence is planned."""
        return self.composition is not None and self.composition.unordered

    @property
    def rounds(self) -> float:
        """How often a run goes through the task. Infinite if it repeats for ever."""
        return (self.composition.rounds or math.inf) if self.composition else 1

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of anomaly that have been taught."""
        return self.diagnoser.kinds if self.diagnoser else ()

    @property
    def classifier(self) -> Literal["svm", "hmm"]:
        """The type of diagnoser that tells the task's kinds of anomaly apart."""
        first = self.lessons[0]
        return first.classifier if isinstance(first, Initial | Composition) else "svm"

    @property
    def false_alarm_rate(self) -> float:
        """The share of good runs that the task's thresholds are set to stop."""
        first = self.lessons[0]
        return first.false_alarm_rate if isinstance(first, Initial) else FALSE_ALARM_RATE

    @property
    def left_out(self) -> list[int]:
        """The indices in `takes` of the demonstrations left out for seeming to have gone wrong."""
        first = self.lessons[0]
        suspected = first.suspects if isinstance(first, Initial) else ()
        return [each.recording for each in suspected if each.left_out]

    @property
    def warnings(self) -> list[str]:
        """Warnings about the demonstrations as a whole. Each skill has its own `warnings` too."""
        first, found = self.lessons[0], []
        for each in first.suspects if isinstance(first, Initial) else ():
            name = self.takes[each.recording].recording.name
            found.append(
                f"{name} is left out, as it seems to have gone wrong: {each.reason}. To keep it, "
                "learn with --solutions N."
                if each.left_out
                else f"{name} looks wrong: {each.reason}. If so, show it again in its place."
            )
        for fumble in first.fumbles if isinstance(first, Initial) else ():
            what = f"nudge of {fumble.nudged}" if fumble.nudged else "failed try at a grasp"
            found.append(
                f"{self.takes[fumble.original].recording.name} is learned without its {what}, from "
                f"{fumble.start_s:.1f} s to {fumble.end_s:.1f} s. To keep that, learn with "
                "--solutions N."
            )
        if any(map(self.has_hand_force, self.flow)):
            found.append(
                f"The guiding hand's force, about {self.hand_n:.0f} N, is in the wrench (or its "
                "sign or frame is wrong), so the demonstrations cannot show what the robot feels. "
                "Until the task is refined with a supervised run, only a large force raises an "
                "alarm, and where you moved slowly the tool presses on, up to the force limit."
            )
        return found

    @property
    def hand_n(self) -> float:
        """The usual force of a guiding hand in the measured wrench, or 0 if it is not in there."""
        return max((take.hand_n for take in self.takes), default=0.0)

    def marks_of(self, skill_id: int) -> list[Marks]:
        """The marks of a skill's passes, oldest first, since the task's skills were last changed
        by a demonstration, a branch, an excuse or a moved boundary."""
        found: list[Marks] = []
        for lesson in self.lessons:
            if isinstance(lesson, Refinement):
                roles = {span.role for number, span in lesson.passes if number == skill_id}
                found = [] if roles & {"shown", "excused"} else found
                found += [each for each in lesson.marks if each.skill == skill_id]
            elif isinstance(lesson, Branching) or (isinstance(lesson, Edit) and lesson.redraws):
                found = []
        return found

    def has_hand_force(self, skill: Skill) -> bool:
        """Whether a guiding hand's force is in every wrench that the skill has learned from."""
        spans = [span for span in skill.spans if span.teaches]
        return bool(spans) and all(self.takes[span.recording].hand_n for span in spans)

    @property
    def demonstrations(self) -> list[Recording]:
        """The demonstrations of the first lesson. A task that was only written has none."""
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
        """The demonstrations, by their index in `takes`, grouped by the skills that they pass."""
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
        """The channel mapping of the last recording that needed one."""
        mappings = (take.recording.provenance.mapping for take in reversed(self.takes))
        return next(filter(None, mappings), {})

    @property
    def urdf(self) -> str:
        """The last URDF with which a recording's pose was computed from its joints."""
        return next(filter(None, (t.recording.provenance.urdf for t in reversed(self.takes))), "")

    @property
    def last_lesson(self) -> str:
        """A few words on the most recent lesson."""
        match lesson := self.lessons[-1]:
            case Initial():
                shown = counted(len(lesson.recordings), "demonstration")
                grouped = f" in {len(self.solutions)} solutions" if len(self.solutions) > 1 else ""
                return f"learned {counted(len(self.skills), 'skill')}{grouped} from {shown}"
            case Composition():
                return f"composed {counted(len(lesson.steps), 'skill')}"
            case Branching():
                what = f"the case {lesson.name}" if lesson.name else "a correction"
                return f"{what} at {self.skill(lesson.skill).name}"
            case Refinement():
                return self._describe_refinement(lesson)
            case Edit():
                done = {
                    "rename": "named",
                    "move": "moved the end of",
                    "monitor": f"chose the {lesson.name} monitor for",
                    "tolerance": "set the tolerance of",
                    "split": "split",
                    "merge": "merged the next skill into",
                }
                return f"{done[lesson.action]} {self.skill(lesson.skill).name}"
            case Recovery():
                where = f"{lesson.kind} at {self.skill(lesson.skill).name}"
                if lesson.back_to is not None:
                    return f"retry from {self.skill(lesson.back_to).name} for {where}"
                demonstrated = lesson.demonstration is not None
                return f"{'recovery from' if demonstrated else 'another example of'} {where}"

    def _describe_refinement(self, lesson: Refinement) -> str:
        names = ", ".join(dict.fromkeys(self.skill(number).name for number, _ in lesson.passes))
        added = counted(len({span.recording for _, span in lesson.passes}), "demonstration")
        return {
            "shown": f"added {added}",
            "confirmed": "improved by a confirmed run",
            "excused": f"excused an alarm at {names}",
            "failed": f"tightened {names}",
        }.get(lesson.role, f"refined {names}")

    def towards(self, goals: Sequence[Goal]) -> "Task":
        """A copy of the task with these goals in place of its task file's."""
        if self.composition is None:
            raise TaskError(f"{self.name} has no task file, so no goal. Leave the goal out.")
        aimed = replace(self.composition, goals=tuple(goals))
        return replace(self, lessons=(aimed, *self.lessons[1:]))

    def following(self, skill: Skill) -> list[Skill]:
        """The skills that can come directly after `skill` when no alarm is raised."""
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

    def describe_branch(self, source: int, target: int) -> str:
        """A branch's condition and its name, in words."""
        edge = next(
            e for e in self.edges if (e.kind, e.source, e.target) == ("decision", source, target)
        )
        fork = next(fork for fork in self.forks if fork.source == source)
        return (
            f"{fork.words(target)} → {edge.name or (self.skill(target).name if target else 'done')}"
        )

    def answers(self, skill: Skill, kind: Literal["recovery", "retry"] | None = None) -> list[Edge]:
        """The recoveries and retries that were taught at `skill`, or only those of one `kind`.

        For each kind of anomaly the last one taught comes first, and then the most chosen.
        """
        kinds = (kind,) if kind else ("recovery", "retry")
        own = [edge for edge in self.edges if edge.source == skill.id and edge.kind in kinds]
        last = {edge.anomaly: edge for edge in own}
        return sorted(own, key=lambda e: (e is not last[e.anomaly], e.kind, -e.count))

    def lineage(self, skill: Skill) -> Iterator[tuple[Skill, tuple[Skill, ...]]]:
        """Yields `skill` with its chain, then the skill that it recovers with its chain, and so on.

        In the flow, a skill's chain is what every route to it passes, and what follows up to a
        fork.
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
        """The skills that every run passes before `skill`, in order, and then `skill` itself."""
        chains = [chain[: chain.index(each) + 1] for each, chain in self.lineage(skill)]
        return [each for chain in reversed(chains) for each in chain]

    def skill(self, name_or_id: str | int) -> Skill:
        """The skill with this name or id. Raises TaskError if there is none."""
        if (skill := self._by_name_or_id.get(str(name_or_id))) is not None:
            return skill
        names = ", ".join(repr(skill.name) for skill in self.skills)
        raise TaskError(f"{self.name} has no skill {name_or_id!r}. Name or number one of {names}.")

    @cached_property
    def _by_name_or_id(self) -> dict[str, Skill]:
        """The skills by id, by name, and by number and verb: "2 move" for "2 move down to cube"."""
        short = {
            " ".join(skill.name.split()[:2]): skill
            for skill in self.skills
            if skill.name.startswith(f"{skill.id} ")
        }
        return short | {key: skill for skill in self.skills for key in (skill.name, str(skill.id))}
