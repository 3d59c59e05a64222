"""Steps that one demonstration and the world model make together (Eiband, §8.2)."""

import numpy as np
from msgspec.structs import replace

from ...fitting.pieces import Piece
from ...fitting.symbols import CONTACT, STEP_S
from ...fitting.takes import STANDARD_M, demonstration_takes
from ...fitting.track import Track, require_action
from ...model import Pose, TaskError
from ...model.measurements.tool import GRAVITY_M_S2, Direction
from ...model.objects.frame import Frame
from ...model.objects.world import ObjectType, Storage, base_radius_m
from ...model.skills.skill import Span
from ...model.tasks.lessons import Shown, Take
from ...motions.touch_fitting import pushing
from ...recordings.sampling.signals import RATE_HZ
from ..naming.recogniser import require_force
from .reusing import Library

IN_LINE_M, ALONG_COSINE = 0.01, 0.7
"""How far places may lie off one line, and the least cosine of a touch's push with that line."""
BEFORE_M, BEYOND_M = 0.03, 0.015
"""A search begins this far before the first place, and ends this far beyond the last."""
LEAD_IN_M, AT_THE_PLACE_M = 0.02, 0.03
"""How far before contact an insertion begins, and how near to its seat it must come."""


def pose_as_shown(library: Library, file: str, name: str, storage: Storage) -> Pose:
    """Where the storage lay in a demonstration: as that recorded it, or else at its `pose`."""
    recording = library.recording(file)
    if name in recording.objects:
        return Pose(*recording.poses(name)[0].tolist())
    nearest_m = float(np.linalg.norm(recording.poses()[:, :3], axis=1).min())
    if storage.pose == Pose() and storage.needs_tracking(base_radius_m(nearest_m)):
        raise TaskError(
            f"{file} does not say where {name} lay. Record that too, or give it as its `pose`."
        )
    return storage.pose


def shown_touch(
    library: Library, file: str, name: str, storage: Storage
) -> tuple[Shown, tuple[float, float, float]]:
    """The step for a demonstrated touch, and the touched point's offset from its place, in m.

    The search runs along the storage's places, through the point that was touched.
    """
    lay = pose_as_shown(library, file, name, storage)
    take = _take(library, file, {name: lay})
    track = Track.of(take)
    if not (contacts := _contact_rows(track)):
        raise TaskError(
            f"{file} touches nothing. Show the tool touching the first object in {name}."
        )
    piece = Piece(track, 0, contacts[0][0])
    places = np.array([each.position for each in storage.places])
    push = pushing([piece], Frame(name))
    touched = lay.inverse() @ track.tool_at(piece.last_row)
    centred = places - places.mean(axis=0)
    direction = np.linalg.svd(centred)[2][0] if len(places) > 1 else push
    if np.linalg.norm(centred - np.outer(centred @ direction, direction), axis=1).max() > IN_LINE_M:
        raise TaskError(f"The places of {name} are not in one line. Make a storage of each row.")
    direction = direction * np.sign(direction @ push)
    ahead_m = (places - touched.position) @ direction
    if direction @ push < ALONG_COSINE or ahead_m.max() < 0:
        raise TaskError(
            f"{file} does not push along the places of {name}. Touch an object from the row's end."
        )

    found = int(np.where(ahead_m >= 0, ahead_m, np.inf).argmin())
    first = ahead_m.min() - ahead_m[found] - BEFORE_M
    last = ahead_m.max() - ahead_m[found] + BEYOND_M
    start, end = (touched.moved((*each * direction, 0, 0, 0)) for each in (first, last))
    x, y, z = (touched.position - places[found]).tolist()
    return Shown((Span(library.keep(take), *piece.times),), "touch", search=(start, end)), (x, y, z)


def shown_insertion(
    library: Library, file: str, placed: dict[str, Pose], kind: ObjectType, down: Direction | None
) -> tuple[Shown, Pose]:
    """The step for a demonstrated insertion, and its starting pose in the frame of the place.

    The step lasts from shortly before the first contact until the object is seated.
    """
    take, (place,) = _take(library, file, placed), placed.values()
    track = Track.of(take)
    if track.timeline.holds_at(0) and track.timeline.holds_at(len(track.even) - 1):
        # The sensor was zeroed with the object in the gripper, which in a run it is not.
        in_base = np.multiply(down or take.down, GRAVITY_M_S2 * kind.mass_kg)
        weight = track.tool_at(0).inverse().rotated(in_base.tolist())
        take = replace(
            take, wrench_bias=tuple(np.subtract(take.wrench_bias, (*weight, 0, 0, 0)).tolist())
        )
    inwards = np.array((place @ kind.approach).step_to(place @ kind.grasp)[:3])
    from_seat = track.even.poses()[:, :3] - (place @ kind.grasp).position
    opened = [each.first_row for each in track.actions if not each.closes]
    near = np.flatnonzero(np.linalg.norm(from_seat, axis=1) < AT_THE_PLACE_M)
    if not len(near := near[near <= max(opened, default=len(from_seat))]):
        raise TaskError(
            f"{file} stays {100 * np.linalg.norm(from_seat, axis=1).min():.0f} cm from that place. "
            "Name the place that it was shown at with `shown_into`."
        )
    depths_m = from_seat @ inwards / np.linalg.norm(inwards)
    last = int(near[depths_m[near].argmax()])
    met = [
        first
        for first, _ in _contact_rows(track)
        if first < last and np.linalg.norm(from_seat[first]) < np.linalg.norm(inwards)
    ]
    clear = np.flatnonzero(depths_m[:last] < depths_m[min(met, default=int(near[0]))] - LEAD_IN_M)
    piece = Piece(track, int(clear.max(initial=0)), last)
    start = place.inverse() @ track.tool_at(piece.first_row)
    return Shown((Span(library.keep(take), *piece.times),), "insert"), start


def _take(library: Library, file: str, placed: dict[str, Pose]) -> Take:
    require_force(recording := library.recording(file))
    # One step says nothing of how large the task is.
    take = replace(demonstration_takes([recording], size_m=STANDARD_M)[0], placed=placed)
    require_action(Track.of(take))
    return take


def _contact_rows(track: Track) -> list[tuple[int, int]]:
    contacts = (each for each in track.symbols.found if each.name == CONTACT)
    return [(round(c.first * STEP_S * RATE_HZ), round(c.last * STEP_S * RATE_HZ)) for c in contacts]
