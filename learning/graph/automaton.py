"""From sequences of labels to a graph, by semantic splitting (Niekum et al., §IV-B)."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from ...fitting.frames import least_spread
from ...fitting.pieces import Piece

Occurrence = tuple[int, int]
"""One occurrence of a skill: the index of a demonstration, and a position in its sequence."""

SIGNIFICANCE = 0.05
"""The level of the Kolmogorov-Smirnov test on durations."""
APART_M = 0.03
"""Ends that lie closer together than this are one place."""
CLEARLY = 1.5
"""How much wider the ends of two groups must scatter together than apart."""
MOST_PARENTS = 6
"""With more predecessors than this, only single ones are tried against the rest."""


def split_by_meaning(
    labels: Sequence[Sequence[int]], pieces: Sequence[Sequence[Piece]]
) -> list[list[int]]:
    """New labels, in which a skill becomes two if its predecessor predicts a difference.

    The difference may be in its successor, its duration or its frame. `labels` and `pieces` hold
    each demonstration's skills in order.
    """
    nodes = [list(each) for each in labels]
    while moved := next(_splits(nodes, pieces), None):
        fresh = 1 + max(map(max, nodes))
        for demo, index in moved:
            nodes[demo][index] = fresh
    return nodes


def _splits(
    nodes: list[list[int]], pieces: Sequence[Sequence[Piece]]
) -> Iterator[list[Occurrence]]:
    """Yields each set of a label's occurrences that should get a label of its own."""

    def neighbour(occurrence: Occurrence, step: int) -> int:
        own, index = nodes[occurrence[0]], occurrence[1] + step
        return own[index] if 0 <= index < len(own) else -1

    occurrences: dict[int, list[Occurrence]] = {}
    for demo, own in enumerate(nodes):
        for index, node in enumerate(own):
            occurrences.setdefault(node, []).append((demo, index))
    for same in occurrences.values():
        parents = sorted({neighbour(each, -1) for each in same})
        sizes = range(1, len(parents) // 2 + 1 if len(parents) <= MOST_PARENTS else 2)
        for chosen in (each for size in sizes for each in combinations(parents, size)):
            halves = [
                [s for s in same if (neighbour(s, -1) in chosen) == side] for side in (True, False)
            ]
            first, second = ({neighbour(each, 1) for each in half} for half in halves)
            groups = [[pieces[demo][index] for demo, index in half] for half in halves]
            if first.isdisjoint(second) or _durations_differ(*groups) or _frames_differ(*groups):
                yield halves[0]


def _frames_differ(first: list[Piece], second: list[Piece]) -> bool:
    """Whether two groups of pieces each end alike in some frame, but in no common one."""
    if min(len(first), len(second)) < 2:
        return False
    apart = max(least_spread(first), least_spread(second))
    return least_spread(first + second) > max(CLEARLY * apart, apart + APART_M)


def _durations_differ(first: list[Piece], second: list[Piece]) -> bool:
    from scipy.stats import ks_2samp  # Slow to import, and only skills that recur need it.

    durations = (
        [piece.track.active[piece.rows].sum() for piece in half] for half in (first, second)
    )
    return bool(ks_2samp(*durations, method="exact").pvalue < SIGNIFICANCE)
