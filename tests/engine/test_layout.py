import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinetree.engine.layout import Choice, JumpStep, Run, lay_out
from kinetree.model.tasks.graph import END, START, Graph


def edges_of(steps, afterwards):
    """What follows each skill in the tree, and what comes first."""
    edges, following = [], [afterwards]
    for step in reversed(steps):
        match step:
            case Run(number):
                edges += [(number, target) for target in following]
                following = [number]
            case JumpStep(target):
                following = [target]
            case Choice(_, branches):
                (after,), following = following, []
                for target, branch in branches.items():
                    inner, first = edges_of(branch, after)
                    assert first == [target]
                    edges, following = edges + inner, following + first
    return edges, following


@pytest.mark.slow("tries many generated inputs")
@settings(max_examples=300)
@given(st.lists(st.lists(st.integers(1, 7), min_size=1, max_size=9), min_size=1, max_size=4))
def test_the_tree_has_each_skill_once_and_exactly_the_graphs_edges(routes):
    links = dict.fromkeys(
        link for route in routes for link in zip([START, *route], [*route, END], strict=True)
    )
    edges, firsts = edges_of(lay_out(Graph(links)), END)
    assert sorted(edges + [(START, first) for first in firsts]) == sorted(links)


def test_shared_ends_stand_outside_the_branches_and_need_no_jump():
    graph = Graph([(START, 1), (1, 2), (1, 3), (2, 4), (3, 4)])
    assert lay_out(graph) == [Run(1), Choice(1, {2: [Run(2)], 3: [Run(3)]}), Run(4)]
    assert graph.before(4) == [1]
