"""Recording what a person shows."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator

from ..model import Observation, Recording, RecordingError, RobotError
from ..recordings.observations import Recorder
from ..runtime.limits import Limits
from .robot import Robot
from .signals import unwinding_on_signals
from .timing import Pacer

RUNAWAY_S, TOO_FAST, TOO_FAR_M = 0.1, 2.0, 0.05
"""A guided arm resists at its limits where it can. It has run away once it has been so many times
too fast, or so far outside its workspace, for this long."""


class GuidingError(RobotError):
    """Hand-guiding broke off. `recording` is what was shown until then."""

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

    If the tool runs away beyond the `limits`, or the robot is lost, guiding ends with a
    `GuidingError`, which has what was recorded so far.
    """

    def as_it_is(observation: Observation) -> Observation:
        if on_sample is not None:
            on_sample(observation)
        return observation

    return record_through(as_it_is, robot, guiding, name, limits)


def record_through(
    take_in: Callable[[Observation], Observation],
    robot: Robot,
    guiding: Iterable[None],
    name: str,
    limits: Limits | None,
) -> Recording:
    """As `record`, keeping what `take_in` makes of each observation."""
    recorder = Recorder()
    pacer = Pacer(robot.period_s)
    # As with any recorder, Ctrl-C ends the recording and keeps it.
    fine_at = math.inf
    try:
        with unwinding_on_signals(), _guided(robot), contextlib.suppress(KeyboardInterrupt):
            for _ in guiding:
                recorder.add(take_in(seen := robot.read()))
                excess = limits and _excess(seen, limits)
                fine_at = min(fine_at, seen.t) if excess else seen.t
                if seen.t - fine_at > RUNAWAY_S:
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


def _excess(seen: Observation, limits: Limits) -> str:
    """In words, how the tool is far beyond a limit. Empty if it is not."""
    for name, unit, most, parts in (
        ("speed_m_s", "m/s", limits.speed_m_s, seen.twist[:3]),
        ("spin_rad_s", "rad/s", limits.spin_rad_s, seen.twist[3:]),
    ):
        if (speed := math.hypot(*parts)) > TOO_FAST * most:
            return f"the tool moved at {speed:.2f} {unit}. Guide it slower, or raise limits.{name}"
    for axis, value, low, high in (
        zip("xyz", seen.pose, *limits.workspace_m or (), strict=False) if limits.workspace_m else ()
    ):
        if not low - TOO_FAR_M <= value <= high + TOO_FAR_M:
            return f"the tool left the workspace, with {axis} = {value:.2f} m"
    return ""


@contextlib.contextmanager
def _guided(robot: Robot) -> Iterator[None]:
    """A switch that raises may have taken effect or not. So guiding is switched off even if
    switching it on failed, and a second time if switching it off does."""
    try:
        robot.guide(True)
        yield
    finally:
        try:
            robot.guide(False)
        except (RobotError, KeyboardInterrupt):
            robot.guide(False)
