"""Replaying a recording through a task's tree."""

from msgspec.structs import replace

from ..model import Recording, RecordingError, Task
from ..model.channels import ORIENTATION
from ..recordings import to_observations
from .executor import Executor
from .needs import missing
from .replay import ReplayRobot
from .result import Result


def check(task: Task, recording: Recording) -> Result:
    """What the tree and its monitors make of a recording. It succeeds if the task is finished."""
    require_channels(task, recording)
    result = Executor(task, ReplayRobot(recording)).run()
    end_s = recording.duration_s
    events = tuple(
        replace(event, t=min(event.t, end_s))
        for event in result.events
        if event.t <= end_s or event.what in ("started", "reached")
    )
    return replace(result, events=events, duration_s=end_s)


def require_channels(task: Task, recording: Recording, *, dry: bool = False) -> None:
    lacking = missing(task, next(to_observations(recording.rows(slice(0, 1)))), dry=dry)
    if task.skills[0].lever_m and not recording.has(*ORIENTATION):
        lacking.insert(0, "orientation")
    if lacking:
        raise RecordingError(
            f"{recording.name} lacks {', '.join(lacking)}, which {task.name} was taught with. "
            "Give a recording with the channels of the demonstrations."
        )
