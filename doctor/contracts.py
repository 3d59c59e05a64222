"""Tests for the author of a motion, a monitor or a robot: does it keep its interface's promises?"""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..engine import FreeRobot, Halt, Limits, Robot, check, run
from ..model import (
    Command,
    KinetreeError,
    Observation,
    Pose,
    Recording,
    RobotError,
    Skill,
    Task,
    TaskError,
    load_task,
    save_task,
)
from ..model.arguments import expect
from ..model.skills.kinds import Monitor, Motion, register
from ..recordings import from_observations
from ..runtime.stepping import start_pass
from .probe import Probe

NEAR_M = 0.01
"""How near to the path's ends a motion begins and ends."""
STEP_S, SLOWEST = 0.01, 5
"""A pass is stepped by this time, and may take this many times as long as its path."""
RISE_M, SETTLING_S = 0.02, 1.5
"""How far `check_robot` lifts the tool, and how long it gives it to get there."""


def check_kind(
    kind: type[Motion] | type[Monitor], demonstrations: Sequence[Recording] = ()
) -> None:
    """Raises `TaskError` unless a kind of motion or monitor can be learned, stored and run.

    It is tried on `demonstrations`, by default three made-up ones of a press on a surface.
    """
    from ..learning import learn, rebuild

    shown, tag = demonstrations or [_press(seed) for seed in range(3)], _tag(kind)
    is_motion = issubclass(kind, Motion)
    task = learn(shown, motion=tag) if is_motion else learn(shown, monitor=tag)
    with tempfile.TemporaryDirectory() as temporary:
        save_task(task, folder := Path(temporary, "task"))
        stored = load_task(folder)
        _require(
            not save_task(rebuild(task), folder),
            f"{tag} is fitted differently each time, so a task cannot be rebuilt. Seed it.",
        )
    if is_motion:
        for skill, twin in zip(task.skills, stored.skills, strict=True):
            _check_motion(skill, twin)
    else:
        _check_monitor(task, stored, shown[0])
    outcome = run(stored, FreeRobot(shown[0])).outcome
    _require(outcome == "success", f"A dry run with {tag} ends with: {outcome}.")


def check_robot(robot: Robot) -> None:
    """Raises `RobotError` unless a robot reports, follows and holds as a run needs it to.

    The tool rises by 2 cm and comes back, slowly. `examine` goes on to a real robot's sensors.
    """
    expect(robot, Robot)
    _demand(isinstance(first := robot.read(), Observation), "`read` must return an Observation.")
    _demand(
        abs(math.hypot(*first.pose.quat_wxyz) - 1) < 1e-3,
        f"{first.pose} has no unit quaternion. Give qw, qx, qy and qz, in that order.",
    )
    try:
        with (probe := Probe(robot, Limits())).moving():
            _check_following(probe)
    except Halt as halt:
        raise RobotError(f"The check was ended, as {halt}.") from None


def _tag(kind: type[Motion] | type[Monitor]) -> str:
    return str(register(kind).__struct_config__.tag)


def _check_motion(skill: Skill, stored: Skill) -> None:
    name, path = f"{skill.motion_name}, in {skill.name},", skill.path
    states = _played(skill, 0.0)
    _require(np.array_equal(states, _played(skill, 0.0)), f"{name} differs from pass to pass.")
    _require(
        np.array_equal(states, _played(stored, 0.0)),
        f"{name} moves otherwise once it is stored. Keep all that it needs in its fields.",
    )
    middle = len(path.states) // 2
    resumed = _played(skill, middle / (len(path.states) - 1) * path.duration_s)
    for place, state, wanted in (
        ("begins", states[0], path.states[0]),
        ("ends", states[-1], path.states[-1]),
        ("resumes", resumed[0], path.states[middle]),
    ):
        gap_m = float(np.linalg.norm(state - wanted))
        _require(gap_m < NEAR_M, f"{name} {place} {100 * gap_m:.1f} cm from its place on the path.")


def _played(skill: Skill, progress_s: float) -> list[list[float]]:
    """The (6,) states of one pass of the skill's motion."""
    try:
        stepper, duration_s = start_pass(skill, progress_s), skill.path.duration_s
        states = [stepper.state.tolist()]
        while stepper.progress_s < duration_s:
            _require(
                len(states) * STEP_S < SLOWEST * duration_s + 1,
                f"{skill.motion_name} never ends: progress_s must reach skill.path.duration_s.",
            )
            stepper.step(STEP_S)
            states.append(stepper.state.tolist())
    except Halt as halt:
        raise TaskError(f"In {skill.name}, {halt}.") from None
    return states


def _check_monitor(task: Task, stored: Task, shown: Recording) -> None:
    name = task.skills[0].monitor_name
    alarms = [alarm.message for alarm in check(task, shown).anomalies]
    _require(not alarms, f"{name} fails a demonstration that it was fitted on: {alarms[:1]}.")
    # So high a sensitivity makes any score an alarm, and has it explained.
    own, twins = (check(each, shown, sensitivity=1e6).anomalies for each in (task, stored))
    _require(
        [(each.t, each.message) for each in own] == [(each.t, each.message) for each in twins],
        f"{name} scores otherwise once it is stored. Keep all that it needs in its fields.",
    )


def _check_following(probe: Probe) -> None:
    home, period_s = probe.home, probe.robot.period_s
    above = Pose(home.x, home.y, home.z + RISE_M, *home.quat_wxyz)
    seen = probe.go(above, SETTLING_S)
    step_s = (seen[-1].t - seen[0].t) / max(len(seen) - 1, 1)
    _demand(
        0.5 < step_s / period_s < 2,
        f"Its clock advances by {step_s:.3g} s in a cycle, and period_s is {period_s:g}. Give "
        "both in seconds, and step a simulator once in a cycle.",
    )
    _demand(
        (gap_m := seen[-1].pose.distance_to(above)) < RISE_M / 2,
        f"The tool ends {100 * gap_m:.1f} cm from a target {100 * RISE_M:g} cm above it. A "
        "command's pose is an absolute target, in metres in the base frame.",
    )
    if any(any(each.twist) for each in seen):
        share = sum(each.twist[2] for each in seen) * step_s / (seen[-1].pose.z - home.z)
        _demand(0.5 < share < 2, "Its twist does not fit its motion. Give m/s in the base frame.")
    probe.robot.hold()
    probe.robot.send(Command(held := probe.read().pose))
    _demand(held.distance_to(seen[-1].pose) < RISE_M / 4, "`hold` must keep the tool where it is.")
    probe.go(home, SETTLING_S)


def _press(seed: int) -> Recording:
    """A made-up demonstration: the tool moves over, goes down, and presses on a surface."""
    rng, t = np.random.default_rng(seed), np.arange(0, 6, STEP_S)

    def ramp(start_s: float, end_s: float) -> np.ndarray:
        return np.asarray(0.5 - 0.5 * np.cos(np.pi * np.interp(t, (start_s, end_s), (0, 1))))

    y = rng.normal(0, 0.01) * (1 - ramp(0.3, 2))
    path = np.column_stack([0.3 + 0.2 * ramp(0.3, 2), y, 0.2 - 0.1 * ramp(2.2, 3.7)])
    wrenches = rng.normal(0, 0.1, (len(t), 6)) * [1, 1, 1, 0.05, 0.05, 0.05]
    wrenches[:, 2] -= 10 * ramp(3.7, 4.3)
    rows = zip(t.tolist(), path.tolist(), wrenches, strict=True)
    samples = (Observation(at, Pose(x, y, z, 0.0, 1.0), wrench=w) for at, (x, y, z), w in rows)
    return from_observations(samples, f"made-up press {seed + 1}")


def _require(holds: bool, otherwise: str, error: type[KinetreeError] = TaskError) -> None:
    if not holds:
        raise error(otherwise)


def _demand(holds: bool, otherwise: str) -> None:
    _require(holds, otherwise, RobotError)
