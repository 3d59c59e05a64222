"""The order of the doctor's checks. Each is made only if the earlier ones found that it is safe."""

from collections.abc import Iterator

from ..engine.signals import unwinding_on_signals
from ..model import RobotError
from ..model.errors import Halt
from . import handling, moving
from .findings import UNCHECKED, Assistant, Finding, Setup
from .listening import listen
from .probe import Probe
from .pushing import sign_and_axes

ASK_TO_PUSH = "Will you push the tool by hand, three times?"
ASK_TO_MOVE = (
    "May the tool move? It goes up to 3 cm each way and tilts by 17°, slowly. Clear 10 cm "
    "around it, and keep the emergency stop in your hand."
)
ASK_TO_FREE = (
    "May the arm be freed for hand-guiding? Stand ready to catch it, but do not touch it yet."
)
ASK_TO_GRIP = "May the gripper close? Put something firm between its fingers, and keep yours out."


def examine(setup: Setup, assistant: Assistant) -> Iterator[Finding]:
    """Checks a set-up, and yields each finding.

    The first checks only read the sensors. Nothing is sent to the robot unless the assistant
    agrees.
    """
    try:
        with unwinding_on_signals():
            yield from _in_order(setup, assistant)
    except (Halt, RobotError) as error:
        yield Finding("stopped", str(error), "Mend what is said above, and run this again.")


def _in_order(setup: Setup, assistant: Assistant) -> Iterator[Finding]:
    yield from (passive_findings := list(listen(setup)))
    seen = setup.robot.read()
    if any(each.change for each in passive_findings if each.subject == "rest"):
        return
    wrench_is_right = False
    moves_by_wrench = setup.stiff_arm is not None or setup.settings.get("target.yields_to_sensor")
    if seen.wrench is not None and assistant.agrees(ASK_TO_PUSH):
        yield (wrench := sign_and_axes(setup, assistant))
        wrench_is_right = not wrench.change
    elif seen.wrench is not None:
        yield Finding("wrench", UNCHECKED)
    if moves_by_wrench and not wrench_is_right:
        change = "This arm moves by its wrench, so that must be checked and right first."
        yield Finding("moves", "none were made", change)
        return
    if not assistant.agrees(ASK_TO_MOVE):
        yield Finding("moves, gripper and hand-guiding", UNCHECKED)
        return
    weight_is_right = True
    with (probe := Probe(setup.robot, setup.limits)).moving():
        for finding in _moves(probe, setup, wrench_is_right):
            yield finding
            if finding.change and finding.subject != "tool's weight":
                return
            weight_is_right = not finding.change
    if seen.gripper is not None and assistant.agrees(ASK_TO_GRIP):
        with probe.moving():
            yield handling.gripping(probe)
    elif seen.gripper is not None:
        yield Finding("gripper", UNCHECKED)
    may_be_freed = (weight_is_right or not moves_by_wrench) and assistant.agrees(ASK_TO_FREE)
    yield handling.guiding(setup, assistant) if may_be_freed else Finding("hand-guiding", UNCHECKED)


def _moves(probe: Probe, setup: Setup, wrench_is_right: bool) -> Iterator[Finding]:
    yield from moving.creep(probe)
    yield moving.lag(probe)
    yield moving.commanded_force(probe, setup)
    if wrench_is_right:
        yield moving.weight(probe, setup)
