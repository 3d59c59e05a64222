"""The retries that a person showed, by trying a grasp again in a demonstration."""

from collections import Counter
from collections.abc import Sequence

from ...model.measurements.events import MISSED_GRASP
from ...model.tasks.graph import START
from ...model.tasks.lessons import Fumble
from ...model.tasks.task import Edge
from .draft import Draft


def shown_retries(draft: Draft, fumbles: Sequence[Fumble]) -> list[Edge]:
    """For each grasp that somebody had to try again, a retry from the skill that leads to it."""
    tried, cut_s = Counter[int](), dict.fromkeys((each.recording for each in fumbles), 0.0)
    for fumble in (each for each in fumbles if not each.nudged):
        row = draft.track(fumble.recording).row_at(fumble.start_s - cut_s[fumble.recording])
        cut_s[fumble.recording] += fumble.end_s - fumble.start_s
        grasps = [
            (abs(action.first_row - row), number)
            for number, outline in draft.outlines.items()
            for piece in draft.pieces([s for s in outline.spans if s.recording == fumble.recording])
            for action in piece.actions
            if action.grasps
        ]
        tried.update(number for _, number in sorted(grasps)[:1])
    before = draft.graph.dominator
    return [
        Edge(
            "retry", number, number if before[number] == START else before[number], MISSED_GRASP, n
        )
        for number, n in tried.items()
    ]
