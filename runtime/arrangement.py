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


class _Relation(NamedTuple):
    """An object's position, from the base or from another object."""

    shown: Array
    """(demonstrations, rows, 3) from that point to the skill's end."""
    at_first: Array
    """(demonstrations, 1, 3) as the task began."""
    now: Array

    @property
    def spread_m(self) -> float:
        return float(np.linalg.norm(np.ptp(self.shown[:, 0], axis=0)))

    @property
    def changed_m(self) -> float:
        return float(np.linalg.norm(self.shown[:, :1] - self.at_first, axis=-1).min())

    @property
    def miss_m(self) -> float:
        return float(np.linalg.norm(self.shown - self.now, axis=-1).min())

    @property
    def holds(self) -> bool:
        """It is about as shown, and more like that than like it was at first."""
        unmoved_m = float(np.linalg.norm(self.at_first - self.now, axis=-1).min())
        return self.miss_m <= min(self.spread_m + SLACK_M, unmoved_m)


def arrangement_at(state: RunState, skill: Skill, progress_s: float) -> Arrangement:
    """Each object that was moved is compared in whichever relation was most alike in the
    demonstrations."""
    shown = list(_shown(state.task, skill, progress_s / skill.path.duration_s))
    now = {name: np.array(pose.position) for name, pose in state.observation.objects.items()}
    names = [n for n in now if n != state.anchors.held and all(n in r.objects for r, _ in shown)]
    as_shown = False
    for name in names if shown else ():
        if (own := _Relation(*_positions(shown, name), now[name])).changed_m < MOVED_M:
            continue
        others = (_Relation(*_positions(shown, other), now[other]) for other in names)
        relations = [own, *(_Relation(*map(np.subtract, own, other)) for other in others)]
        telling = [each for each in relations if each.changed_m >= MOVED_M]
        least_m = min(each.spread_m for each in telling)
        alike = [each for each in telling if each.spread_m <= least_m + SLACK_M / 2]
        if not any(each.holds for each in alike):
            miss_m = min(each.miss_m for each in alike)
            return Arrangement(
                False, f"{name} is {100 * miss_m:.0f} cm from where it belongs by then"
            )
        as_shown = True
    return Arrangement(as_shown)


def first_positions(task: Task, skill: Skill, name: str | None) -> Array:
    """(demonstrations, 3) where an object, or else the tool, was as each began the skill."""
    shown = (each for each, _ in _shown(task, skill, 0.0) if name is None or name in each.objects)
    return np.reshape([each.poses(name)[0, :3] for each in shown], (-1, 3))


def _positions(shown: list[tuple[Recording, Recording]], name: str) -> tuple[Array, Array]:
    rows = [each.poses(name)[:, :3] for each, _ in shown]
    return np.array(rows), np.array([whole.rows(slice(1)).poses(name)[:, :3] for _, whole in shown])


def _shown(task: Task, skill: Skill, share: float) -> Iterator[tuple[Recording, Recording]]:
    """Of each demonstration: some rows of the skill from that share on, and all of it."""
    for span in skill.spans:
        if span.role == "shown" and span.recording < len(task.takes):
            whole = task.takes[span.recording].recording
            t = np.linspace(span.start_s + share * (span.end_s - span.start_s), span.end_s, ROWS)
            yield whole.rows(np.minimum(whole.t.searchsorted(t), len(whole) - 1)), whole
