"""Describes a task's revisions as the JSON that the page draws."""

from pathlib import Path

from ..model import Skill, history, load_task
from ..model.describing.changes import changes, expected_forces
from .describing import Json


def describe_history(folder: Path) -> list[Json]:
    return [
        {"number": r.number, "summary": r.summary, "savedAt": r.saved_at} for r in history(folder)
    ]


def describe_revision(folder: Path, number: int) -> Json:
    """What a revision changed, and each refitted skill's expected force before and after it."""
    new = load_task(folder, revision=number)
    if number == 1:
        return {
            "changes": [[each.name, "skill", "", each.name] for each in new.skills],
            "forces": [],
        }
    old = load_task(folder, revision=number - 1)
    before, after = ({skill.id: skill for skill in task.skills} for task in (old, new))
    found, names = changes(old, new), {n: skill.name for n, skill in (before | after).items()}
    refitted = dict.fromkeys(each.skill for each in found if each.what.startswith(_REFIT_CHANGES))
    return {
        "changes": [[names.get(skill, "start"), *words] for skill, *words in found],
        "forces": [
            {"skill": names[n], "before": _forces(before[n]), "after": _forces(after[n])}
            for n in refitted
            if "force" in after[n].envelope.thresholds
        ],
    }


_REFIT_CHANGES = (
    "end in",
    "recordings",
    "duration",
    "highest expected force",
    "weakest push that is noticed",
)
"""The changes which show that a skill was fitted again."""


def _forces(skill: Skill) -> list[list[float]]:
    """(2, points) the expected force's magnitude along the path, and its spread, in N."""
    return [each.round(2).tolist() for each in expected_forces(skill)]
