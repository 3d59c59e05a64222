"""A task's graph while it is being built: the spans of each skill, and the links between skills."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from ...fitting.pieces import Piece, piece_of
from ...fitting.track import Track
from ...model import Skill, Task
from ...model.channels import LEVER_M, POSITION
from ...model.objects.frame import contact_of
from ...model.skills.path import travelled_share
from ...model.skills.skill import Span
from ...model.tasks.graph import END, START, Graph
from ...model.tasks.lessons import Drawing, Outline, Shown, Step
from ...model.tasks.task import Edge
from ...motions.behaviour import BehaviourMotion
from ...motions.written import WrittenMotion
from ...recordings.sampling.signals import RATE_HZ
from ..naming.recogniser import Recogniser
from ..naming.titles import titles
from ..naming.words import name_of

SHORTEST_S = 0.2
"""The shortest span that a cut or an edit may leave."""
LONGEST_TURN_RAD = 9.5
"""A skill that turns further is cut. Orientation coordinates are singular a whole turn either side
of a skill's middle."""


class Draft:
    """A mutable graph of a task's flow, with an outline in place of each skill.

    Recoveries and retries are not in it. They stay with the skills that they were taught at.
    """

    def __init__(self, task: Task) -> None:
        self.takes = task.takes
        self.outlines = {
            skill.id: Outline(skill.name, skill.spans, skill.motion.guarded, _step_of(task, skill))
            for skill in task.flow
        }
        self.before = dict(self.outlines)
        """The outlines as the draft began."""
        names = {(e.source, e.target): e.name for e in task.edges if e.kind == "decision"}
        self.links = {
            (source, target): names.get((source, target), "")
            for source in (START, *self.outlines)
            for target in task.graph.targets.get(source, [END] if task.skills else [])
        }
        """Each link's case name. Unlike a task's edges, links include its start and its end."""
        # Counted before any skill is dropped, so that a number never changes its meaning.
        self._free_id = max((skill.id for skill in task.skills), default=0) + 1

    def track(self, recording: int) -> Track:
        return Track.of(self.takes[recording])

    @property
    def graph(self) -> Graph:
        return Graph(self.links)

    @property
    def edges(self) -> list[Edge]:
        """The links as a task's edges: decisions at a fork, and otherwise from skill to skill."""
        targets = self.graph.targets
        return [
            Edge("decision", source, target, name=name)
            if len(targets[source]) > 1
            else Edge("next", source, target)
            for (source, target), name in self.links.items()
            if len(targets[source]) > 1 or END not in (source, target)
        ]

    def drawing(self) -> Drawing:
        """The outlines that have changed since the draft began, and all links."""
        changed = {n: each for n, each in self.outlines.items() if each is not self.before.get(n)}
        return Drawing(changed, tuple((*link, name) for link, name in self.links.items()))

    def name_all(self, recogniser: Recogniser) -> None:
        """Names the skills that have no name yet."""
        numbers = [number for number in self.graph.order if not self.outlines[number].name]
        self.entitle({number: name_of(self.demonstrated(number), recogniser) for number in numbers})

    def entitle(self, words: Mapping[int, str]) -> None:
        """Gives these skills unique names, from the word for what happens in each."""
        taken = [o.name.partition(" ")[2] for n, o in self.outlines.items() if n not in words]
        found = titles([*words.values()], [*map(self.demonstrated, words)], taken)
        for number, title in zip(words, found, strict=True):
            self.outlines[number] = replace(self.outlines[number], name=f"{number} {title}")

    def demonstrated(self, number: int) -> list[Piece]:
        """The pieces of a skill that come from demonstrations, and not from runs."""
        return self.pieces([span for span in self.outlines[number].spans if span.role == "shown"])

    def renumber(self) -> None:
        """Numbers the skills in running order. Only for a first draft: lessons refer to numbers."""
        new = {START: START, END: END} | {old: n for n, old in enumerate(self.graph.order, 1)}
        self.outlines = {
            new[old]: replace(each, name=each.name and f"{new[old]} {each.name.partition(' ')[2]}")
            for old, each in sorted(self.outlines.items(), key=lambda item: new[item[0]])
        }
        self.links = {(new[source], new[target]): n for (source, target), n in self.links.items()}

    def contacts_before(self, number: int) -> list[str]:
        """The names of the contact frames that the touches before a skill provide."""
        before = (
            self.graph.before(number)
            if number in self.outlines and any(o.touch for o in self.outlines.values())
            else []
        )
        return [contact_of(each) for each in before if self.outlines[each].touch]

    def restore(self, drawn: Drawing) -> None:
        """Takes over the outlines and links of a stored drawing."""
        self.outlines |= drawn.outlines
        self.links = {(source, target): name for source, target, name in drawn.links}

    def pieces(self, spans: Sequence[Span]) -> list[Piece]:
        return [piece_of(self.takes, span) for span in spans]

    def case_of(self, recording: int) -> frozenset[int]:
        """The branches that a recording takes, each by the number of its first skill."""
        sources = Counter(source for source, _ in self.links)
        branches = {
            target for source, target in self.links if sources[source] > 1 and target != END
        }
        return frozenset(
            n for n in branches if any(s.recording == recording for s in self.outlines[n].spans)
        )

    def free_id(self) -> int:
        """Reserves and returns the next unused skill number."""
        self._free_id += 1
        return self._free_id - 1

    def add(self, word: str = "", *, touch: bool = False) -> int:
        """Adds a skill with no spans or links, and returns its number."""
        number = self.free_id()
        word = f"label {word}" if word.isdecimal() else word
        self.outlines[number] = Outline(f"{number} {word}" if word else "", (), touch)
        return number

    def show(self, number: int, span: Span) -> None:
        """Adds a span to a skill."""
        self.respan(number, [*self.outlines[number].spans, span])

    def respan(self, number: int, spans: Sequence[Span]) -> None:
        """Replaces a skill's spans."""
        self.outlines[number] = replace(self.outlines[number], spans=tuple(spans))

    def connect(self, *numbers: int) -> None:
        """Links each of these skills to the next."""
        for link in pairwise(numbers):
            self.links.setdefault(link, "")

    def cut(self, number: int, like: Piece, at_s: float) -> int:
        """Splits a skill in two, where each span has covered the share that `like` has at `at_s`.

        Returns the number of the first half. The second half is the new skill, unless the skill is
        a touch: then the first is.
        """
        spans = self.outlines[number].spans
        share = np.interp(at_s, *_progress(like))
        first, second = [], []
        for span, piece in zip(spans, self.pieces(spans), strict=True):
            t, shares = _progress(piece)
            margin_s = min(SHORTEST_S, (t[-1] - t[0]) / 2)
            cut_s = round(
                float(np.clip(np.interp(share, shares, t), t[0] + margin_s, t[-1] - margin_s)), 2
            )
            first.append(replace(span, end_s=cut_s))
            second.append(replace(span, start_s=cut_s))
        step = self.outlines[number].step
        if self.outlines[number].touch:
            # Later skills know its contact by its number.
            self.respan(number, second)
            approach = step and replace(step, source=Shown(()), effect=None)
            return self.add_before(number, Outline("", tuple(first), step=approach))
        self.outlines[number] = replace(
            self.outlines[number], spans=tuple(first), step=step and replace(step, effect=None)
        )
        self.outlines[rest := self.add()] = Outline("", tuple(second), step=step)
        self.links = {(rest if s == number else s, t): case for (s, t), case in self.links.items()}
        self.connect(number, rest)
        return number

    def cut_long_turns(self) -> None:
        """Halves each skill until none turns the tool further than its coordinates reach."""
        waiting = list(self.outlines)
        while waiting:
            pieces = self.pieces(self.outlines[number := waiting.pop()].spans)
            turned = [np.ptp(p.track.twists[p.rows, 3:].cumsum(axis=0), axis=0) for p in pieces]
            piece = pieces[(most := int(np.linalg.norm(turned, axis=1).argmax()))]
            if np.linalg.norm(turned[most]) / RATE_HZ > LONGEST_TURN_RAD:
                t, shares = _progress(piece)
                self.cut(number, piece, float(np.interp(0.5, shares, t)))
                waiting += [number, max(self.outlines)]

    def add_before(self, number: int, outline: Outline) -> int:
        """Adds a skill that takes over the links into `number` and leads to it. Returns its id."""
        new = self.free_id()
        self.outlines[new] = replace(outline, name=outline.name and f"{new} {outline.name}")
        self.links = {(s, new if t == number else t): case for (s, t), case in self.links.items()}
        self.connect(new, number)
        return new


def _step_of(task: Task, skill: Skill) -> Step | None:
    """The step from which a skill of a composed task is learned again; None in other tasks."""
    if task.composition is None:
        return None
    if isinstance(skill.motion, WrittenMotion | BehaviourMotion):
        return Step(skill.name, skill.frame, skill.motion.step, skill.effect)
    sources = [step.source for step in task.composition.steps[skill.id - 1 : skill.id]]
    usual = Shown((), skill.motion_name, skill.monitor_name)
    source = next((replace(each, spans=()) for each in sources if isinstance(each, Shown)), usual)
    return Step(skill.name, skill.frame, source, skill.effect)


def _progress(piece: Piece) -> tuple[np.ndarray, np.ndarray]:
    """A piece's (N,) times in s, and the (N,) share of its path covered by each, turns included."""
    even = piece.track.even
    turns = LEVER_M * piece.track.twists[piece.rows, 3:].cumsum(axis=0) / RATE_HZ
    return even.t[piece.rows], travelled_share(
        np.hstack([even.columns(POSITION)[piece.rows], turns])
    )
