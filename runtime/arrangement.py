"""Whether the objects lie as they did in the demonstrations, by the same point of the task."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import Recording, Skill, Task
from ..model.frozen import Array
from .state import RunState

MOVED_M, SLACK_M = 0.03, 0.02
"""An object that has gone the first distance was moved. The second is added to every spread."""
ROWS = 20


class Arrangement(NamedTuple):
    as_shown: bool
    """The demonstrations had moved objects by then, and those lie as they did."""
    contradiction: str | None = None


def arrangement_at(state: RunState, skill: Skill, progress_s: float) -> Arrangement:
    """Each object that was moved is compared in whichever relation was most alike in the
    demonstrations: its place in the base frame, or its distance from another object."""
    shown = list(_shown(state.task, skill, progress_s / skill.path.duration_s))
    now = {name: np.array(pose.position) for name, pose in state.observation.objects.items()}
    names = [n for n in now if n != state.anchors.held and all(n in r.objects for r, _ in shown)]
    as_shown = False
    for name in names if shown else ():
        places = [each.poses(name)[:, :3] for each, _ in shown]
        starts = [whole.rows(slice(1)).poses(name)[0, :3] for _, whole in shown]
        if min(np.linalg.norm(p[0] - s) for p, s in zip(places, starts, strict=True)) < MOVED_M:
            continue
        relations = [(np.array(places), now[name])] + [
            (
                _distances(np.array(places), np.array([r.poses(other)[:, :3] for r, _ in shown])),
                _distances(now[name], now[other]),
            )
            for other in names
            if other != name
        ]
        spreads_m = [np.linalg.norm(np.ptp(taught[:, 0], axis=0)) for taught, _ in relations]
        miss_m, spread_m = min(
            (float(np.linalg.norm(taught - seen, axis=-1).min()), float(spread_m))
            for (taught, seen), spread_m in zip(relations, spreads_m, strict=True)
            if spread_m <= min(spreads_m) + SLACK_M / 2
        )
        if miss_m > spread_m + SLACK_M:
            return Arrangement(
                False, f"{name} is {100 * miss_m:.0f} cm from where it belongs by then"
            )
        as_shown = True
    return Arrangement(as_shown)


def first_positions(task: Task, skill: Skill, name: str) -> Array:
    """(demonstrations, 3) where an object lay as each began the skill."""
    found = [
        each.poses(name)[0, :3] for each, _ in _shown(task, skill, 0.0) if name in each.objects
    ]
    return np.reshape(found, (-1, 3))


def _shown(task: Task, skill: Skill, share: float) -> Iterator[tuple[Recording, Recording]]:
    """Of each demonstration: some rows of the skill from that share on, and all of it."""
    for span in skill.spans:
        if span.role == "shown" and span.recording < len(task.takes):
            whole = task.takes[span.recording].recording
            t = np.linspace(span.start_s + share * (span.end_s - span.start_s), span.end_s, ROWS)
            yield whole.rows(np.minimum(whole.t.searchsorted(t), len(whole) - 1)), whole


def _distances(first: Array, second: Array) -> Array:
    return np.asarray(np.linalg.norm(first - second, axis=-1, keepdims=True))
