"""Grouping unknown alarms, so that one lesson answers many."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.events import Event
from ..model.frozen import Array


class UnknownAlarm(NamedTuple):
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
    """Again and again, takes the alarm that would answer most of those that are left."""
    from scipy.spatial.distance import cdist

    from ..learning.diagnosis import RADIUS

    if not alarms:
        return []
    summaries = np.array([each.symptoms for each in alarms])
    distances = cdist(summaries, summaries)
    # Row i has those that a lesson about i would answer, by the diagnoser's own rule.
    answers = distances <= np.minimum(RADIUS, np.linalg.norm(summaries, axis=1))
    # Of two that answer as many, the one that is nearer to them wins.
    worth = answers * (1 - distances / (RADIUS * (len(alarms) + 1)))
    left, groups = np.ones(len(alarms), bool), []
    while left.any():
        best = int((worth @ left * left).argmax())
        members, (file, event, _) = np.flatnonzero(answers[best] & left), alarms[best]
        skills = Counter(alarms[index].event.skill for index in members.tolist())
        groups.append(
            AlarmGroup(len(members), dict(skills.most_common()), file, event.t, event.message)
        )
        left[members] = False
    return groups
