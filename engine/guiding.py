"""Recording what a person shows."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

from ..model import Observation, Recording, RecordingError, RobotError
from ..recordings.observations import Recorder
from .robot import Robot
from .signals import unwinding_on_signals
from .timing import Pacer


def record(
    robot: Robot,
    guiding: Iterable[None],
    name: str = "demonstration",
    on_sample: Callable[[Observation], None] | None = None,
) -> Recording:
    """Frees the robot for hand-guiding, and takes a sample for each item of `guiding`."""

    def as_it_is(observation: Observation) -> Observation:
        if on_sample is not None:
            on_sample(observation)
        return observation

    return record_through(as_it_is, robot, guiding, name)


def record_through(
    take_in: Callable[[Observation], Observation], robot: Robot, guiding: Iterable[None], name: str
) -> Recording:
    """As `record`, keeping what `take_in` makes of each observation."""
    recorder = Recorder()
    pacer = Pacer(robot.period_s)
    # As with any recorder, Ctrl-C ends the recording and keeps it.
    with unwinding_on_signals(), _guided(robot), contextlib.suppress(KeyboardInterrupt):
        for _ in guiding:
            recorder.add(take_in(robot.read()))
            if robot.realtime:
                pacer.wait()
    if recorder.count < 2:
        raise RecordingError(f"The {name} ended as soon as it began. Show it again.")
    return recorder.recording(name)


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
