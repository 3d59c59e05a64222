"""Splitting recordings into skills, and saying how far to trust the split."""

from collections.abc import Sequence
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ..fitting.pieces import Piece
from ..fitting.takes import demonstration_takes
from ..fitting.track import Track, require_action
from ..model import Recording
from ..model.frozen import Progress, no_progress
from .naming.recogniser import Recogniser
from .naming.titles import titles
from .naming.words import name_of
from .preparing.demonstrations import labels_of
from .preparing.options import check_counts, require_pose_or_labels
from .preparing.solutions import group
from .segmenting.contacts import by_contact
from .segmenting.inserting import with_insertions
from .segmenting.splitting import Split, as_labelled, chosen, pieces_of, require_count, split

VAGUE_S = 0.3
"""A boundary whose standard deviation is at least this is worth a note."""


class Segment(NamedTuple):
    """The time interval of a recording that belongs to one skill."""

    skill: str
    start_s: float
    end_s: float


class Segmentation(NamedTuple):
    """The result of `segment`: the segments of each recording, and how far to trust them."""

    segments: list[list[Segment]]
    """The segments of each recording in order, from its first sample to its last."""
    segmenter: str
    """The name of the segmenter that was used."""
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
    progress: Progress = no_progress,
) -> Segmentation:
    """Splits recordings into named skills. Their number is found, unless given as `skills`."""
    check_counts(seed, skills, None, use_labels)
    tracks = [Track.of(take) for take in demonstration_takes(recordings)]
    require_pose_or_labels(recordings[0], use_labels)
    for track in tracks:
        require_action(track)
    whole, tracks = tracks, [track.standard for track in tracks]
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
            found = found if skills else with_insertions(whole, found)
        disagreement = _disagreement(tracks) if segmenter == "bng-irl" else []
    progress("segmenting", 1.0)

    by_label: dict[int, list[Piece]] = {}
    pieces = list(map(pieces_of, tracks, found))
    for stretches, own in zip(found, pieces, strict=True):
        for stretch, piece in zip(stretches, own, strict=True):
            by_label.setdefault(stretch.label, []).append(piece)
    called = [words[label] if words else name_of(by_label[label], recogniser) for label in by_label]
    called = called if use_labels else titles(called, list(by_label.values()))
    names = {
        label: f"{n} {title}"
        for n, (label, title) in enumerate(zip(by_label, called, strict=True), 1)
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


def _disagreement(tracks: Sequence[Track]) -> list[str]:
    """A note on each group of tracks whose solution differs from the commonest."""
    usual, *others = sorted(group(tracks), key=len, reverse=True)
    names = [", ".join(tracks[index].even.name for index in each) for each in (usual, *others)]
    return [
        f"{name} disagrees with {names[0]}: it takes another route. `learn` makes a branch of "
        "that; if it went wrong, leave it out."
        for name in names[1:]
    ]


def _uncertainty(
    recordings: Sequence[Recording], found: Split, segments: list[list[Segment]]
) -> list[str]:
    """Notes on boundaries that may not exist, or whose time is uncertain."""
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
