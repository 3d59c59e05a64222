"""A tree as people read it: a row for each skill, with its recoveries under it.

The text, the SVG and the page all show these rows, in this order and at these depths.
"""

from collections.abc import Iterator
from typing import Literal

import msgspec
from py_trees.behaviour import Behaviour
from py_trees.composites import Parallel, Selector, Sequence

from ..leaves import Retry
from ..leaves.decide import Decide
from ..leaves.go_to import GoTo
from ..leaves.laps import Next
from ..model.describing.achievements import achievement
from .composites import Branches, ForEach
from .skill_tree import SkillTree

Sign = Literal[
    "skill", "recovery", "retry", "jump", "fork", "loop", "sequence", "selector", "parallel", "leaf"
]
_SIGNS: dict[type, Sign] = {
    SkillTree: "skill",
    GoTo: "jump",
    Branches: "fork",
    ForEach: "loop",
    Sequence: "sequence",
    Selector: "selector",
    Parallel: "parallel",
    Behaviour: "leaf",
}


class Row(msgspec.Struct, omit_defaults=True):
    """One node of the tree, and the rows under it."""

    label: str
    sign: Sign
    path: str
    """The node's path, by which a run log has its status."""
    children: list["Row"] = []
    skill: int | None = None
    frame: str = ""
    achieves: str = ""


def outline(node: Behaviour, *, full: bool = False) -> Row:
    """The node's row. Unless it is wanted in `full`, whatever every skill has is left out."""
    sign = next(sign for kind, sign in _SIGNS.items() if isinstance(node, kind))
    shown = [each for each in node.children if full or not isinstance(each, Decide | Next)]
    if not isinstance(node, SkillTree):
        return Row(node.name, sign, path_of(node), [outline(each, full=full) for each in shown])
    own = [outline(each, full=True) for each in shown] if full else [*_answers(node)]
    skill = node.skill
    return Row(node.name, sign, path_of(node), own, skill.id, skill.frame_name, achievement(skill))


def flattened(row: Row, depth: int = 0) -> Iterator[tuple[int, Row]]:
    """The row and all under it from the top down, each with its depth."""
    yield depth, row
    for child in row.children:
        yield from flattened(child, depth + 1)


def path_of(node: Behaviour) -> str:
    """The names from the root down to the node, joined by slashes."""
    return node.name if node.parent is None else f"{path_of(node.parent)}/{node.name}"


def _answers(tree: SkillTree) -> Iterator[Row]:
    """A row for each recovery and retry of a skill, without the retries that it only inherits."""
    inherited = {edge.anomaly for edge in tree.inherited}
    for branch in tree.answers:
        if not isinstance(last := branch.children[-1], Retry):
            skills = [outline(each) for each in branch.children if isinstance(each, SkillTree)]
            yield Row(f"on {branch.name}", "recovery", path_of(branch), skills)
        elif branch.name not in inherited:
            yield Row(f"on {branch.name}: r{last.name[1:]}", "retry", path_of(branch))
