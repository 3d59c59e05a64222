"""The doctor, with each known mistake put back between it and a simulated arm."""

import numpy as np
import pytest
from msgspec.structs import replace

from kinetree.doctor import Setup, examine
from kinetree.doctor.listening import listen
from kinetree.engine import Limits, Robot
from kinetree.model import Command, RobotError
from kinetree.model.measurements.tool import ToolWeight
from kinetree.ros import frames
from kinetree.ros.config import configured, parameters_of, read_parameters
from kinetree.sim import open_cell
from kinetree.sim.assistant import ScriptedAssistant

CRISP = read_parameters("crisp")


class Wired(Robot):
    """A cell behind a controller that works as the preset says, where kinetree is `told` else."""

    realtime = False

    def __init__(
        self, cell, told=(), filter_s=0.0, frees=True, weight_kg=0.0, grasps=True, down=(0, 0, -1)
    ):
        self.cell, self.period_s = cell, cell.period_s
        self.true, self.told = configured(CRISP, ""), configured(CRISP | dict(told), "")
        self.filter_s, self.frees, self.grasps = filter_s, frees, grasps
        self.weight, self.target, self.following = (
            ToolWeight(-weight_kg, (0, 0, -0.05), down),
            None,
            False,
        )
        self.sent = 0

    def read(self):
        seen = self.cell.read()
        if self.following:
            self.send(Command(seen.pose))
        wrench = self.weight.subtracted_from(seen.wrench, seen.pose.quat_wxyz)
        reading = frames.as_reading(self.true, wrench, seen.pose)
        return replace(seen, wrench=frames.sensed(self.told, reading, seen.pose))

    def send(self, command):
        if command.grasp and not self.grasps:
            raise RobotError("/gripper did not grasp: it aborted the goal.")
        tool, self.sent = self.cell.tool, self.sent + 1
        obeyed = frames.as_command(self.true, *frames.targets(self.told, command, tool), tool)
        before, share = self.target or tool, self.period_s / (self.filter_s + self.period_s)
        self.target = before.moved(share * np.array(before.step_to(obeyed.pose)))
        self.cell.send(replace(command, pose=self.target, wrench=obeyed.wrench))

    def hold(self):
        self.cell.hold()

    def guide(self, on):
        self.following = on and not self.frees
        self.cell.guide(on and self.frees)


def changes(arm=None, **mistakes):
    robot = Wired(cell := open_cell("pick-place", 3, arm=arm), **mistakes)
    start, setup = cell.tool, Setup(robot, Limits(), settings=parameters_of(robot.told))
    findings = list(examine(setup, ScriptedAssistant(cell)))
    assert cell.tool.distance_to(start) < 0.1
    return {each.subject: f"{each.found}. {each.change}" for each in findings if each.change}


@pytest.mark.parametrize(
    "arm", [None, pytest.param("fr3", marks=pytest.mark.slow("simulates an arm"))]
)
def test_a_sound_set_up_needs_no_change(arm):
    assert changes(arm) == {}


@pytest.mark.slow("a whole examination for each mistake")
@pytest.mark.parametrize(
    ("mistake", "subject", "advice"),
    [
        ({"told": {"target.wrench_axes": "base_origin"}}, "commanded force", "Set it to own"),
        ({"told": {"wrench.sign": "by_tool"}}, "wrench", "Set wrench.sign: on_tool"),
        ({"told": {"wrench.axes": "base"}}, "wrench", "Set wrench.axes: own"),
        ({"filter_s": 9.5}, "lag", "filtering.* to 1.0"),
        ({"arm": "fr3", "filter_s": 0.2, "frees": False}, "hand-guiding", "does not free"),
        ({"weight_kg": 0.6}, "tool's weight", "wrench.mass_kg: 0.6"),
        ({"weight_kg": 1.0, "down": (1, 0, 0)}, "tool's weight", "wrench.gravity: [1.0, "),
        ({"grasps": False}, "gripper", "aborted the goal"),
    ],
)
def test_each_mistake_is_named_with_its_remedy(mistake, subject, advice):
    found = changes(**mistake)
    assert list(found) == [subject] and advice in found[subject], found


@pytest.mark.parametrize(("force_n", "is_sound"), [(0.0, True), (1.0, False)])
def test_a_reading_that_never_changes_may_be_a_dead_bands_only_if_it_is_zero(force_n, is_sound):
    class Steady(Wired):
        def read(self):
            return replace(super().read(), wrench=(force_n, 0, 0, 0, 0, 0))

    *_, finding = listen(Setup(Steady(open_cell("pick-place", 3)), Limits()))
    assert finding.subject == "force sensor" and (not finding.change) == is_sound


def test_nothing_moves_unless_someone_agrees():
    class Refusing(ScriptedAssistant):
        def agrees(self, question):
            return False

    robot = Wired(cell := open_cell("pick-place", 3))
    found = {each.subject: each.found for each in examine(Setup(robot, Limits()), Refusing(cell))}
    assert {"rate", "delay", "force sensor", "cube"} <= found.keys() and not robot.sent
    assert found["wrench"] == "not checked"
