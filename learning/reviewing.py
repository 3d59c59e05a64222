"""What a lesson has gained and lost, in words for the teacher."""

from ..engine import check
from ..model import Task

MARKEDLY = 1.5
"""A monitor's sensitivity is worth a word once it changes by this factor."""
MOST_REPLAYED = 3


def gains_and_losses(before: Task, after: Task) -> list[str]:
    """How the pushes that each skill notices have changed, and where the latest good recordings
    raise an alarm that they did not raise before."""
    known, found = {skill.id: skill for skill in before.skills}, []
    changed = [each for each in after.skills if each is not known.get(each.id, each)]
    for skill in changed:
        was_n, now_n = known[skill.id].noticed_n, skill.noticed_n
        if was_n and now_n and max(now_n / was_n, was_n / now_n) > MARKEDLY:
            found.append(
                f"{'Lost' if now_n > was_n else 'Gained'}: {skill.name} notices pushes from about "
                f"{now_n:.0f} N, and did from {was_n:.0f} N."
            )
    good = {s.recording for each in changed for s in known[each.id].spans if s.role == "supervised"}
    for recording in (before.takes[index].recording for index in sorted(good)[-MOST_REPLAYED:]):
        if alarms := check(after, recording).anomalies:
            old = {before.skill(alarm.skill).id for alarm in check(before, recording).anomalies}
            new = dict.fromkeys(a.skill for a in alarms if after.skill(a.skill).id not in old)
            found += [
                f"Lost: {recording.name} was good, and now raises an alarm in {n}." for n in new
            ]
    return found
