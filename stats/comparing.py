"""Replaying past runs against two revisions of a task."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..engine import Result, check
from ..model import Recording, Task
from ..model.arguments import expect
from ..model.files import StrPath
from ..model.frozen import Progress, no_progress
from ..model.measurements.events import Event
from ..recordings import read_recordings
from .spreading import Failure, spread

SAME_MOMENT_S = 1.0
"""Alarms of two revisions this close are one alarm; a recovery this soon after one answers it."""

Read = Callable[[Path], list[Recording]]


class Difference(NamedTuple):
    """What the `old` and the `new` revision each make of the moment `t` (in s) of one run."""

    file: str
    t: float
    old: str
    new: str


class Comparison(NamedTuple):
    """The number of runs replayed, the differences found, and the files that gave no result."""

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
    progress: Progress = no_progress,
) -> Comparison:
    """Replays `files` against two tasks, and lists differing alarms, kinds, branches and outcomes.

    `read` gives the recordings in a file. By default the mapping of `new` is used. The work is done
    on the local cores, or on the Dask cluster at `scheduler`.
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
    """The time in s, the old verdict and the new verdict, wherever two replays disagree."""
    unmatched = after.anomalies
    for alarm in before.anomalies:
        same = min(unmatched, key=lambda each: abs(each.t - alarm.t), default=None)
        if same is None or abs(same.t - alarm.t) > SAME_MOMENT_S:
            yield alarm.t, _describe_alarm(alarm), "no alarm"
            continue
        unmatched.remove(same)
        if (was := _describe_response(alarm, before)) != (now := _describe_response(same, after)):
            yield alarm.t, f"{alarm.skill}: {was}", f"{same.skill}: {now}"
    yield from ((alarm.t, "no alarm", _describe_alarm(alarm)) for alarm in unmatched)

    for first, second in zip(_branches(before, old), _branches(after, new), strict=False):
        if first[0] != second[0]:
            yield second[1].t, f"goes on with {first[1].skill}", f"goes on with {second[1].skill}"
            break
    if before.succeeded != after.succeeded:
        yield after.duration_s, before.outcome, after.outcome


def _describe_alarm(alarm: Event) -> str:
    return f"{alarm.skill}: {alarm.message} ({alarm.kind})"


def _describe_response(alarm: Event, result: Result) -> str:
    """An alarm's kind and the tree's response to it, in words."""
    responses = (e.message for e in result.recoveries if 0 <= e.t - alarm.t <= SAME_MOMENT_S)
    return f"{alarm.kind}, and it {next((f'takes the {each}' for each in responses), 'asks')}"


def _branches(result: Result, task: Task) -> Iterator[tuple[int, Event]]:
    """The first skill after each decision: its id, which renaming keeps, and its start event."""
    decided = False
    for event in result.events:
        if decided and event.what == "started":
            yield task.skill(event.skill).id, event
        decided = event.what == "decision" or (decided and event.what != "started")
