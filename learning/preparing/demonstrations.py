"""From the demonstrations to the takes of a task, and its first lesson."""

from collections.abc import Sequence
from itertools import groupby

from msgspec.structs import replace

from ...fitting.takes import demonstration_takes
from ...fitting.track import Track, require_action
from ...model import Recording, RecordingError, Task
from ...model.lessons import Initial
from .botched import suspects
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
    """Checks the input, zeroes the sensors, finds the scale, and looks for a botched demonstration.

    Returns a task with the takes alone, and `options` with the recordings to learn from filled in.
    """
    check_options(options, use_labels=use_labels, size_m=size_m, contact_n=contact_n, seed=seed)
    takes = demonstration_takes(demonstrations, size_m=size_m, contact_n=contact_n)
    check_suitable(options, demonstrations[0], len(takes), use_labels=use_labels)
    labels = labels_of(demonstrations) if use_labels else ()
    for track in (tracks := [Track.of(take) for take in takes]):
        require_action(track)
    may_differ = use_labels or options.solutions or options.motion in ("hsmm", "touch")
    suspected = tuple(suspects(tracks)) if len(takes) > 2 and not may_differ else ()
    left_out = {each.recording for each in suspected if each.left_out}
    kept = tuple(index for index in range(len(takes)) if index not in left_out)
    lesson = replace(options, recordings=kept, labels=labels, suspects=suspected)
    return Task(name, seed, takes, (), (), ()), lesson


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
