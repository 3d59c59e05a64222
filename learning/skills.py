"""Learning one skill, with the kinds of motion and monitor that were asked for or that suit it."""

import numpy as np
from msgspec.structs import replace

from ..fitting import Examples
from ..fitting.effects import fit_steady_load
from ..fitting.frames import choose_frame, frame_warnings
from ..model import Skill, TaskError
from ..model.channels import FORCES, LEVER_M, TORQUES
from ..model.frame import Frame
from ..model.kinds import Monitor, Motion, kind_named
from ..monitors.hmm_fitting import better_hmm
from ..motions.gmr import why_pose_is_not_enough
from ..motions.hsmm.fitting import needs_several_frames
from ..motions.touch_fitting import pushing
from ..runtime.preconditions import does_work
from .graph.draft import Draft
from .warnings import warnings_about

OFF_CENTRE_N = 2.5
STIFFNESS_SHARE = 0.1
"""An arm's stiffness differs by this much with its posture."""


def frame_for(draft: Draft, number: int) -> Frame:
    outline = draft.outlines[number]
    shown = draft.pieces([span for span in outline.spans if span.role == "shown"])
    along = pushing(shown, Frame()) if outline.touch else None
    return choose_frame(shown, draft.contacts_before(number), along)


def fit(examples: Examples, motion: str, monitor: str, *, in_flow: bool) -> Skill:
    """The skill with its doubts. Either name may be auto. A skill not `in_flow` is a recovery's."""
    warnings = frame_warnings(examples.shown, examples.frame) if in_flow and examples.shown else []
    if motion == "hsmm" and len(examples.shown) < 2:
        warnings.append("it was shown once, which is too little for --motion hsmm")
        motion = "auto"
    skill = kind_named(Motion, _suited(examples) if motion == "auto" else motion).learn(examples)
    if not skill.motion.fixed_path:
        skill = replace(skill, load=fit_steady_load(examples.shown, len(skill.path.states)))
        return replace(
            skill, monitor=_monitor(skill, examples, "gmr" if monitor == "auto" else monitor)
        )

    if not skill.motion.guarded:
        skill = examples.handling(skill, checked=in_flow)
    pieces = [
        p for p, s in zip(examples.pieces, examples.spans, strict=True) if s.role != "excused"
    ]
    if slack_n := _force_slack_n(skill):
        slack = {FORCES.name: slack_n, TORQUES.name: slack_n * LEVER_M / 2}
        envelope = replace(skill.envelope, mixture=skill.envelope.mixture.widened(slack))
        skill = replace(skill, envelope=envelope)
        monitor = "gmr" if monitor == "auto" and not examples.extras else monitor
    skill = replace(skill, monitor=_monitor(skill, examples, monitor))
    return replace(skill, warnings=(*warnings, *skill.warnings, *warnings_about(skill, pieces)))


def _suited(examples: Examples) -> str:
    if needs_several_frames(examples.shown, examples.contacts):
        return "hsmm"
    return "dmp" if why_pose_is_not_enough(examples) else "gmr"


def _monitor(skill: Skill, examples: Examples, name: str) -> Monitor:
    if name == "auto" and examples.demonstrations[0].has_pose:
        return better_hmm(skill, examples) or skill.monitor
    kind = kind_named(Monitor, "hmm" if name == "auto" else name)
    if kind.needs_examples and not examples.pieces:
        raise TaskError(
            f"{skill.name} has no recording for the {name} monitor to learn from. Refine the task "
            "with a good run first."
        )
    return kind.fit(skill, examples)


def _force_slack_n(skill: Skill) -> float:
    """Fingers close on a thing off centre, and a commanded target presses with the robot's
    stiffness. A millimetre or two then makes newtons, which three recordings do not show."""
    least_n = OFF_CENTRE_N * (max(skill.scale.force, 1.0) if skill.lead else skill.scale.force)
    if skill.lead is not None and (does_work(skill) or skill.object_effects):
        most_n = float(np.linalg.norm(skill.lead.wrenches[:, :3], axis=1).max())
        return max(least_n, STIFFNESS_SHARE * most_n)
    return least_n * any(action.grasp for action in skill.gripper[1:])
