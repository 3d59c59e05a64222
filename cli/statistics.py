"""The `stats` and `compare` commands, which work on many runs."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import stats as statistics
from ..model import RecordingError, TaskError, history, load_task
from ..model.describing.changes import changes
from ..model.text.wording import counted
from ..stats.trends import FEWEST_BINS
from .options import Files, Json, Map, Rate, Scheduler, TaskFolder, Urdf
from .output import complain, print_json, print_table, progress_bar, say, tell
from .reading import Reader, files_in

MOST_LISTED = 5
"""How many stops, groups of unknown alarms or unreadable logs `stats` prints."""
_UNITS = {"time": " s", "force": " N", "score": ""}


def stats(
    task: TaskFolder,
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Run logs; also folders and patterns.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Also write charts.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Summarise many runs: success rate, cycle times, causes of stops, and drift."""
    loaded = load_task(task)
    with progress_bar() as progress:
        summary = statistics.summarise(
            loaded, files_in(logs), scheduler=scheduler, progress=progress
        )
    if not summary.runs:
        raise RecordingError("\n".join(each.reason for each in summary.unreadable[:MOST_LISTED]))
    for each in summary.unreadable:
        tell(f"Warning: {each.reason}", "yellow")
    (print_json if as_json else lambda found: _print_stats(found, task))(summary.described())
    if output is not None:
        from ..viewer.charts import write_charts

        write_charts(summary, output)


def compare(
    task: TaskFolder,
    files: Files,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="REVISION",
            help="A revision's number, or another task folder. By default the previous revision.",
        ),
    ] = None,
    scheduler: Scheduler = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Replay past runs against this revision and an older one, and list what differs."""
    new, number = load_task(task), history(task)[-1].number
    if against is None and number == 1:
        raise TaskError(f"{task} has only one revision. Give another task with --against.")
    if against is None or against.isdecimal():
        old = load_task(task, revision=int(against or number - 1))
    else:
        old = load_task(against)
    read = Reader(rate, mapping, urdf, new).quietly
    with progress_bar() as progress:
        runs, differences, unreadable = statistics.compare(
            old, new, files_in(files), read=read, scheduler=scheduler, progress=progress
        )
    differing = len({each.file for each in differences})
    if as_json:
        print_json(
            {
                "runs": runs,
                "differing": differing,
                "differences": [each._asdict() for each in differences],
                "unreadable": [each._asdict() for each in unreadable],
            }
        )
    else:
        names = {each.id: each.name for each in (*old.skills, *new.skills)}
        for change in changes(old, new):
            where = names.get(change.skill, "start")
            say(f"{where}, {change.what}: {change.before or 'none'} → {change.after or 'none'}")
        for each in differences:
            say(f"{each.file} at {each.t:.2f} s", "bold")
            say(f"  was: {each.old}")
            say(f"  now: {each.new}", "yellow")
        say(f"{differing} of {counted(runs, 'run')} would be judged differently.", "bold")
    for failure in unreadable:
        complain(failure.reason)
    raise typer.Exit(2 if unreadable else 1 if differences else 0)


def _print_stats(found: dict[str, Any], task: Path) -> None:
    say(f"{found['succeeded']} of {counted(found['runs'], 'run')} succeeded.", "bold")
    if found["cycle"] is not None:
        say(
            f"A cycle takes {found['cycle']:.1f} s, and the longest {found['longest_cycle']:.1f} s."
        )
    say()
    print_table(
        ("skill", "runs", "time", "alarms", "recoveries"),
        (
            (
                each["skill"],
                each["runs"],
                "" if each["duration"] is None else f"{each['duration']:.2f} s",
                ", ".join(f"{count} {kind}" for kind, count in each["kinds"].items()),
                each["recoveries"] or "",
            )
            for each in found["skills"]
        ),
    )
    if found["stops"]:
        _heading("What stops it most")
        print_table(
            ("skill", "cause", "times", "runs ended", "delay"),
            (
                (s["skill"], s["cause"], s["count"], s["runs_ended"], f"{s['delay']:.0f} s")
                for s in found["stops"][:MOST_LISTED]
            ),
        )
        _say_what_is_left(found["stops"], "more cause")
    steady = (
        "Nothing is seen to drift."
        if found["runs"] >= FEWEST_BINS
        else "It takes more runs to see a drift."
    )
    _heading("What drifts" if found["drifts"] else steady)
    for each in found["drifts"]:
        unit = _UNITS[each["quantity"]]
        say(
            f"  {each['skill']}: its {each['quantity']} was {each['before']:.2f}{unit}, and is "
            f"{each['lately']:.2f}{unit} in the last {each['passes']} passes.",
            "yellow",
        )
    if found["unknown"]:
        _heading("Unknown alarms, with the one of each group to teach")
    for each in found["unknown"][:MOST_LISTED]:
        say(f"  {each['count']} in {', '.join(each['skills'])}, such as: {each['message']}")
        words = shlex.join(["kinetree", "teach", str(task), each["file"]])
        say(f"    {words} --at {each['t']:.2f} --kind NAME --demo FILE")
    _say_what_is_left(found["unknown"], "more group")


def _say_what_is_left(listed: list[object], noun: str) -> None:
    if len(listed) > MOST_LISTED:
        say(f"  And {counted(len(listed) - MOST_LISTED, noun)}, which --json lists.")


def _heading(text: str) -> None:
    say()
    say(text, "bold")
