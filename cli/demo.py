"""The `demo` command."""

from __future__ import annotations

import contextlib
import sys
import webbrowser
from pathlib import Path
from textwrap import indent
from typing import TYPE_CHECKING, Annotated

import typer

from .. import engine
from ..engine import Executor, Result, RunLog
from ..engine.timing import Pacer
from ..model import Task
from ..recordings import read_log
from .keyboard import read_line
from .options import Arm, Host, Port, View, warn_unless
from .output import progress_bar, say, tell
from .viewing import serving

if TYPE_CHECKING:
    from ..viewer import Viewer

WATCHED_SPEED = 3.0
"""The simulation runs at most this many times faster than real time while the page shows it."""
OFFER_TIMEOUT_S = 10.0
"""Timeout for an answer to the offer of the page, and then for the browser to open it."""


def demo(
    context: typer.Context,
    scene: Annotated[
        str, typer.Argument(help="box-lock, pick-place, sorting, stack, assembly, cap or box-push.")
    ] = "box-lock",
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Where the task, recordings and report go."
        ),
    ] = Path("kinetree-demo"),
    animation: Annotated[
        Path | None, typer.Option(metavar="FILE.gif", help="Film the robot recovering unaided.")
    ] = None,
    arm: Arm = None,
    view: View = False,
    host: Host = "127.0.0.1",
    port: Port = None,
) -> None:
    """Teach, refine, fail, ask, learn and recover, in the simulated cell."""
    from ..sim import Cell
    from ..sim.animation import Animation
    from ..sim.story import Chapter, Story, Trial
    from ..viewer import write_report

    offered = not view and _offer_page()
    view = view or offered
    warn_unless(context, view, "without --view", "host", "port")
    film, logs, goals_met = Animation(), list[Path](), list[bool]()
    viewer: Viewer | None = None

    def watch(title: str, executor: Executor) -> None:
        """Attaches the page, the run log and the animation to a run that is about to start."""
        nonlocal viewer
        cell = executor.robot
        assert isinstance(cell, Cell)
        if view:
            first = viewer is None
            viewer = viewer or stack.enter_context(serving(executor.task, host, port))
            viewer.show(executor, title)
            if first and offered:
                webbrowser.open(viewer.url)
                viewer.opened.wait(OFFER_TIMEOUT_S)
            pacer = Pacer(cell.period_s / WATCHED_SPEED)
            executor.listeners.append(lambda _: pacer.wait())
        if story.in_last_chapter:
            logs.append(output / f"{title}.mcap")
            logs[-1].unlink(missing_ok=True)
            executor.listeners.append(open_logs.enter_context(RunLog(logs[-1], scene)))
            if animation is not None:
                executor.listeners.append(lambda _: film.film(cell, f"Recovering from {title}"))

    with contextlib.ExitStack() as stack:
        with progress_bar() as progress, contextlib.ExitStack() as open_logs:
            for part in (story := Story(scene, output, progress=progress, watch=watch, arm=arm)):
                match part:
                    case Chapter(title):
                        say()
                        say(f"{title}.", "bold")
                        goals_met.clear()
                    case Task():
                        print(indent(engine.show(part), "  "))
                    case Trial(title, result, met):
                        goals_met.append(met)
                        say(
                            f"  {title}: {_story_of(result, met, title == 'supervised')}",
                            "green" if met else "red",
                        )
        write_report(
            story.task,
            [read_log(log) for log in logs],
            output / "report.html",
            folder=output / "task",
        )
        if animation is not None:
            film.save(animation)
        say()
        say(f"The task is in {output / 'task'}. To watch it run:")
        robot = f"sim:{scene}" + f" --arm {arm}" * bool(arm)
        say(f"  kinetree run {output / 'task'} --robot {robot} --fault {title} --view --paused")
        say(
            f"Open {output / 'report.html'} to see what it learned, and to replay that in 3D.",
            "bold",
        )
    raise typer.Exit(0 if all(goals_met) else 1)


def _story_of(result: Result, goal_met: bool, supervised: bool) -> str:
    """A run in one line: its first alarm, what came of it, and whether the goal was met."""
    alarms, parts = result.anomalies, []
    if any(event.what == "taught" for event in result.events):
        parts += [each.message.rpartition(", for ")[0] or each.message for each in alarms[:1]]
        parts.append("asks, and learns" if alarms and not supervised else "learns from it")
    elif result.recoveries:
        first = result.recoveries[0]
        parts.append(f"recognised in {first.skill}; takes its {first.message}")
    elif alarms:
        parts.append(f"{alarms[0].skill}: {alarms[0].message}")
    return "; ".join([*parts, f"goal {'met' if goal_met else 'not met'}"])


def _offer_page() -> bool:
    """Asks at the terminal whether to open the page. No terminal, or no answer, means no."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    tell(
        "Watch it in 3D in your browser? "
        f"Enter says yes; n or {OFFER_TIMEOUT_S:g} s of silence, no.",
        "bold",
    )
    return read_line(OFFER_TIMEOUT_S).lower() in ("\n", "y\n", "yes\n")
