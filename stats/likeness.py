"""Grouping unknown alarms, so that one lesson answers many."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.frozen import Array
from ..model.measurements.events import Event


class UnknownAlarm(NamedTuple):
    """An alarm of no known kind, with the (6 * channels,) unitless summary of its symptoms."""

    file: str
    event: Event
    symptoms: Array


class AlarmGroup(NamedTuple):
    """Alarms that would all be recognised once the one at `t` in `file` has been taught."""

    count: int  # type: ignore[assignment]
    skills: dict[str, int]
    file: str
    t: float
    message: str


def group(alarms: Sequence[UnknownAlarm]) -> list[AlarmGroup]:
    """Groups alarms greedily: each group is the most remaining alarms that one lesson answers."""
    from scipy.spatial.distance import cdist

    from ..learning.models.diagnosis import RADIUS

    if not alarms:
        return []
    summaries = np.array([each.symptoms for each in alarms])
    distances = cdist(summaries, summaries)
    # (n, n): row i marks the alarms that a lesson about alarm i would answer, by the diagnoser's
    # own rule.
    answers = distances <= np.minimum(RADIUS, np.linalg.norm(summaries, axis=1))
    # Between two alarms that answer equally many, the one nearer to its group wins.
    weights = answers * (1 - distances / (RADIUS * (len(alarms) + 1)))
    ungrouped, groups = np.ones(len(alarms), bool), []
    while ungrouped.any():
        best = int((weights @ ungrouped * ungrouped).argmax())
        members, (file, event, _) = np.flatnonzero(answers[best] & ungrouped), alarms[best]
        skills = Counter(alarms[index].event.skill for index in members.tolist())
        groups.append(
            AlarmGroup(len(members), dict(skills.most_common()), file, event.t, event.message)
        )
        ungrouped[members] = False
    return groups
