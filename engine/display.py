"""A task's tree, for reading."""

import json
from collections.abc import Iterator
from typing import Any, Literal

from py_trees.behaviour import Behaviour
from py_trees.composites import Parallel, Selector, Sequence

from ..leaves import Cycle
from ..model import Task
from .compiler import compile_task

Format = Literal["text", "dot", "json"]

# Symbols and shapes as py_trees' own tools draw them.
_LOOKS: dict[type, tuple[str, str, str]] = {
    Sequence: ("{-}", "box", "orange"),
    Selector: ("[o]", "octagon", "cyan"),
    Parallel: ("/_/", "parallelogram", "gold"),
    Behaviour: ("-->", "ellipse", "gray"),
}


def show(task: Task, format: Format = "text") -> str:
    """The same task always gives the same text, so that revisions can be compared."""
    root = compile_task(task, Cycle())
    match format:
        case "text":
            return "\n".join(_text(root, depth=0))
        case "dot":
            return "\n".join(["digraph tree {", "  ordering=out;", *_dot(root, "n"), "}"])
        case "json":
            return json.dumps(_described(task, root), indent=2, ensure_ascii=False)


def _kind(node: Behaviour) -> type:
    return next(kind for kind in _LOOKS if isinstance(node, kind))


def _text(node: Behaviour, depth: int) -> Iterator[str]:
    line = f"{'    ' * depth}{_LOOKS[_kind(node)][0]} {node.name}"
    if node.children and not any(child.children for child in node.children):
        joint = (
            " | "
            if isinstance(node, Parallel)
            else " -> "
            if isinstance(node, Sequence)
            else ", else "
        )
        yield f"{line}:  {joint.join(child.name for child in node.children)}"
        return
    yield line
    for child in node.children:
        yield from _text(child, depth + 1)


def _dot(node: Behaviour, key: str) -> Iterator[str]:
    _, shape, colour = _LOOKS[_kind(node)]
    label = json.dumps(node.name, ensure_ascii=False)
    yield f"  {key} [label={label}, shape={shape}, style=filled, fillcolor={colour}];"
    for index, child in enumerate(node.children):
        yield f"  {key} -> {key}_{index};"
        yield from _dot(child, f"{key}_{index}")


def _described(task: Task, root: Behaviour) -> dict[str, Any]:
    def nested(node: Behaviour) -> dict[str, Any]:
        kind = _kind(node) if node.children else type(node)
        return {
            "name": node.name,
            "type": kind.__name__,
            "children": list(map(nested, node.children)),
        }

    return {"name": task.name, "skills": describe_skills(task), "tree": nested(root)}


def describe_skills(task: Task) -> list[dict[str, Any]]:
    return [
        {
            "skill": skill.name,
            "frame": str(skill.frame),
            "motion": skill.motion.__struct_config__.tag,
            "monitor": skill.monitor.__struct_config__.tag,
            "duration": round(skill.path.duration_s, 2),
            "doubts": skill.doubts,
        }
        for skill in task.skills
    ]
