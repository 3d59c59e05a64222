"""Whether the objects lie as they did in the demonstrations, by the same point of the task."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import Recording, Skill, Task
from ..model.frozen import Array
from .state import RunState

MOVED_M, SLACK_M = 0.03, 0.02
"""An object displaced by `MOVED_M` counts as moved. `SLACK_M` is added to every spread."""
ROWS = 20
"""How many samples of a skill are compared, in each demonstration."""


class Arrangement(NamedTuple):
    """How the objects lie, compared with the demonstrations at one point of the task."""

    as_demonstrated: bool
    """Whether the demonstrations had moved objects by then, and those objects lie as they did."""
    contradiction: str | None = None
    """Which object is out of place, in words, if any is."""


class _Relation(NamedTuple):
    """An object's position relative to the base or to another object."""

    demonstrated: Array
    """(demonstrations, rows, 3) in m, from the compared point of the task to the skill's end."""
    at_first: Array
    """(demonstrations, 1, 3) in m, as the task began."""
    now: Array
    """(3,) in m, in this run."""

    @property
    def spread_m(self) -> float:
        return float(np.linalg.norm(np.ptp(self.demonstrated[:, 0], axis=0)))

    @property
    def changed_m(self) -> float:
        return float(np.linalg.norm(self.demonstrated[:, :1] - self.at_first, axis=-1).min())

    @property
    def miss_m(self) -> float:
        return float(np.linalg.norm(self.demonstrated - self.now, axis=-1).min())

    @property
    def holds(self) -> bool:
        """Whether the position is about as demonstrated, and no nearer to where it was at first."""
        unmoved_m = float(np.linalg.norm(self.at_first - self.now, axis=-1).min())
        return self.miss_m <= min(self.spread_m + SLACK_M, unmoved_m)


def arrangement_at(state: RunState, skill: Skill, progress_s: float) -> Arrangement:
    """Compares the objects with the demonstrations, at `progress_s` along `skill`.

    Each object that was moved is compared in whichever relation (to the base or to another object)
    varied least between the demonstrations.
    """
    demonstrated = list(_demonstrated_rows(state.task, skill, progress_s / skill.path.duration_s))
    now = {name: np.array(pose.position) for name, pose in state.observation.objects.items()}
    names = [
        n for n in now if n != state.anchors.held and all(n in r.objects for r, _ in demonstrated)
    ]
    as_demonstrated = False
    for name in names if demonstrated else ():
        if (own := _Relation(*_positions(demonstrated, name), now[name])).changed_m < MOVED_M:
            continue
        others = (_Relation(*_positions(demonstrated, other), now[other]) for other in names)
        relations = [own, *(_Relation(*map(np.subtract, own, other)) for other in others)]
        changed = [each for each in relations if each.changed_m >= MOVED_M]
        least_m = min(each.spread_m for each in changed)
        steadiest = [each for each in changed if each.spread_m <= least_m + SLACK_M / 2]
        if not any(each.holds for each in steadiest):
            miss_m = min(each.miss_m for each in steadiest)
            return Arrangement(
                False, f"{name} is {100 * miss_m:.0f} cm from where it belongs by then"
            )
        as_demonstrated = True
    return Arrangement(as_demonstrated)


def first_positions(task: Task, skill: Skill, name: str | None) -> Array:
    """(demonstrations, 3) positions in m of the object `name`, or of the tool if that is None, as
    each demonstration began the skill."""
    demonstrated = (
        each
        for each, _ in _demonstrated_rows(task, skill, 0.0)
        if name is None or name in each.objects
    )
    return np.reshape([each.poses(name)[0, :3] for each in demonstrated], (-1, 3))


def _positions(demonstrated: list[tuple[Recording, Recording]], name: str) -> tuple[Array, Array]:
    """An object's positions in m: (demonstrations, ROWS, 3) in the skill, and (demonstrations, 1,
    3) as the task began."""
    rows = [each.poses(name)[:, :3] for each, _ in demonstrated]
    return np.array(rows), np.array(
        [whole.rows(slice(1)).poses(name)[:, :3] for _, whole in demonstrated]
    )


def _demonstrated_rows(
    task: Task, skill: Skill, share: float
) -> Iterator[tuple[Recording, Recording]]:
    """For each demonstration: `ROWS` samples of the skill from `share` of its duration on, and the
    whole recording."""
    for span in skill.spans:
        if span.role == "shown" and span.recording < len(task.takes):
            whole = task.takes[span.recording].recording
            t = np.linspace(span.start_s + share * (span.end_s - span.start_s), span.end_s, ROWS)
            yield whole.rows(np.minimum(whole.t.searchsorted(t), len(whole) - 1)), whole
