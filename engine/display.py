"""Renders a task's tree as text, Graphviz, SVG, Groot XML or JSON."""

import json
import re
from collections.abc import Iterator
from typing import Any, Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from py_trees.behaviour import Behaviour

from ..leaves import Cycle
from ..model import Task
from ..model.describing.advice import teaching_advice
from ..model.text.encoding import printable
from .compiler import compile_task
from .outline import Row, flattened, outline
from .svg import drawn
from .symbols import kind_of

Format = Literal["text", "dot", "svg", "xml", "json"]

_CUSTOM = "Action", "Decorator"
"""The XML tags of nodes that are not built into BehaviorTree.CPP, and so must be declared."""
_WITHOUT_CHILDREN = {
    "Sequence": "AlwaysSuccess",
    "Parallel": "AlwaysSuccess",
    "Fallback": "AlwaysFailure",
}
"""What an empty composite amounts to, since BehaviorTree.CPP's parser rejects one."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def show(task: Task, format: Format = "text", *, full: bool = False) -> str:
    """The task's tree in that format. The output is deterministic, so revisions can be compared.

    As text and SVG, a skill is one line unless the tree is wanted in `full`.
    """
    root = compile_task(task, Cycle())
    match format:
        case "text":
            lines = _text(root, depth=0) if full else _in_columns(outline(root))
            return "\n".join(map(printable, lines))
        case "dot":
            return "\n".join(["digraph tree {", "  ordering=out;", *_dot(root, "n"), "}"])
        case "svg" | "xml":
            document = drawn(outline(root, full=full)) if format == "svg" else _for_groot(root)
            ElementTree.indent(document)
            return _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(document, encoding="unicode"))
        case "json":
            described = {"name": task.name, **describe_task(task), "tree": _nested(root)}
            return json.dumps(described, indent=2, ensure_ascii=False)


def describe_task(task: Task) -> dict[str, Any]:
    """The task's skills, forks, solutions, warnings and teaching advice, ready for JSON."""
    skills = [
        {
            "skill": skill.name,
            "frame": skill.frame_name,
            "motion": skill.motion_name if task.has_pose else "none",
            "monitor": skill.monitor_name,
            "duration": round(skill.path.duration_s, 2),
            "variants": skill.variants,
            "warnings": skill.warnings,
            "ways": skill.variants,  # The first release's keys for the two above.
            "doubts": skill.warnings,
            "notices": skill.noticed_n and round(skill.noticed_n, 2),
        }
        for skill in task.skills
    ]
    decisions = [
        {
            "after": task.skill(fork.source).name if fork.source else None,
            "branches": [
                task.describe_branch(fork.source, t) for t in task.graph.targets[fork.source]
            ],
        }
        for fork in task.forks
    ]
    solutions = [[task.takes[index].recording.name for index in each] for each in task.solutions]
    return {
        "skills": skills,
        "decisions": decisions,
        "solutions": solutions,
        "left_out": [task.takes[index].recording.name for index in task.left_out],
        "warnings": task.warnings,
        "next": teaching_advice(task),
    }


def _in_columns(root: Row) -> Iterator[str]:
    """One line for each row, with the skills' frames and achievements in columns."""
    rows = [("  " * depth + row.label, row) for depth, row in flattened(root)]
    left = max((len(start) for start, row in rows if row.frame), default=0)
    middle = max(len(row.frame) for _, row in rows)
    for start, row in rows:
        facts = f"   in {row.frame:{middle}}   {row.achieves}" if row.frame else ""
        yield f"{start:{left}}{facts}".rstrip()


def _text(node: Behaviour, depth: int) -> Iterator[str]:
    line = f"{'    ' * depth}{kind_of(node).symbol} {node.name}"
    if node.children and not any(child.children for child in node.children):
        yield f"{line}:  {kind_of(node).joint.join(child.name for child in node.children)}"
        return
    yield line
    for child in node.children:
        yield from _text(child, depth + 1)


def _dot(node: Behaviour, key: str) -> Iterator[str]:
    kind = kind_of(node)
    label = json.dumps(printable(node.name), ensure_ascii=False)
    yield f"  {key} [label={label}, shape={kind.shape}, style=filled, fillcolor={kind.colour}];"
    for index, child in enumerate(node.children):
        yield f"  {key} -> {key}_{index};"
        yield from _dot(child, f"{key}_{index}")


def _nested(node: Behaviour) -> dict[str, Any]:
    return {
        "name": node.name,
        "type": kind_of(node).name,
        "children": list(map(_nested, node.children)),
    }


def _for_groot(root: Behaviour) -> Element:
    """The tree in BehaviorTree.CPP's XML format 4, for viewing only: the leaves are Python's."""

    custom: dict[str, str] = {}

    def add(parent: Element, node: Behaviour) -> None:
        kind = kind_of(node)
        tag = kind.tag if node.children else _WITHOUT_CHILDREN.get(kind.tag, kind.tag)
        element = SubElement(parent, tag, name=node.name)
        if kind.tag in _CUSTOM:
            element.set("ID", identifier := re.sub(r"\W", "_", kind.name))
            custom[identifier] = kind.tag
        if tag == "Parallel":
            element.attrib.update(success_count="1", failure_count="1")
        for child in node.children:
            add(element, child)

    document = Element("root", BTCPP_format="4", main_tree_to_execute="Task")
    add(SubElement(document, "BehaviorTree", ID="Task"), root)
    model = SubElement(document, "TreeNodesModel")
    for identifier, tag in sorted(custom.items()):
        SubElement(model, tag, ID=identifier)
    return document
