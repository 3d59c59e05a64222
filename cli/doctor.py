"""The `doctor` command."""

from collections.abc import Iterator
from typing import Annotated

import typer

from ..doctor import Assistant, Finding, Setup, examine
from ..doctor.findings import UNCHECKED
from ..engine import Limits
from ..model.frozen import Array
from .options import Arm, ConfigFile, Json, ros_args
from .output import print_json, say, tell
from .robots import Rig, open_rig
from .terminal import ask, terminating_like_ctrl_c


class TerminalAssistant(Assistant):
    """The person at the terminal, who permits each motion and pushes or guides the tool."""

    def agrees(self, question: str) -> bool:
        try:
            return ask(f"{question} Type yes").lower() in ("yes", "y")
        except EOFError:
            tell("")
            return False

    def push(self, words: str, direction: Array) -> Iterator[None]:
        return self.guide(words)

    def guide(self, words: str) -> Iterator[None]:
        tell(words, "bold")
        return iter(())


def doctor(
    context: typer.Context,
    robot: Annotated[str, typer.Option(help="ros, franka:ADDRESS or sim:SCENE.")],
    config: ConfigFile = None,
    arm: Arm = None,
    as_json: Json = False,
) -> None:
    """Check a new set-up, and say what to change. It asks before anything moves."""
    findings = []
    with (
        open_rig(robot, config=config, arm=arm, ros_args=ros_args(context)) as rig,
        terminating_like_ctrl_c(),
    ):
        for finding in _findings(rig):
            findings.append(finding)
            mark, style = ("CHANGE", "red") if finding.change else ("ok", None)
            if finding.found == UNCHECKED:
                mark, style = "?", "yellow"
            line = f"{mark:6} {finding.subject}: {finding.found}. {finding.change}".rstrip()
            (tell if as_json else say)(line, style)
    if as_json:
        print_json({"findings": [each._asdict() for each in findings]})
    raise typer.Exit(int(any(each.change for each in findings)))


def _findings(rig: Rig) -> Iterator[Finding]:
    """Checks the ROS topics, if there are any, and then the robot unless they have problems."""
    setup = Setup(rig.robot, rig.limits or Limits())
    assistant: Assistant = TerminalAssistant()
    if (link := rig.link) is not None:
        from ..ros.config import parameters_of
        from ..ros.preflight import problems, warnings

        if found := problems(link.node, link.arm):
            yield from (Finding("ROS", *_split_problem(problem)) for problem in found)
            return
        yield Finding("ROS", "every topic is there, in its frame, and has its listener")
        yield from (Finding("ROS", *_split_problem(each)) for each in warnings(link.arm))
        yield from (Finding(name, UNCHECKED) for name in link.arm.controller.unchecked)
        stiff_arm = link.arm if link.config.admittance.enabled else None
        setup = setup._replace(stiff_arm=stiff_arm, settings=parameters_of(link.config))
    elif rig.cell is not None:
        from ..sim.assistant import ScriptedAssistant

        assistant = ScriptedAssistant(rig.cell)
    yield from examine(setup, assistant)


def _split_problem(problem: str) -> tuple[str, str]:
    """Splits a message at its first full stop, into what is wrong and what to change."""
    found, _, change = problem.partition(". ")
    return found, change or "Correct that."
