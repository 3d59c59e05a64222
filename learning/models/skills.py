"""Fitting the models of whatever a lesson has changed."""

from typing import NamedTuple

from msgspec.structs import replace

from ...fitting import Examples
from ...fitting.frames import frame_warnings
from ...fitting.insertions import are_insertions, end_as_insertions_may
from ...fitting.loads import fit_steady_load
from ...model import Skill, Task
from ...model.frozen import Progress
from ...model.skills.kinds import Motion, kind_named
from ...model.skills.skill import MOST_MARKS
from ...model.tasks.lessons import Initial, Recovery, Shown
from ...motions.gmr import why_pose_is_not_enough
from ...motions.hsmm.fitting import needs_several_frames
from ...runtime.symptoms import symptoms
from ..graph.redrawing import Redrawn
from .diagnosis import fit_diagnoser
from .forks import fit_forks


class Fitted(NamedTuple):
    """A task whose changed skills have their models, but not yet their thresholds and monitors."""

    task: Task
    examples: dict[int, Examples]
    """What each changed skill was fitted to, by its number."""


def fit(redrawn: Redrawn, progress: Progress) -> Fitted:
    """Fits each changed skill, the forks, and after a recovery the diagnoser."""
    task, draft, changed = redrawn
    skills = {skill.id: skill for skill in task.skills}
    examples = {number: _examples(redrawn, number) for number in changed}
    for done, (number, (outline, _)) in enumerate(changed.items(), 1):
        motion = _motion_asked_for(examples[number], touch=outline.touch)
        skill = _fit_skill(examples[number], motion, in_flow=number in draft.outlines)
        skills[number] = replace(skill, effect=outline.step.effect) if outline.step else skill
        progress("learning skills", done / len(changed))
    first = next(iter(draft.graph.order))
    task = replace(task, skills=(*sorted(skills.values(), key=lambda each: each.id != first),))
    if isinstance(task.lessons[-1], Recovery):
        cases = _named_anomalies(task)
        windows = [symptoms(task.takes[case.evidence].recording.values) for case in cases]
        kinds = [case.kind for case in cases]
        task = replace(task, diagnoser=fit_diagnoser(windows, kinds, task.classifier))
    return Fitted(replace(task, forks=fit_forks(task)), examples)


def _named_anomalies(task: Task) -> list[Recovery]:
    """The lessons that name an anomaly, but for those whose alarm was later named otherwise."""
    lessons = [each for each in task.lessons if isinstance(each, Recovery)]
    alarms = [task.takes[each.evidence].recording.values.tobytes() for each in lessons]
    last = {alarm: each.kind for alarm, each in zip(alarms, lessons, strict=True)}
    return [each for alarm, each in zip(alarms, lessons, strict=True) if each.kind == last[alarm]]


def _examples(redrawn: Redrawn, number: int) -> Examples:
    task, draft, changed = redrawn
    (outline, frame), first = changed[number], task.lessons[0]
    usual = Shown((), first.motion, first.monitor) if isinstance(first, Initial) else Shown(())
    own = [task.takes[span.recording].recording for span in outline.spans]
    return Examples(
        id=number,
        name=outline.name,
        source=outline.step.source if outline.step else usual,
        spans=outline.spans,
        pieces=draft.pieces(outline.spans),
        cases=[draft.case_of(span.recording) for span in outline.spans],
        frame=frame,
        contacts=draft.contacts_before(number),
        demonstrations=task.demonstrations if task.composition is None else own,
        false_alarm_rate=task.false_alarm_rate,
        skills=len(draft.outlines),
        marks=task.marks_of(number)[-MOST_MARKS:],
        suspects=[each.recording for each in first.suspects] if isinstance(first, Initial) else (),
    )


def _motion_asked_for(examples: Examples, *, touch: bool) -> str:
    """The name of the requested kind of motion, or auto. Touch and insert do not suit all."""
    if not isinstance(source := examples.source, Shown):
        return str(source.__struct_config__.tag)
    if source.motion == "insert" and not (source.spans or end_as_insertions_may(examples.shown)):
        return "auto"
    return "touch" if touch else "auto" if source.motion == "touch" else source.motion


def _fit_skill(examples: Examples, motion: str, *, in_flow: bool) -> Skill:
    """The skill with the named kind of motion. A skill that is not `in_flow` is a recovery's."""
    warnings = frame_warnings(examples.shown, examples.frame) if in_flow and examples.shown else []
    if motion == "hsmm" and len(examples.shown) < 2:
        warnings.append("it was demonstrated once, which is too little for --motion hsmm")
        motion = "auto"
    skill = kind_named(Motion, _suitable_motion(examples) if motion == "auto" else motion).learn(
        examples
    )
    if not skill.motion.fixed_path:
        return replace(skill, load=fit_steady_load(examples.shown, len(skill.path.states)))
    if not skill.motion.guarded:
        skill = examples.handling(skill, checked=in_flow)
    return replace(skill, warnings=(*warnings, *skill.warnings))


def _suitable_motion(examples: Examples) -> str:
    """The kind of motion that auto stands for: insert, hsmm, dmp or gmr."""
    if are_insertions(examples.shown):
        return "insert"
    if needs_several_frames(examples.shown, examples.contacts):
        return "hsmm"
    return "dmp" if why_pose_is_not_enough(examples) else "gmr"
