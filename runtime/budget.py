"""Counts recoveries and retries, so that a run neither repeats a failure nor goes on forever."""

from collections import Counter

MOST_IN_A_ROW = 2
"""How often one answer to one kind of anomaly may be tried until the skill succeeds (Wu et al.,
§5)."""
MOST_WITHOUT_PROGRESS = 20
"""How many answers of any sort may be tried until the run gets further than it has been."""


class RecoveryBudget:
    """How often each answer to an alarm has been tried, by skill and by kind of anomaly."""

    def __init__(self) -> None:
        self._in_a_row: Counter[tuple[int, str, str]] = Counter()
        self._total = 0

    def used(self, skill_id: int, kind: str, answer: str) -> int:
        return self._in_a_row[skill_id, kind, answer]

    def take(self, skill_id: int, kind: str, answer: str) -> bool:
        """Counts one more use of `answer`. Returns False, and counts nothing, if the budget is
        spent."""
        if (
            self._total >= MOST_WITHOUT_PROGRESS
            or self.used(skill_id, kind, answer) >= MOST_IN_A_ROW
        ):
            return False
        self._in_a_row[skill_id, kind, answer] += 1
        self._total += 1
        return True

    def got_through(self, skill_id: int, *, first_time: bool) -> None:
        """Clears the counts of a skill that has succeeded and, the first time, the total too."""
        for key in [key for key in self._in_a_row if key[0] == skill_id]:
            del self._in_a_row[key]
        if first_time:
            self._total = 0

    def renew(self) -> None:
        """Clears all counts, for a new round or because a teacher has stepped in."""
        self._in_a_row.clear()
        self._total = 0
