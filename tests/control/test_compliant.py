import numpy as np
import pytest
from numpy.testing import assert_allclose
from walls import StiffArm

from kinetree.control import Compliant
from kinetree.engine import Limits
from kinetree.engine.guard import IMPACT_S, Guard
from kinetree.model import Command, KinetreeError, Observation, Pose, RobotError
from kinetree.model.errors import Halt


def drive(robot, seconds, command=None):
    """The true force on the surface in each cycle."""
    forces_n = []
    for _ in range(round(seconds / robot.period_s)):
        robot.read()
        if command is not None:
            robot.send(command)
        forces_n.append(robot.arm.pressed_n)
    return np.array(forces_n)


@pytest.mark.parametrize("rate_hz", [125, 250, 500])
@pytest.mark.parametrize("normal", [(0, 0, 1), (0.6, 0, 0.8)])
@pytest.mark.parametrize("seed", [0, 5])
def test_it_holds_10_n_on_100_kn_per_m_with_20_ms_of_delay(rate_hz, normal, seed):
    """The force is asked for at once and from 5 mm away, so the tool strikes the surface hard."""
    robot = Compliant(arm := StiffArm(rate_hz, normal=normal, seed=seed))
    drive(robot, 0.3, Command(arm.pose))
    pressing = Command(Pose(), (*(-10.0 * np.array(normal)), 0, 0, 0))
    assert drive(robot, 3, pressing).max() > 100
    assert_allclose(drive(robot, 4, pressing), 10, atol=1)


@pytest.mark.parametrize("rate_hz", [125, 500])
def test_it_keeps_pressing_while_it_slides_with_friction(rate_hz):
    robot, overlay = Compliant(arm := StiffArm(rate_hz, 2e4, friction=0.3)), (0, 0, -10, 0, 0, 0)
    drive(robot, 0.3, Command(arm.pose))
    drive(robot, 2, Command(Pose(), overlay))
    distance_m = 0.05 * (1 - np.cos(np.linspace(0, np.pi, 3 * rate_hz)))
    forces_n = [drive(robot, 1 / rate_hz, Command(Pose(x), overlay)) for x in distance_m]
    assert_allclose(forces_n, 10, atol=5)
    assert arm.pose.x > 0.095


@pytest.mark.parametrize("rate_hz", [125, 250, 500])
@pytest.mark.parametrize("normal", [(0, 0, 1), (0.6, 0, 0.8)])
def test_it_recoils_from_an_impact_in_time_and_does_not_strike_again(rate_hz, normal):
    robot = Compliant(arm := StiffArm(rate_hz, normal=normal, friction=1.0))
    drive(robot, 0.3, Command(arm.pose))
    drive(robot, 1, Command(Pose(z=0.1)))
    heights_m = np.maximum(np.arange(0.1, -0.4, -0.2 / rate_hz), -0.025)
    forces_n = np.ravel([drive(robot, 1 / rate_hz, Command(Pose(z=z))) for z in heights_m])
    over = np.flatnonzero(forces_n > Limits().measured_force_n)
    assert forces_n.max() > 200 and np.ptp(over) / rate_hz < IMPACT_S + robot.yields_after_s
    assert forces_n[-rate_hz // 2 :].mean() > 20


def test_a_stiff_arm_has_its_delay_to_shed_an_overload_and_no_longer():
    robot, limits = Compliant(StiffArm(250), delay_s=0.04), Limits()
    guard = Guard(limits, robot.yields_after_s)
    pressed = [Observation(ms / 1000, Pose(), wrench=(150, 0, 0, 0, 0, 0)) for ms in (0, 69, 70)]
    guard.admit(pressed[0])
    guard.admit(pressed[1])
    with pytest.raises(Halt, match="150 N"):
        guard.admit(pressed[2])


def test_a_sudden_hard_push_is_not_taken_for_an_impact():
    robot = Compliant(arm := StiffArm(250))
    drive(robot, 0.3, hold := Command(arm.pose))
    arm.hand_n[0] = 120
    drive(robot, 5, hold)
    assert arm.pose.x == pytest.approx(120 / 1500, abs=0.002)


def test_the_tools_weight_moves_nothing_however_it_is_turned():
    robot = Compliant(arm := StiffArm(250, mass_kg=2.0), tool_mass_kg=2.0)
    drive(robot, 0.3, Command(arm.pose))
    turned = Pose(z=0.1).moved((0, 0, 0, 1.2, 0, 0))
    drive(robot, 3, Command(turned))
    assert_allclose(turned.step_to(arm.pose), 0, atol=1e-3)
    assert_allclose(robot.read().wrench[:3], 1.0, atol=0.8)


def test_guiding_is_light_and_keeps_to_the_limits():
    limits = Limits(speed_m_s=0.2, workspace_m=((-1, -1, 0), (0.4, 1, 1)))
    robot = Compliant(arm := StiffArm(250), limits=limits)
    robot.guide(True)
    drive(robot, 1)
    assert abs(arm.pose.x) < 0.001
    for _ in range(10):
        arm.hand_n[0] += 0.6
        drive(robot, 0.02)
    drive(robot, 1)
    assert arm.pose.x > 0.08
    arm.hand_n[0], before = 60, arm.pose.x
    drive(robot, 1)
    assert arm.pose.x - before == pytest.approx(0.2, abs=0.01)
    drive(robot, 2)
    assert arm.pose.x == pytest.approx(0.4, abs=0.001)


def test_a_drifting_sensor_does_not_move_the_freed_tool():
    robot = Compliant(arm := StiffArm(125))
    robot.guide(True)
    for _ in range(60):
        drive(robot, 1)
        arm.hand_n[0] += 0.04
    assert abs(arm.pose.x) < 0.005


def test_a_broken_reading_moves_nothing():
    robot = Compliant(arm := StiffArm(250))
    drive(robot, 0.3, Command(start := arm.pose))
    arm.hand_n[0] = np.nan
    with pytest.raises(RobotError, match="not finite"):
        drive(robot, 0.1, Command(start))
    assert arm.pose.distance_to(start) < 0.001
    with pytest.raises(KinetreeError, match="the delay in seconds"):
        Compliant(arm, delay_s=20)


def test_a_hand_that_takes_hold_after_zeroing_is_not_taken_for_the_zero():
    robot = Compliant(arm := StiffArm(250))
    robot.zero()
    arm.hand_n[0] = 5
    robot.guide(True)
    drive(robot, 0.5)
    arm.hand_n[0] = 0
    drive(robot, 0.5)
    let_go = arm.pose
    drive(robot, 3)
    assert arm.pose.distance_to(let_go) < 0.002


def test_a_load_is_not_taken_for_the_zero():
    robot = Compliant(arm := StiffArm(250))
    robot.zero()
    arm.hand_n[2] = -5
    robot.zero(loaded=True)
    arm.hand_n[2] = 0
    robot.guide(True)
    drive(robot, 3)
    assert arm.pose.z == pytest.approx(0.005, abs=0.002)


def test_a_heavy_tool_on_a_wall_mounted_arm_does_not_drift_as_it_turns():
    class OnAWall(StiffArm):
        def read(self):
            self.hand_n[0] = 9.81 * 1.5
            return super().read()

    robot = Compliant(arm := OnAWall(250), tool_mass_kg=1.5, gravity=(9.81, 0, 0))
    robot.zero()
    turned = arm.pose.moved((0, 0, 0.05, 0, 1.0, 0))
    for _ in range(750):
        robot.read()
        robot.send(Command(turned))
    assert arm.pose.distance_to(turned) < 0.001
