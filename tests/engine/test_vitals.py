"""Signals that die, sensors that are only quiet, and a driver that hangs."""

import math
import threading
from itertools import repeat

import numpy as np
import pytest
from msgspec.structs import replace
from springs import Spring, wiping
from walls import StiffArm

from kinetree.control import Compliant
from kinetree.cython_ext.liveness import Liveness
from kinetree.engine import Executor, GuidingError, Halt, Limits, record, run, supervisor
from kinetree.engine.vitals import Vitals
from kinetree.learning import compose
from kinetree.model import Command, Observation, Pose

T = np.arange(1500) / 250
PRESS = np.outer(np.interp(T, [2, 2.5, 4, 4.5], [0, 10, 10, 0]), [0.1, 0.2, 1, 0.01, 0.01, 0])


def noisy(seed, noise_n=0.2, bias=1.0):
    noise = np.random.default_rng(seed).normal(bias, noise_n, PRESS.shape)
    return PRESS + noise * (1, 1, 1, 0.05, 0.05, 0.05)


def filtered(readings, share):
    readings = readings.copy()
    for row in range(1, len(readings)):
        readings[row] += (1 - share) * (readings[row - 1] - readings[row])
    return readings


def behind_a_dead_band(readings):
    return readings * (np.linalg.norm(readings[:, :3], axis=1) > 2)[:, None]


NOISY = {
    "white": noisy,
    "faint": lambda seed: noisy(seed, 0.002),
    "filtered": lambda seed: filtered(noisy(seed), 0.05),
    "filtered twice": lambda seed: filtered(filtered(noisy(seed), 0.2), 0.2),
    "rounded": lambda seed: noisy(seed).round(2),
    "slower than the cycle": lambda seed: noisy(seed)[::8].repeat(8, axis=0)[: len(T)],
}
QUIET = {
    "ideal": lambda seed: PRESS,
    "ideal, with a bias": lambda seed: PRESS + 1.5,
    "ideal and filtered": lambda seed: filtered(PRESS + 1.5, 0.3).astype(np.float32),
    "coarse": lambda seed: (2 * noisy(seed, 0.1)).round() / 2,
    "about as coarse as its noise": lambda seed: noisy(seed, 0.06).round(1),
    "behind a dead band": lambda seed: behind_a_dead_band(noisy(seed, bias=0)),
    "the same, begun in contact": lambda seed: behind_a_dead_band(noisy(seed, bias=0))[700:],
    "zero at rest": lambda seed: noisy(seed) * (np.sin(3 * T) < 0)[:, None],
    "with no torque": lambda seed: noisy(seed) * (1, 1, 1, 0, 0, 0),
    "at 8 Hz": lambda seed: noisy(seed)[::31].repeat(31, axis=0),
}


def first_fault(readings):
    liveness = Liveness(Limits().stale_s)
    faults = ((row / 250, liveness.fault(r, row / 250, 0.0)) for row, r in enumerate(readings))
    return next(((t, fault) for t, fault in faults if fault), None)


@pytest.mark.parametrize("sensor", NOISY | QUIET)
def test_a_live_sensor_is_never_taken_for_dead(sensor):
    assert [first_fault((NOISY | QUIET)[sensor](seed).tolist()) for seed in range(30)] == [
        None
    ] * 30


@pytest.mark.parametrize("how", ["reads all zeros", "repeats one value"])
@pytest.mark.parametrize("sensor", NOISY)
def test_a_noisy_sensor_that_dies_is_noticed_within_a_tenth_of_a_second(sensor, how):
    for seed, row in enumerate(range(200, 1400, 100)):
        readings = NOISY[sensor](seed)
        readings[row:] = 0.0 if "zeros" in how else readings[row - 1]
        t, fault = first_fault(readings.tolist())
        assert fault == how and 0 < t - T[row] < 0.1


def test_so_is_one_channel_that_freezes_and_a_quiet_sensor_that_freezes_under_load():
    readings = noisy(0)
    readings[300:, 2] = readings[299, 2]
    assert first_fault(readings.tolist()) == (
        pytest.approx(1.27, abs=0.01),
        "repeats one value of fz",
    )
    readings = behind_a_dead_band(noisy(0, bias=0))
    readings[800:] = readings[799]
    assert first_fault(readings.tolist())[1] == "repeats one value"


DEATHS = [
    ({"wrench": None}, "the wrench is lost"),
    ({"wrench": (0.0,) * 6}, "force sensor has died: it reads all zeros"),
    ({"wrench": (0.1,) * 6}, "force sensor has died: it repeats one value"),
    ({"age_s": math.nan}, "not finite: age_s is nan"),
    ({"twist": (math.inf,) * 6}, "not finite: twist is inf"),
    ({"gripper": None}, "the gripper's opening is lost"),
    ({"pose": Pose()}, "pose has died"),
    ({"pose": Pose(0.4, 0.0, 0.05, 0.0)}, "pose has died"),
]


def dying(fields):
    return Spring(9, sense=lambda seen: replace(seen, **fields) if seen.t > 0.5 else seen)


@pytest.mark.parametrize(("fields", "words"), DEATHS)
def test_a_signal_that_dies_ends_the_run_and_is_named(fields, words):
    assert words in run(wiping(), arm := dying(fields)).outcome
    assert arm.t < (1.6 if "gripper" in fields else 0.62) and arm.lead_m == 0


@pytest.mark.parametrize(("fields", "words"), DEATHS)
def test_it_ends_a_demonstration_too_which_is_kept(fields, words):
    with pytest.raises(GuidingError, match=words) as ended:
        record(dying(fields), repeat(None, 300))
    assert ended.value.recording.duration_s > 0.45


def test_a_channel_may_be_missing_for_a_moment_but_not_for_good():
    vitals = Vitals(Limits())
    for step in range(200):
        extras = {"skin": 1.0} if step % 50 == 0 else {}
        wrench = None if step % 4 else (0.0,) * 6
        vitals.check(Observation(step / 100, Pose(), wrench=wrench, extras=extras | {"hum": 1.0}))
    with pytest.raises(Halt, match="the channel skin is lost"):
        for step in range(200, 300):
            vitals.check(Observation(step / 100, Pose(), wrench=(0.0,) * 6, extras={"hum": 1.0}))


def test_a_robot_with_no_noise_at_all_does_its_work():
    assert run(wiping(), Spring(9, noise_n=0.0, noise_m=0.0)).succeeded


class Numb(StiffArm):
    from_s, _reading = 0.0, (0.0,) * 6

    def read(self):
        seen = super().read()
        self._reading = seen.wrench if self.t < self.from_s else self._reading
        return replace(seen, wrench=self._reading)


def test_a_stiff_arm_whose_sensor_never_lived_does_not_crush_the_table():
    robot = Compliant(arm := Numb(250, surface_n_m=2e4))
    arm.pose = Pose()
    arm._commands.extend([arm.pose] * 10)
    with pytest.raises(Halt, match="feels nothing of a press"):
        for step in range(1000):
            robot.read()
            robot.send(Command(Pose(), (0.0, 0.0, -step / 25, 0.0, 0.0, 0.0)))
    assert arm.pressed_n < 70


def test_a_frozen_sensor_is_noticed_under_the_tools_weight_as_the_tool_turns():
    arm = Numb(250, mass_kg=1.0)
    arm.from_s, turn = 0.5, {"move": {"to": [0.1, 0, 0.1, 0.92, 0.39, 0, 0]}}
    result = run(compose({"steps": [turn]}), Compliant(arm, tool_mass_kg=1.0))
    assert "repeats one value" in result.outcome and arm.t < 0.6


class Hanging(Spring):
    """From 0.2 s on, one call hangs until the robot is held."""

    realtime = True

    def __init__(self, call):
        super().__init__(9)
        self.call, self.held, self.calls = call, threading.Event(), []

    def _called(self, call):
        self.calls.append(call)
        if call == self.call and self.t > 0.2:
            assert self.held.wait(30), "nobody held the robot"

    def read(self):
        self._called("read")
        return super().read()

    def send(self, command):
        self._called("send")
        super().send(command)

    def guide(self, on):
        pass

    def hold(self):
        self.calls.append(f"hold in {threading.current_thread().name}")
        self.held.set()
        super().hold()


@pytest.mark.parametrize("call", ["read", "send"])
def test_a_call_that_hangs_gets_the_robot_held_from_another_thread(call):
    result = run(wiping(), arm := Hanging(call))
    assert result.outcome.startswith(f"the robot's {call} hung for")
    assert arm.calls[-3:] == [call, "hold in kinetree watchdog", "hold in MainThread"]
    assert all(thread.name != "kinetree watchdog" for thread in threading.enumerate())


def test_also_while_it_is_guided():
    with pytest.raises(GuidingError, match="read hung"):
        record(Hanging("read"), repeat(None, 300))


def test_a_slow_listener_is_no_hang(monkeypatch):
    def dawdle(executor):
        threading.Event().wait(0.4 * (executor.ticks == 5))
        executor.ticks > 10 and executor.stop()

    monkeypatch.setattr(supervisor, "HUNG_S", 0.2)
    assert Executor(wiping(), Hanging(""), listeners=[dawdle]).run().outcome == "stopped"
