"""Learning one skill, with the kinds of motion and monitor that were asked for or that suit it."""

import numpy as np
from msgspec.structs import replace

from ..fitting import Examples
from ..fitting.frames import choose_frame, frame_doubts
from ..fitting.gripper import actions_between
from ..model import Skill, TaskError
from ..model.channels import FORCES, N_STATES, SIGNALS
from ..model.frame import CONTACT, Frame
from ..model.kinds import Monitor, Motion, kind_named
from ..monitors.hmm_fitting import better_hmm
from ..motions.gmr import why_pose_is_not_enough
from ..motions.hsmm.fitting import needs_several_frames
from ..motions.touch_fitting import pushing
from .doubts import doubts_about
from .graph.draft import Draft

OFF_CENTRE_N = 2.5


def frame_for(draft: Draft, number: int) -> Frame:
    outline = draft.outlines[number]
    shown = draft.pieces([span for span in outline.spans if span.role == "shown"])
    along = pushing(shown, Frame()) if outline.touch else None
    return choose_frame(shown, draft.contacts_before(number), along)


def fit(examples: Examples, motion: str, monitor: str, *, in_flow: bool) -> Skill:
    """The skill with its doubts. Either name may be auto. A skill not `in_flow` is a recovery's."""
    doubts = frame_doubts(examples.shown, examples.frame) if in_flow and examples.shown else []
    if motion == "hsmm" and len(examples.shown) < 2:
        doubts.append("it was shown once, which is too little for --motion hsmm")
        motion = "auto"
    skill = kind_named(Motion, _suited(examples) if motion == "auto" else motion).learn(examples)
    if not skill.motion.fixed_path:
        return replace(
            skill, monitor=_monitor(skill, examples, "gmr" if monitor == "auto" else monitor)
        )

    pieces = [
        p for p, s in zip(examples.pieces, examples.spans, strict=True) if s.role != "excused"
    ]
    if (skill.frame.object or "").startswith(CONTACT) and actions_between(*pieces[0]):
        skill, monitor = _gripping_by_feel(skill), "gmr" if monitor == "auto" else monitor
    skill = replace(skill, monitor=_monitor(skill, examples, monitor))
    return replace(skill, doubts=(*doubts, *skill.doubts, *doubts_about(skill, pieces)))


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


def _gripping_by_feel(skill: Skill) -> Skill:
    """A touch says little of where a thing lies across the search, so the fingers may meet it off
    centre, in a way that two demonstrations do not show."""
    mixture = skill.envelope.mixture
    columns = N_STATES + np.arange(len(SIGNALS))[FORCES.columns]
    covariances = mixture.covariances.copy()
    covariances[:, columns, columns] += OFF_CENTRE_N**2
    return replace(
        skill, envelope=replace(skill.envelope, mixture=replace(mixture, covariances=covariances))
    )
