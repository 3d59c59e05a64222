"""Replaying past runs against two revisions of a task."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..engine import Result, check
from ..model import Recording, Task
from ..model.arguments import expect
from ..model.events import Event
from ..model.files import StrPath
from ..model.frozen import Progress, unwatched
from ..recordings import read_recordings
from .spreading import Failure, spread

SAME_MOMENT_S = 1.0
"""Alarms of the two revisions that are no further apart than this are the same alarm."""

Read = Callable[[Path], list[Recording]]


class Difference(NamedTuple):
    """One thing in one run that the two revisions judge differently, in words."""

    file: str
    t: float
    old: str
    new: str


class Comparison(NamedTuple):
    runs: int
    differences: list[Difference]
    unreadable: list[Failure]


def compare(
    old: Task,
    new: Task,
    files: Iterable[StrPath],
    *,
    read: Read | None = None,
    scheduler: str | None = None,
    progress: Progress = unwatched,
) -> Comparison:
    """Where the runs in `files` get other alarms, kinds, branches or outcomes from `new`.

    `read` gives the recordings in a file. By default the task's own mapping is used.
    """
    expect(old, Task)
    expect(new, Task)
    paths, runs = list(map(Path, files)), 0
    work = partial(_compare_file, old, new, read or partial(read_recordings, task=new))
    differences, unreadable = list[Difference](), list[Failure]()
    for count, (path, found) in enumerate(zip(paths, spread(work, paths, scheduler), strict=True)):
        if isinstance(found, Failure):
            unreadable.append(found)
        else:
            runs += found[0]
            absolute = str(path.absolute())
            differences += [d._replace(file=d.file.replace(absolute, str(path))) for d in found[1]]
        progress("replaying", (count + 1) / len(paths))
    return Comparison(runs, differences, unreadable)


def _compare_file(old: Task, new: Task, read: Read, file: Path) -> tuple[int, list[Difference]]:
    recordings = read(file)
    return len(recordings), [
        Difference(each.name, round(t, 3), before, after)
        for each in recordings
        for t, before, after in sorted(_differences(check(old, each), check(new, each), old, new))
    ]


def _differences(
    before: Result, after: Result, old: Task, new: Task
) -> Iterator[tuple[float, str, str]]:
    left = after.anomalies
    for alarm in before.anomalies:
        same = min(left, key=lambda each: abs(each.t - alarm.t), default=None)
        if same is None or abs(same.t - alarm.t) > SAME_MOMENT_S:
            yield alarm.t, _in_words(alarm), "no alarm"
            continue
        left.remove(same)
        if (was := _answered(alarm, before)) != (now := _answered(same, after)):
            yield alarm.t, f"{alarm.skill}: {was}", f"{same.skill}: {now}"
    yield from ((alarm.t, "no alarm", _in_words(alarm)) for alarm in left)

    for first, second in zip(_branches(before, old), _branches(after, new), strict=False):
        if first[0] != second[0]:
            yield second[1].t, f"goes on with {first[1].skill}", f"goes on with {second[1].skill}"
            break
    if before.succeeded != after.succeeded:
        yield after.duration_s, before.outcome, after.outcome


def _in_words(alarm: Event) -> str:
    return f"{alarm.skill}: {alarm.message} ({alarm.kind})"


def _answered(alarm: Event, result: Result) -> str:
    """Its kind, and what the tree does about it."""
    answers = (e.message for e in result.recoveries if 0 <= e.t - alarm.t <= SAME_MOMENT_S)
    return f"{alarm.kind}, and it {next((f'takes the {way}' for way in answers), 'asks')}"


def _branches(result: Result, task: Task) -> Iterator[tuple[int, Event]]:
    """The first skill after each decision, by its number, which a new name leaves as it is."""
    decided = False
    for event in result.events:
        if decided and event.what == "started":
            yield task.skill(event.skill).id, event
        decided = event.what == "decision" or (decided and event.what != "started")
