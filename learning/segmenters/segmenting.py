"""Splitting recordings into skills, and saying how far to trust the split."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ...fitting.pieces import Piece
from ...fitting.takes import demonstration_takes
from ...fitting.track import Track, require_action
from ...model import KinetreeError, Recording, RecordingError
from ...model.frozen import Progress, unwatched
from ...model.limits import MOST_SKILLS
from ..contacts.naming import by_contact, name_of
from ..contacts.recogniser import Recogniser
from ..titles import titles
from .solutions import group
from .splitting import Split, as_labelled, chosen, pieces_of, require_count, split

VAGUE_S = 0.3
"""A boundary that could lie this far either way is worth a note."""


class Segment(NamedTuple):
    skill: str
    start_s: float
    end_s: float


class Segmentation(NamedTuple):
    segments: list[list[Segment]]
    """For each recording in order, from its first sample to its last."""
    segmenter: str
    """The one that was used."""
    notes: list[str]
    """Boundaries that are uncertain, and recordings that disagree with the others."""


def segment(
    recordings: Sequence[Recording],
    *,
    segmenter: str = "auto",
    skills: int | None = None,
    use_labels: bool = False,
    recogniser: Recogniser | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
) -> Segmentation:
    """Finds the skills, and their number unless that is given as `skills`."""
    check_steering(seed, skills, None, use_labels)
    tracks = [Track.of(take) for take in demonstration_takes(recordings)]
    require_pose_or_labels(recordings[0], use_labels)
    for track in tracks:
        require_action(track)
    tracks = [track.standard for track in tracks]
    progress("segmenting", 0.0)
    recogniser = recogniser or Recogniser()
    segmenter = chosen(segmenter, tracks, None if use_labels or skills else recogniser)
    words = None
    with threadpool_limits(1):
        if use_labels:
            segmenter = "labels"
            (found, words) = as_labelled(tracks, labels_of(recordings))
        elif segmenter == "contact":
            found, words = by_contact(tracks, recogniser, for_learning=False)
            require_count(found, skills)
        else:
            found = split(tracks, segmenter, seed, skills)
        disagreement = _disagreement(tracks) if segmenter == "bng-irl" else []
    progress("segmenting", 1.0)

    shown: dict[int, list[Piece]] = {}
    pieces = list(map(pieces_of, tracks, found))
    for stretches, own in zip(found, pieces, strict=True):
        for stretch, piece in zip(stretches, own, strict=True):
            shown.setdefault(stretch.label, []).append(piece)
    called = [words[label] if words else name_of(shown[label], recogniser) for label in shown]
    called = called if use_labels else titles(called, list(shown.values()))
    names = {
        label: f"{n} {title}" for n, (label, title) in enumerate(zip(shown, called, strict=True), 1)
    }
    segments = []
    for recording, stretches, own in zip(recordings, found, pieces, strict=True):
        *inner, last = (
            Segment(names[s.label], *p.times) for s, p in zip(stretches, own, strict=True)
        )
        segments.append([*inner, last._replace(end_s=float(recording.t[-1]))])
    return Segmentation(
        segments, segmenter, disagreement + _uncertainty(recordings, found, segments)
    )


def check_steering(seed: int, skills: int | None, solutions: int | None, use_labels: bool) -> None:
    if seed < 0:
        raise KinetreeError(f"The seed is {seed}. Give a whole number from 0 up.")
    for what, count in (("skills", skills), ("solutions", solutions)):
        if count is not None and not 1 <= count <= MOST_SKILLS:
            raise KinetreeError(f"There cannot be {count} {what}. Give a number from 1 up.")
        if count is not None and use_labels:
            raise KinetreeError(
                f"Your labels decide the {what}. Leave out --{what} or --use-labels."
            )


def require_pose_or_labels(recording: Recording, use_labels: bool) -> None:
    if not (recording.has_pose or use_labels):
        raise RecordingError(
            f"{recording.name} has no tool pose, so only its labels can split it. Give "
            "--use-labels, or name its position with --map position=A,B,C."
        )


def labels_of(recordings: Sequence[Recording]) -> tuple[tuple[tuple[str, float], ...], ...]:
    """Each stretch's label and end. Rows without a label go to the stretch before."""
    found = []
    for recording in recordings:
        labelled = [
            (label, t)
            for label, t in zip(
                recording.ground_truth.get("label", ()), recording.t.tolist(), strict=False
            )
            if label
        ]
        if not labelled:
            raise RecordingError(
                f"{recording.name} has no labels. Add a column label, name one with "
                "--map label=COLUMN, or leave out --use-labels."
            )
        starts = [next(same) for _, same in groupby(labelled, lambda each: each[0])]
        ends = [*(t for _, t in starts[1:]), float(recording.t[-1])]
        found.append(
            tuple((label, round(end, 6)) for (label, _), end in zip(starts, ends, strict=True))
        )
    return tuple(found)


def _disagreement(tracks: Sequence[Track]) -> list[str]:
    usual, *others = sorted(group(tracks), key=len, reverse=True)
    names = [", ".join(tracks[index].even.name for index in each) for each in (usual, *others)]
    return [
        f"{name} disagrees with {names[0]}: it takes another way. `learn` makes a branch of that; "
        "if it went wrong, leave it out."
        for name in names[1:]
    ]


def _uncertainty(
    recordings: Sequence[Recording], found: Split, segments: list[list[Segment]]
) -> list[str]:
    doubtful: dict[str, None] = {}
    vague: dict[str, list[tuple[float, str]]] = {}
    for recording, stretches, own in zip(recordings, found, segments, strict=True):
        for stretch, before, after in zip(stretches, own, own[1:], strict=False):
            pair = f"{before.skill} and {after.skill}"
            if stretch.doubtful:
                doubtful[f"{pair} may well be one skill. --skills N settles their number."] = None
            if stretch.spread_s >= VAGUE_S:
                where = f"{before.end_s:.1f} ± {stretch.spread_s:.1f} s in {recording.name}"
                vague.setdefault(pair, []).append((stretch.spread_s, where))
    return [
        *doubtful,
        *(
            f"The boundary between {pair} is uncertain, most of all at {max(places)[1]}."
            for pair, places in vague.items()
        ),
    ]
