"""A task's revisions as the page wants them."""

from pathlib import Path

from ..model import Skill, history, load_task
from ..model.changes import changes, expected_forces
from .describing import Json

MOST_DRAWN = 4


def describe_history(folder: Path) -> list[Json]:
    return [
        {"number": r.number, "summary": r.summary, "savedAt": r.saved_at} for r in history(folder)
    ]


def describe_revision(folder: Path, number: int) -> Json:
    """What it changed, and the expected force of the skills that it changed, before and after."""
    new = load_task(folder, revision=number)
    if number == 1:
        return {
            "changes": [[each.name, "skill", "", each.name] for each in new.skills],
            "forces": [],
        }
    old = load_task(folder, revision=number - 1)
    before, after = ({skill.id: skill for skill in task.skills} for task in (old, new))
    found, names = changes(old, new), {n: skill.name for n, skill in (before | after).items()}
    refitted = dict.fromkeys(each.skill for each in found if each.what in _OF_THE_FIT)
    return {
        "changes": [[names.get(skill, "start"), *words] for skill, *words in found],
        "forces": [
            {"skill": names[n], "before": _forces(before[n]), "after": _forces(after[n])}
            for n in refitted
            if "force" in after[n].envelope.thresholds
        ][:MOST_DRAWN],
    }


_OF_THE_FIT = ("recordings", "duration", "highest expected force", "weakest push that is noticed")


def _forces(skill: Skill) -> list[list[float]]:
    return [each.round(2).tolist() for each in expected_forces(skill)]
