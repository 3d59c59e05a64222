import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinetree.cython_ext import semimarkov


def model(random, count=6, most=4):
    def some(*shape, share):
        return np.where(random.random(shape) < share, random.normal(size=shape), -np.inf)

    edges = np.array(
        [(i, j) for j in range(count) for i in range(j) if random.random() < 0.5], dtype=np.intp
    )
    edges = edges.reshape(-1, 2)
    return (
        some(count, share=0.5),
        edges,
        random.normal(size=len(edges)),
        some(count, most, share=0.7),
        some(count, share=0.6),
    )


def every_route(start, edges, weights, durations, goal):
    waiting = [([state], [], score) for state, score in enumerate(start)]
    while waiting:
        states, stays, score = waiting.pop()
        for stay, chance in enumerate(durations[states[-1]], 1):
            if (total := score + chance) > -np.inf:
                yield total + goal[states[-1]], states, [*stays, stay]
                onward = zip(edges.tolist(), weights, strict=True)
                waiting += [
                    ([*states, j], [*stays, stay], total + w)
                    for (i, j), w in onward
                    if i == states[-1]
                ]


@settings(max_examples=200)
@given(st.integers(0, 2**32 - 1), st.integers(1, 12), st.integers(0, 3))
def test_the_search_agrees_with_brute_force(seed, shortest, more):
    given = model(np.random.default_rng(seed))
    routes = [
        r
        for r in every_route(*given)
        if shortest <= sum(r[2]) <= shortest + more and r[0] > -np.inf
    ]
    found = semimarkov.search(*given, shortest, shortest + more)
    if routes:
        score, states, stays = max(routes)
        assert found == (states, stays, pytest.approx(score))
    else:
        assert found is None


@pytest.mark.parametrize("edges", [[(1, 0)], [(0, 0)], [(0, 3)], [(-1, 1)], [(0, 2), (0, 1)]])
def test_edges_must_lead_on_and_be_sorted(edges):
    with pytest.raises(ValueError, match="later states"):
        semimarkov.search(
            np.zeros(3), np.array(edges), np.zeros(len(edges)), np.zeros((3, 2)), np.zeros(3), 1, 4
        )
