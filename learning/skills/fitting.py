"""Learning one skill, by whichever method its motion calls for."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...model import Recording, Skill
from ...model.frame import CONTACT, Frame
from ...model.lessons import Shown
from ...model.skill import Span
from ..graph.draft import Draft
from ..hsmm.skill import fit_hsmm_skill, needs_several_frames
from ..tracks.gripper import actions_between
from .doubts import doubts_about
from .frames import choose_frame, frame_doubts
from .skill import fit_skill
from .touches import Search, as_touch, gripping_by_feel, learn_search, pushing, unobstructed


def frame_for(draft: Draft, number: int) -> Frame:
    outline = draft.outlines[number]
    shown = draft.pieces([span for span in outline.spans if span.role == "shown"])
    along = pushing(shown, Frame()) if outline.touch else None
    return choose_frame(shown, draft.contacts_before(number), along)


def fit(
    draft: Draft,
    number: int,
    name: str,
    recipe: Shown,
    frame: Frame,
    demonstrations: Sequence[Recording],
) -> Skill:
    """With its doubts. A skill that is not in the draft belongs to a recovery."""
    spans: Sequence[Span] = recipe.spans
    pieces = draft.pieces(spans)
    contacts = draft.contacts_before(number)
    in_flow = number in draft.outlines
    shown = [piece for piece, span in zip(pieces, spans, strict=True) if span.role == "shown"]
    doubts = frame_doubts(shown, frame) if in_flow else []
    search = None
    if in_flow and draft.outlines[number].touch:
        search = learn_search(shown, frame)
        if recipe.search is not None:
            start, end = recipe.search
            search = Search(start, end, start.distance_to(end) / 2)
        pieces = [unobstructed(piece, frame, search) for piece in pieces]
    elif len(shown) > 1 and (
        recipe.motion == "hsmm"
        or (
            recipe.motion == "auto"
            and recipe.monitor != "hmm"
            and needs_several_frames(shown, contacts)
        )
    ):
        return fit_hsmm_skill(number, name, spans, pieces, choose_frame(shown, contacts), contacts)

    by_feel = (frame.object or "").startswith(CONTACT) and bool(actions_between(*pieces[0]))
    monitor = "gmr" if by_feel and recipe.monitor == "auto" else recipe.monitor
    cases = [draft.case_of(span.recording) for span in spans]
    skill = fit_skill(
        number, name, spans, pieces, frame, recipe.motion, monitor, cases, demonstrations
    )
    skill = as_touch(skill, search) if search else skill
    skill = gripping_by_feel(skill) if by_feel else skill
    taught = [piece for piece, span in zip(pieces, spans, strict=True) if span.role != "excused"]
    return replace(skill, doubts=(*doubts, *skill.doubts, *doubts_about(skill, taught)))
