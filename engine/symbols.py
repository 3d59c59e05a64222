"""How each kind of node is drawn, following py_trees' own tools and BehaviorTree.CPP."""

from typing import NamedTuple

from py_trees.behaviour import Behaviour
from py_trees.composites import Parallel, Selector, Sequence

from .composites import Branches


class Kind(NamedTuple):
    """A kind of node: its symbol in text, its shape and colour in Graphviz, and its XML tag."""

    name: str
    symbol: str
    joint: str
    """The separator between children that are written on one line."""
    shape: str
    colour: str
    tag: str


_COMPOSITES = (
    (Branches, Kind("Branches", "[?]", ", then ", "diamond", "plum", "Fallback")),
    (Sequence, Kind("Sequence", "{-}", " -> ", "box", "orange", "Sequence")),
    (Selector, Kind("Selector", "[o]", ", else ", "octagon", "cyan", "Fallback")),
    (Parallel, Kind("Parallel", "/_/", " | ", "parallelogram", "gold", "Parallel")),
)


def kind_of(node: Behaviour) -> Kind:
    leaf = Kind(
        type(node).__name__,
        "-->",
        "",
        "ellipse",
        "gray",
        "Decorator" if node.children else "Action",
    )
    return next((kind for base, kind in _COMPOSITES if isinstance(node, base)), leaf)
