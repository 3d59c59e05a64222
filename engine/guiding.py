"""Recording what a person shows."""

from collections.abc import Callable, Iterable

from ..model import Observation, Recording, RecordingError
from ..recordings.observations import Recorder
from .robot import Robot
from .timing import Pacer


def record(
    robot: Robot,
    guiding: Iterable[None],
    name: str = "demonstration",
    on_sample: Callable[[Observation], None] | None = None,
) -> Recording:
    """Frees the robot for hand-guiding, and takes a sample for each item of `guiding`."""
    recorder = Recorder()
    pacer = Pacer(robot.period_s)
    robot.guide(True)
    try:
        for _ in guiding:
            recorder.add(observation := robot.read())
            if on_sample is not None:
                on_sample(observation)
            if robot.realtime:
                pacer.wait()
    except KeyboardInterrupt:
        pass  # As with any recorder, Ctrl-C ends the recording and keeps it.
    finally:
        robot.guide(False)
    if recorder.count < 2:
        raise RecordingError(f"The {name} ended as soon as it began. Show it again.")
    return recorder.recording(name)
