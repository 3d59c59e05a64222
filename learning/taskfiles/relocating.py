"""Making reused skills follow a storage, so that they can be moved to another of its places."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...fitting.track import Track
from ...model import Pose, Skill, TaskError
from ...model.objects.anchors import REACH_M
from ...model.objects.frame import Frame
from ...model.objects.world import Storage
from ...model.tasks.lessons import Shown, Step
from .reusing import Library


def following_storage(
    library: Library, reused: Sequence[tuple[Skill, Step]], name: str, storage: Storage, shown: int
) -> list[tuple[Skill, Step]]:
    """The skills, with the storage as the frame of those that work at its place `shown`.

    A skill that was learned in the base frame does so if it ends nearer to that place than to
    anywhere else that the gripper was worked.
    """
    sources = [step.source for _, step in reused if isinstance(step.source, Shown)]
    indices = sorted({span.recording for each in sources for span in each.spans})
    for index in indices:
        if name not in (take := library.takes[index]).recording.objects:
            library.takes[index] = replace(take, placed={**take.placed, name: storage.pose})
    track = Track.of(library.takes[indices[0]])
    place = track.anchors_at(0).origin(Frame(name)) @ storage.places[shown]
    worked = [track.tool_at(action.first_row) for action in track.actions]
    ends = [_end_of(track, each, indices[0]) for each in sources]
    nearest = min(worked or filter(None, ends), key=place.distance_to)
    if (away_m := nearest.distance_to(place)) > REACH_M * track.scale.length:
        raise TaskError(
            f"The demonstrations work {100 * away_m:.0f} cm from {name}/{shown + 1}. Name the "
            f"place that was shown, and record {name} or give its `pose`."
        )
    others = [each for each in worked if each.distance_to(nearest) > REACH_M / 3]
    found = []
    for (skill, step), end in zip(reused, ends, strict=True):
        is_there = end and all(end.distance_to(place) < end.distance_to(each) for each in others)
        if step.frame.object == name or (step.frame == Frame() and is_there):
            step = replace(step, frame=Frame(name, from_tool=step.frame.from_tool))
        found.append((skill, step))
    if not any(step.frame.object == name for _, step in found):
        raise TaskError(
            f"No skill of this task follows {name}, so it cannot be moved to another place. If it "
            "follows the object that lies there, point it at another with `objects`."
        )
    return found


def _end_of(track: Track, source: Shown, take: int) -> Pose | None:
    ends_s = (span.end_s for span in source.spans if span.recording == take)
    return next((track.tool_at(track.row_at(each)) for each in ends_s), None)
