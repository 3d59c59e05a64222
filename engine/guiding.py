"""Recording a demonstration while a person guides the robot by hand."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from ..model import Observation, Recording, RecordingError, RobotError
from ..model.errors import Halt
from ..recordings.sampling.observations import Recorder
from ..runtime.limits import Limits
from .robot import Robot
from .signals import unwinding_on_signals
from .supervisor import Supervisor
from .timing import Pacer

RUNAWAY_S, RUNAWAY_SPEED_FACTOR, TOO_FAR_M = 0.1, 2.0, 0.05
"""A guided arm resists at its limits where it can. It counts as running away after `RUNAWAY_S`
above `RUNAWAY_SPEED_FACTOR` times a speed limit, or `TOO_FAR_M` outside its workspace."""


class GuidingError(RobotError):
    """Hand-guiding broke off. `recording` is what was demonstrated until then."""

    def __init__(self, message: str, recording: Recording) -> None:
        super().__init__(message)
        self.recording = recording


def record(
    robot: Robot,
    guiding: Iterable[None],
    name: str = "demonstration",
    on_sample: Callable[[Observation], None] | None = None,
    *,
    limits: Limits | None = None,
) -> Recording:
    """Frees the robot for hand-guiding, and takes a sample for each item of `guiding`.

    If the tool runs away beyond the `limits`, a signal dies or the robot is lost, guiding ends
    with a `GuidingError`, which has what was recorded so far.
    """

    def report_sample(observation: Observation) -> Observation:
        if on_sample is not None:
            on_sample(observation)
        return observation

    # How hard a person presses is their own affair.
    bounds = replace(limits or Limits(), measured_force_n=math.inf, measured_torque_nm=math.inf)
    with contextlib.closing(Supervisor(robot, bounds)) as supervisor:
        return record_through(report_sample, supervisor, guiding, name, limits)


def record_through(
    take_in: Callable[[Observation], Observation],
    supervisor: Supervisor,
    guiding: Iterable[None],
    name: str,
    limits: Limits | None,
) -> Recording:
    """Records as `record` does, but keeps what `take_in` returns for each observation."""
    recorder, robot = Recorder(), supervisor.robot
    pacer = Pacer(robot.period_s)
    # As with any recorder, Ctrl-C ends the recording and keeps it.
    within_limits_at = math.inf
    try:
        with unwinding_on_signals(), _guided(robot), contextlib.suppress(KeyboardInterrupt):
            for _ in guiding:
                recorder.add(take_in(seen := _read(supervisor)))
                supervisor.watch()
                excess = limits and _excess(seen, limits)
                within_limits_at = min(within_limits_at, seen.t) if excess else seen.t
                if seen.t - within_limits_at > RUNAWAY_S:
                    raise RobotError(f"Hand-guiding was ended, as {excess}.")
                if robot.realtime:
                    pacer.wait()
    except RobotError as error:
        if recorder.count < 2:
            raise
        raise GuidingError(str(error), recorder.recording(name)) from None
    if recorder.count < 2:
        raise RecordingError(f"The {name} ended as soon as it began. Show it again.")
    return recorder.recording(name)


def _read(supervisor: Supervisor) -> Observation:
    """The next observation. A dead signal is a `RobotError`, so that the recording is kept."""
    try:
        return supervisor.read()
    except Halt as halt:
        raise RobotError(f"Hand-guiding was ended: {halt}.") from None


def _excess(seen: Observation, limits: Limits) -> str:
    """Describes the limit that the tool is far beyond. Empty if there is none."""
    for name, unit, most, parts in (
        ("speed_m_s", "m/s", limits.speed_m_s, seen.twist[:3]),
        ("spin_rad_s", "rad/s", limits.spin_rad_s, seen.twist[3:]),
    ):
        if (speed := math.hypot(*parts)) > RUNAWAY_SPEED_FACTOR * most:
            return f"the tool moved at {speed:.2f} {unit}. Guide it slower, or raise limits.{name}"
    for axis, value, low, high in (
        zip("xyz", seen.pose, *limits.workspace_m or (), strict=False) if limits.workspace_m else ()
    ):
        if not low - TOO_FAR_M <= value <= high + TOO_FAR_M:
            return f"the tool left the workspace, with {axis} = {value:.2f} m"
    return ""


@contextlib.contextmanager
def _guided(robot: Robot) -> Iterator[None]:
    """Keeps hand-guiding on for the `with` block.

    A switch that raises may or may not have taken effect. So guiding is switched off even if
    switching it on failed, and a second time if switching it off fails.
    """
    try:
        robot.guide(True)
        yield
    finally:
        try:
            robot.guide(False)
        except (RobotError, KeyboardInterrupt):
            robot.guide(False)
