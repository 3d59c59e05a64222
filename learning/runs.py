"""What a lesson needs from a run: its passes through skills, its alarm, and a take to keep."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from msgspec.structs import replace

from ..engine import Executor, check
from ..engine.checking import require_channels
from ..engine.replay import ReplayRobot
from ..fitting.takes import demonstration_takes, require_same_channels, without_ground_truth
from ..fitting.track import Track
from ..model import Pose, Recording, RecordingError, Task, TaskError
from ..model.arguments import expect
from ..model.measurements.events import ROUND, Event
from ..model.objects.anchors import Anchors
from ..model.objects.frame import Frame, contact_of
from ..model.objects.world import Stock
from ..model.tasks.lessons import Take
from ..recordings.logs.runlog import Run
from ..runtime.alarms import EVIDENCE_STEP_S

SHORTEST_PASS_S = 0.1


def passes_in(events: Sequence[Event]) -> list[tuple[str, float, float]]:
    """The name, start and end in s of each skill that ran to its subgoal without a recovery."""
    steps = [event for event in events if event.what in ("started", "reached", "recovery")]
    return [
        (start.skill, round(start.t, 6), round(end.t, 6))
        for start, end in pairwise(steps)
        if (start.what, end.what) == ("started", "reached")
        and not start.message
        and end.t - start.t >= SHORTEST_PASS_S
    ]


def excusing(events: Sequence[Event]) -> list[Event]:
    """The start and end events of each completed pass through a skill that had an alarm in it."""
    kept: list[Event] = []
    start, alarmed, lasting = None, False, False
    for event in events:
        alarmed |= event.what in ("anomaly", "unfamiliar")
        lasting = event.what == "anomaly" or (lasting and event.what not in ("nominal", "recovery"))
        if event.what in ("started", "reached", "recovery"):
            if start is not None and alarmed and event.what == "reached":
                kept += [replace(start, message=""), replace(event, skill=start.skill)]
            start = event if event.what == "started" else None
            alarmed = lasting
    return kept


def find_alarm(task: Task, run: Recording, at_s: float | None) -> Event:
    """The first alarm that a replay raises, within 1 s of `at_s` if that is given.

    Failing that, the replay is flagged at `at_s`, or at the end of a run that did not succeed.
    """
    if at_s is not None and not 0 <= at_s <= run.duration_s + EVIDENCE_STEP_S:
        raise RecordingError(
            f"{run.name} lasts {run.duration_s:.2f} s, so nothing happens at "
            f"{at_s:g} s. Give a time within it."
        )
    replayed = check(replace(task, diagnoser=None), run)
    if near := [
        alarm for alarm in replayed.anomalies if at_s is None or abs(alarm.t - at_s) <= 1.0
    ]:
        return near[0]
    flag_s = min(run.duration_s if at_s is None else at_s, run.duration_s)

    def flag(executor: Executor) -> None:
        if executor.cycle.t >= flag_s - 0.02:
            executor.flag()
        if executor.cycle.alarm is not None and executor.cycle.alarm.flagged:
            executor.stop()

    flagged = (
        Executor(replace(task, diagnoser=None), ReplayRobot(run), listeners=[flag]).run().anomalies
    )
    if not flagged or not flagged[-1].flagged or (at_s is None and replayed.succeeded):
        raise RecordingError(
            f"{run.name} finishes {task.name} without an alarm. If something went wrong all the "
            "same, give a time during the task with --at SECONDS."
        )
    return flagged[-1]


def recording_of(task: Task, run: Recording | Run) -> Recording:
    """The run's recording, after checking that the task can be taught from it."""
    expect(task, Task)
    expect(run, Recording, Run)
    recording = run.of(task).recording if isinstance(run, Run) else run
    if not task.has_pose:
        raise TaskError(
            f"{task.name} has no poses, so it cannot be taught further. Learn it again with more "
            "recordings."
        )
    require_channels(task, recording)
    return recording


def take_of(task: Task, run: Recording | Run, until_s: float = math.inf) -> Take:
    """The run as a take, with only the channels that the task was taught with.

    The take also holds the contacts and places that the run had come to by `until_s`.
    """
    recording = run.recording if isinstance(run, Run) else run
    if task.composition is None:
        require_same_channels(task.demonstrations[0], recording, more_allowed=True)
        recording = narrowed(recording, task.demonstrations[0])
    take = demonstration_takes([recording], like=next(iter(task.takes), None))[0]
    take = replace(take, hand_n=0.0) if isinstance(run, Run) else take
    if task.composition is None and not any(skill.motion.guarded for skill in task.flow):
        return take

    track, anchors, placed = Track.of(take), Anchors(), dict[str, Pose]()
    anchors.stock, skills = Stock(task.world), {skill.name: skill for skill in task.skills}
    for event in run.events if isinstance(run, Run) else check(task, run).events:
        if event.t > until_s or (skill := skills.get(event.skill)) is None:
            continue
        anchors.update(seen := track.observations(slice(row := track.row_at(event.t), row + 1))[0])
        if event.what == "started" and task.world.knows(name := skill.frame.object or ""):
            # A name such as rack/last means another place later on. A demonstrated skill's wins.
            if skill.motion.shown or name not in placed:
                placed[name] = anchors.origin(Frame(name))
        elif event.what == "reached":
            if skill.effect is not None:
                anchors.apply(skill.effect)
            if skill.motion.guarded:
                placed[contact_of(skill.id)] = Pose(*seen.pose.position)
    return replace(take, placed=placed)


def part_of(recording: Recording, events: Iterable[Event], start_s: float) -> Run:
    """Part of a run as a run of its own, timed from 0.

    It began at `start_s` by the events' clock.
    """
    shifted = [replace(event, t=event.t - start_s) for event in events]
    return Run("", [], [], shifted, replace(recording, t=recording.t - recording.t[0]))


def rounds_of(run: Recording | Run) -> list[tuple[float, Recording | Run]]:
    """Each round of a run log as a run of its own, with the time at which it began."""
    if not isinstance(run, Run) or not (
        ends_s := [e.t for e in run.events if (e.what, e.kind) == ("decision", ROUND)]
    ):
        return [(0.0, run)]
    rounds = list[tuple[float, Recording | Run]]()
    for after_s, end_s in pairwise([-math.inf, *ends_s, math.inf]):
        if len(rows := run.recording.between(after_s + 1e-6, end_s)) > 1:
            events = (event for event in run.events if after_s < event.t <= end_s)
            part = part_of(rows, events, start_s := float(rows.t[0]))
            rounds.append((start_s, part._replace(task_name=run.task_name)))
    return rounds


def round_with(run: Recording | Run, alarm: Event) -> tuple[Recording | Run, Event]:
    """The round in which the alarm was raised, and the alarm by that round's time."""
    rounds = rounds_of(run)
    start_s, found = next((each for each in rounds[::-1] if each[0] <= alarm.t), rounds[0])
    return found, replace(alarm, t=alarm.t - start_s)


def continuing(run: Take, at_s: float, demonstration: Recording, hand_n: float) -> Take:
    """The take for a recovery's demonstration, which continues the run from `at_s`.

    A recovery may begin in contact or holding an object, so the sensors' zero and the held object
    come from the run. A fault may drive the tool as a hand does, so `hand_n` is that of the task's
    demonstrations.
    """
    expect(demonstration, Recording)
    require_same_channels(run.recording, demonstration, more_allowed=True)
    track = Track.of(run)
    anchors = track.anchors_at(track.row_at(at_s))
    held = None if anchors.held is None else (anchors.held, anchors.origin(Frame(anchors.held)))
    recording = narrowed(without_ground_truth(demonstration), run.recording)
    biases = {name: bias for name, bias in run.extras_bias.items() if recording.has(name)}
    return replace(run, recording=recording, held=held, hand_n=hand_n, extras_bias=biases)


def narrowed(recording: Recording, like: Recording) -> Recording:
    """The recording with only the channels of `like`. A robot may report more than was taught."""
    channels = tuple(channel for channel in recording.channels if like.has(channel))
    return replace(recording, channels=channels, values=recording.columns(channels))
