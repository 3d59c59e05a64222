"""Printing. Results go to standard output; progress and errors go to standard error."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Sequence

import rich.progress
from rich.console import Console
from rich.markup import escape
from rich.table import Table
from rich.text import Text

from ..engine import Result
from ..model import Task
from ..model.describing.advice import standing
from ..model.frozen import Progress
from ..model.text.encoding import printable
from ..model.text.wording import counted


def say(text: str = "", style: str | None = None) -> None:
    """Prints one line of results to standard output.

    Control characters are made harmless, so that a name cannot begin a new line or send codes to
    the terminal.
    """
    Console(soft_wrap=True).print(Text(printable(text), style or ""))


def tell(text: str, style: str | None = None, end: str = "\n") -> None:
    """Prints a prompt or a notice to standard error, apart from the results."""
    Console(stderr=True, soft_wrap=True).print(Text(printable(text), style or ""), end=end)


def warn(file: object, warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {file}: {warning}", "yellow")


def complain(text: str) -> None:
    """Prints an error. Lines after the first are indented, so none can pass for other output."""
    text = "\n  ".join(map(printable, text.split("\n")))
    Console(stderr=True, soft_wrap=True).print(Text.assemble(("Error: ", "bold red"), text))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, padding=(0, 0, 0, 2))
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    Console().print(table)


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yields a `progress` callback that draws a bar on standard error, if that is a terminal."""
    console = Console(stderr=True)
    bars = rich.progress.Progress(console=console, transient=True, disable=not console.is_terminal)
    bar = bars.add_task("")

    def advance(work: str, done: float) -> None:
        bars.update(bar, description=escape(printable(work)), completed=100 * done)
        # The bar shows only while there is work, so that results can be printed in between.
        if console.is_terminal:
            (bars.start if done < 1 else bars.stop)()

    try:
        yield advance
    finally:
        advance("", 1.0)


def print_skills(task: Task) -> None:
    """Prints a task's skills, solutions, forks, variants and warnings, and what to teach next."""
    print_table(
        ("skill", "frame", "motion", "monitor", "time", "notices"),
        (
            (
                skill.name,
                skill.frame_name,
                skill.motion_name if task.has_pose else "none",
                skill.monitor_name,
                f"{skill.path.duration_s:.1f} s" if skill.motion.shown else "",
                _newtons(skill.noticed_n),
            )
            for skill in task.skills
        ),
    )
    for number, solution in enumerate(task.solutions if task.forks else (), 1):
        say(f"Solution {number}: {', '.join(task.takes[each].recording.name for each in solution)}")
    if task.forks and len(task.solutions) > 1 and len(task.lessons) == 1:
        say("If they are meant as one solution, learn again with --solutions 1.")
    for fork in task.forks:
        say(f"After {task.skill(fork.source).name}:" if fork.source else "At the start:")
        for target in task.graph.targets[fork.source]:
            say(f"  {task.describe_branch(fork.source, target)}")
    for skill in task.skills:
        if skill.variants:
            say(f"The variants of {skill.name}: {', '.join(skill.variants)}")
        for warning in skill.warnings:
            say(f"Warning about {skill.name}: {warning}.", "yellow")
    for warning in task.warnings:
        say(warning, "yellow")
    if watched := sorted((s for s in task.flow if s.noticed_n), key=lambda s: s.noticed_n or 0.0):
        extremes = dict.fromkeys(
            f"{_newtons(s.noticed_n)} in {s.name}" for s in (watched[0], watched[-1])
        )
        say(
            f"The monitor notices pushes from about {', and '.join(extremes)}. It aims at false "
            f"alarms in {100 * task.false_alarm_rate:g}% of good runs."
        )
    for line in standing(task)[len(task.lessons) == 1 :] if task.has_pose else ():
        say(line)


def _newtons(force_n: float | None) -> str:
    return "" if force_n is None else f"{force_n:.{0 if force_n >= 2 else 1}f} N"


def print_result(result: Result) -> None:
    """Prints a run's skills and findings in time order, and then its outcome."""
    lines = _findings(result) + [(visit.start_s, visit.skill, "") for visit in result.skills]
    for t, text, style in sorted(lines, key=lambda line: line[0]):
        say(f"{t:8.2f} s  {text}", style)
    outcome, style = result.outcome, "green" if result.succeeded else "red"
    if result.succeeded and result.anomalies:
        outcome, style = f"{outcome}, after {counted(len(result.anomalies), 'alarm')}", "yellow"
    if result.skipped:
        outcome += f", with {len(result.skipped)} skipped"
    if result.unsaved:
        outcome += f". Not saved: {'; '.join(each.what for each in result.unsaved)}"
        style = "red"
    say(f"{result.duration_s:8.2f} s  {outcome}", style)


def _findings(result: Result) -> list[tuple[float, str, str]]:
    """The time in s, the text and the style of a line for each of a run's findings."""
    lines = [
        (start, f"  unfamiliar until {end:.2f} s", "yellow") for start, end in result.unfamiliar
    ]
    for event in result.events:
        if event.what == "anomaly":
            lines.append((event.t, f"  {event.skill}: {event.message} ({event.kind})", "red"))
        elif event.what == "recovery":
            lines.append(
                (
                    event.t,
                    f"  switches to {event.kind}"
                    if event.message == "switch"
                    else f"  takes the {event.message} for {event.kind}",
                    "cyan",
                )
            )
        elif event.what == "decision":
            lines.append((event.t, f"  {event.message}", "cyan"))
        elif event.what == "taught":
            lines.append((event.t, f"  learned: {event.message}", "cyan"))
    return sorted(lines, key=lambda line: line[0])


def interval_json(skill: str, start_s: float, end_s: float) -> dict[str, object]:
    """A skill's time interval as JSON, in s."""
    return {"skill": skill, "start": round(start_s, 6), "end": round(end_s, 6)}


def findings_json(result: Result) -> dict[str, object]:
    """The JSON keys that `run` and `check` share."""
    return {
        "skills": [interval_json(*visit) for visit in result.skills],
        "anomalies": [
            {
                "t": round(each.t, 6),
                "skill": each.skill,
                "kind": each.kind,
                "channels": each.channels,
                "message": each.message,
            }
            for each in result.anomalies
        ],
        "decisions": [
            {"t": round(each.t, 6), "skill": each.skill, "branch": each.message}
            for each in result.decisions
        ],
        "unfamiliar": [
            {"start": round(start, 6), "end": round(end, 6)} for start, end in result.unfamiliar
        ],
    }
