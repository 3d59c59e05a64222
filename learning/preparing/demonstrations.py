"""From the demonstrations to the takes of a task, and its first lesson."""

from collections.abc import Sequence
from itertools import groupby

from msgspec.structs import replace

from ...fitting.takes import demonstration_takes
from ...fitting.track import Track, require_action
from ...model import Recording, RecordingError, Task
from ...model.tasks.lessons import Fumble, Initial, Suspect, Take
from .botched import suspects
from .fumbles import fumbles, nudges, undisturbed, without
from .options import check_options, check_suitable


def prepare(
    demonstrations: Sequence[Recording],
    options: Initial,
    *,
    name: str,
    use_labels: bool,
    size_m: float | None,
    contact_n: float | None,
    seed: int,
) -> tuple[Task, Initial]:
    """Checks the input, zeroes the sensors, finds the scale, and leaves out what went wrong.

    Returns a task with the takes alone, and `options` with the recordings to learn from filled in.
    """
    check_options(options, use_labels=use_labels, size_m=size_m, contact_n=contact_n, seed=seed)
    takes = demonstration_takes(demonstrations, size_m=size_m, contact_n=contact_n)
    check_suitable(options, demonstrations[0], len(takes), use_labels=use_labels)
    labels = labels_of(demonstrations) if use_labels else ()
    for track in (tracks := [Track.of(take) for take in takes]):
        require_action(track)
    may_differ = use_labels or options.solutions or options.motion in ("hsmm", "touch")
    takes, fumbled, spoilt = (takes, (), ()) if may_differ else _without_fumbles(takes)
    tracks = [Track.of(take) for take in takes[: len(tracks)]]
    suspected = spoilt or (tuple(suspects(tracks)) if len(tracks) > 2 and not may_differ else ())
    left_out = {each.recording for each in suspected if each.left_out}
    kept = tuple(index for index in range(len(tracks)) if index not in left_out)
    lesson = replace(options, recordings=kept, labels=labels, suspects=suspected, fumbles=fumbled)
    return Task(name, seed, takes, (), (), ()), lesson


def _without_fumbles(
    takes: Sequence[Take],
) -> tuple[tuple[Take, ...], tuple[Fumble, ...], tuple[Suspect, ...]]:
    """The takes without their fumbles, followed by those that had some as they were shown. Then
    what was taken out, and the takes that cannot be mended."""
    mended, found, spoilt = list(takes), list[Fumble](), list[Suspect]()
    tracks = [Track.of(take) for take in takes]
    for index, (cuts, nudged) in enumerate(zip(fumbles(tracks), nudges(tracks), strict=True)):
        if tipped := next((each for each in nudged if each.tipped), None):
            words = f"it tips {tipped.object} over at {tipped.began_s:.1f} s"
            spoilt.append(Suspect(index, words, left_out=True))
        elif rough := next((each for each in cuts if not each.clean), None):
            words = f"it has to grasp again, at {rough.end_s:.1f} s"
            spoilt.append(Suspect(index, words, left_out=True))
        elif cuts or nudged:
            spans = [(c.start_s, c.end_s, "") for c in cuts]
            spans += [(each.began_s, each.grasped_s, each.object) for each in nudged]
            found += [Fumble(index, len(mended), round(a, 2), round(b, 2), n) for a, b, n in spans]
            recording = without(undisturbed(takes[index].recording, nudged), cuts)
            mended[index] = replace(takes[index], recording=recording)
            mended.append(takes[index])
    return tuple(mended), tuple(found), tuple(spoilt)


def labels_of(recordings: Sequence[Recording]) -> tuple[tuple[tuple[str, float], ...], ...]:
    """For each recording, the label and end time of each stretch, in s.

    Rows without a label go to the stretch before.
    """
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
