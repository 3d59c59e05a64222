"""Segmentation scores, as in Willibald and Lee §7.1.3."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.optimize import linear_sum_assignment

Labels = Sequence[object]
OVERLAPS = (0.10, 0.25, 0.50)


def segmentation_scores(found: Sequence[Labels], truth: Sequence[Labels]) -> dict[str, float]:
    """Percentages over all recordings. Skills match labels one to one; the rest count as wrong."""
    names, all_found = np.unique(np.concatenate([np.array(f) for f in found]), return_inverse=True)
    _, all_true = np.unique(np.concatenate([np.array(t) for t in truth]), return_inverse=True)
    together = np.zeros((len(names), all_true.max() + 1))
    np.add.at(together, (all_found, all_true), 1)
    renamed = -1 - np.arange(len(names))
    rows, columns = linear_sum_assignment(together, maximize=True)
    renamed[rows] = columns

    cuts = np.cumsum([len(labels) for labels in truth])[:-1]
    pairs = [
        (_runs(mine.tolist()), _runs(theirs.tolist()))
        for mine, theirs in zip(
            np.split(renamed[all_found], cuts), np.split(all_true, cuts), strict=True
        )
    ]
    scores = {
        "accuracy": float(np.mean(renamed[all_found] == all_true)),
        "edit": float(np.mean([_edit_score(*pair) for pair in pairs])),
    }
    runs = sum(len(mine) + len(theirs) for mine, theirs in pairs)
    for overlap in OVERLAPS:
        scores[f"F1@{100 * overlap:.0f}"] = 2 * sum(_hits(*pair, overlap) for pair in pairs) / runs
    scores["mean"] = float(np.mean(list(scores.values())))
    return {name: 100 * score for name, score in scores.items()}


Run = tuple[int, int, int]


def _runs(labels: list[int]) -> list[Run]:
    runs, start = [], 0
    for label, group in groupby(labels):
        runs.append((label, start, start := start + len(list(group))))
    return runs


def _edit_score(found: list[Run], truth: list[Run]) -> float:
    costs = list(range(len(truth) + 1))
    for i, (label, _, _) in enumerate(found, 1):
        previous, costs = costs, [i]
        for j, (true_label, _, _) in enumerate(truth, 1):
            costs.append(
                min(previous[j] + 1, costs[-1] + 1, previous[j - 1] + (label != true_label))
            )
    return 1 - costs[-1] / max(len(found), len(truth))


def _hits(found: list[Run], truth: list[Run], overlap: float) -> int:
    hit = set()
    for label, start, end in found:
        shares = [
            (min(end, b) - max(start, a)) / (max(end, b) - min(start, a)) if label == other else 0
            for other, a, b in truth
        ]
        if max(shares) >= overlap:
            hit.add(int(np.argmax(shares)))
    return len(hit)
