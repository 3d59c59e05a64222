"""The order of the checks. Each is made only if those before have shown that it is safe."""

from collections.abc import Iterator

from ..engine.signals import unwinding_on_signals
from ..model import RobotError
from ..model.errors import Halt
from . import handling, moving
from .findings import UNCHECKED, Assistant, Finding, Setup
from .listening import listen
from .probe import Probe
from .pushing import sign_and_axes

PUSHING = "Will you push the tool by hand, three times?"
MOVES = (
    "May the tool move? It goes up to 3 cm each way and tilts by 17°, slowly. Clear 10 cm "
    "around it, and keep the emergency stop in your hand."
)
FREEING = "May the arm be freed for hand-guiding? Stand ready to catch it, but do not touch it yet."
GRIPPING = "May the gripper close? Put something firm between its fingers, and keep yours out."


def examine(setup: Setup, assistant: Assistant) -> Iterator[Finding]:
    """Listens first. Nothing is sent to the robot unless the assistant agrees."""
    try:
        with unwinding_on_signals():
            yield from _in_order(setup, assistant)
    except (Halt, RobotError) as error:
        yield Finding("stopped", str(error), "Mend what is said above, and run this again.")


def _in_order(setup: Setup, assistant: Assistant) -> Iterator[Finding]:
    yield from (heard := list(listen(setup)))
    seen = setup.robot.read()
    if any(each.change for each in heard if each.subject == "rest"):
        return
    is_felt = False
    by_the_sensor = setup.stiff_arm is not None or setup.settings.get("target.yields_to_sensor")
    if seen.wrench is not None and assistant.agrees(PUSHING):
        yield (wrench := sign_and_axes(setup, assistant))
        is_felt = not wrench.change
    elif seen.wrench is not None:
        yield Finding("wrench", UNCHECKED)
    if by_the_sensor and not is_felt:
        change = "This arm moves by its wrench, so that must be checked and right first."
        yield Finding("moves", "none were made", change)
        return
    if not assistant.agrees(MOVES):
        yield Finding("moves, gripper and hand-guiding", UNCHECKED)
        return
    is_weighed = True
    with (probe := Probe(setup.robot, setup.limits)).moving():
        for finding in _moves(probe, setup, is_felt):
            yield finding
            if finding.change and finding.subject != "tool's weight":
                return
            is_weighed = not finding.change
    if seen.gripper is not None and assistant.agrees(GRIPPING):
        with probe.moving():
            yield handling.gripping(probe)
    elif seen.gripper is not None:
        yield Finding("gripper", UNCHECKED)
    may_be_freed = (is_weighed or not by_the_sensor) and assistant.agrees(FREEING)
    yield handling.guiding(setup, assistant) if may_be_freed else Finding("hand-guiding", UNCHECKED)


def _moves(probe: Probe, setup: Setup, is_felt: bool) -> Iterator[Finding]:
    yield from moving.creep(probe)
    yield moving.lag(probe)
    yield moving.commanded_force(probe, setup)
    if is_felt:
        yield moving.weight(probe, setup)
