"""What a task file says of the cell: types of object, and storages with places."""

from collections.abc import Mapping
from typing import Literal

from ..frozen import Frozen, NotNegative
from ..measurements.pose import Pose
from ..measurements.tool import Direction

FREE, LAST, EACH = "free", "last", "each"
"""STORAGE/free is its first empty place, and STORAGE/last the one that was last reached into.
STORAGE/TYPE is the first that holds such an object, and STORAGE/2 the second place. In a loop,
`EACH` is the present object, and STORAGE/each the present place."""
SOMETHING = "something"
"""Stands for an object of no known type."""
LARGEST_BASE_M, BASE_SHARE = 0.15, 1 / 3
"""The most that a robot's base reaches from its origin: in m, and as a share of the tool's
distance."""


class ObjectType(Frozen, frozen=True):
    """How objects of one type are grasped, and what they weigh."""

    grasp: Pose
    approach: Pose
    """`grasp` and `approach` are poses of the tool in the object's frame."""
    opening: float
    """The gripper's opening that releases the object."""
    mass_kg: NotNegative


def base_radius_m(nearest_m: float) -> float:
    """How far the robot's own base is taken to reach from the origin of the base frame.

    `nearest_m` is the nearest that the tool is known to have been. So the base of a small arm is
    small, and a gantry that works at its origin has none.
    """
    return min(LARGEST_BASE_M, BASE_SHARE * nearest_m)


class Storage(Frozen, frozen=True, omit_defaults=True):
    """A set of places for objects, such as a tray or a rack."""

    pose: Pose
    """The storage's pose, unless the robot reports an object of the same name."""
    places: tuple[Pose, ...]
    """The pose of an object that lies in each place, in the storage's frame."""
    holds: tuple[str, ...]
    """The type in each place as a run begins, or "" if it is empty."""
    tracked: bool = False
    """Whether the robot must report the storage. A run then never goes by `pose`."""

    def needs_tracking(self, base_m: float) -> bool:
        """Whether `pose` cannot serve: the storage is tracked, or it has no pose of its own and a
        place would lie within `base_m` of the origin, in the robot's base."""
        at_base = any(place.distance_to(Pose()) < base_m for place in self.places)
        return self.tracked or (self.pose == Pose() and at_base)


class World(Frozen, frozen=True, omit_defaults=True):
    """The object types and storages of a task file, by name."""

    types: dict[str, ObjectType] = {}  # noqa: RUF012 (msgspec copies it)
    storages: dict[str, Storage] = {}  # noqa: RUF012
    down: Direction | None = None
    """Gravity's direction in the base frame, if the file gives it."""

    def knows(self, name: str) -> bool:
        """Whether `name` is a storage or one of its places."""
        storage, _, which = name.partition("/")
        return storage in self.storages and (
            which in ("", FREE, LAST, EACH, SOMETHING, *self.types)
            or which in map(str, range(1, len(self.storages[storage].places) + 1))
        )


class Effect(Frozen, frozen=True):
    """What a skill does to a place in a storage."""

    action: Literal["pick", "place", "find"]
    place: str
    type: str
    touched_at: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """For "find": the tool's offset from an object's place as it touches the object, in m."""


class Stock:
    """Tracks which type of object is in each place of each storage, as far as a run knows."""

    def __init__(self, world: World) -> None:
        self.storages = world.storages
        self.holds = {name: list(storage.holds) for name, storage in world.storages.items()}
        self.unsearched: set[str] = set()
        """The storages whose search this run has skipped."""
        self.each: dict[str, int] = {}
        """For a storage that a loop goes over, the index of the present place."""
        self._last = dict.fromkeys(world.storages, 0)

    def index(self, place: str) -> int | None:
        """The index that a name such as "tray/free" now stands for, or None if no place fits."""
        storage, _, which = place.partition("/")
        if which == EACH and storage in self.each:
            return self.each[storage]
        if which == LAST or which.isdecimal():
            return self._last[storage] if which == LAST else int(which) - 1
        wanted, holds = "" if which == FREE else which, self.holds[storage]
        return holds.index(wanted) if wanted in holds else None

    def pose_of(self, name: str, reported: Mapping[str, Pose]) -> Pose:
        """The pose of a storage or a place. If no place fits the name now, the first stands in."""
        storage, _, which = name.partition("/")
        pose = reported.get(storage, self.storages[storage].pose)
        return pose @ self.storages[storage].places[self.index(name) or 0] if which else pose

    def objection(self, effect: Effect) -> str | None:
        """Why the effect is impossible with the present stock, or None if it is possible."""
        storage, index = effect.place.partition("/")[0], self.index(effect.place)
        there = None if index is None else self.holds[storage][index]
        if effect.action == "pick" and there != effect.type:
            return f"{storage if there is None else effect.place} holds no {effect.type}"
        if effect.action == "place" and there != "":
            return (
                f"{storage} has no free place"
                if there is None
                else f"{effect.place} holds {'a ' * (there != SOMETHING)}{there}"
            )
        return None

    def apply(self, effect: Effect, tool_in_storage: Pose | None = None) -> None:
        """Updates the stock with a skill's effect.

        A search has passed the places before the one that it finds, so those are marked empty.
        """
        storage = effect.place.partition("/")[0]
        index, holds = self.index(effect.place) or 0, self.holds[storage]
        if effect.action == "find" and tool_in_storage is not None:
            self.unsearched.discard(storage)
            found = tool_in_storage.moved((*(-each for each in effect.touched_at), 0, 0, 0))
            gaps = [place.distance_to(found) for place in self.storages[storage].places]
            index = gaps.index(min(gaps))
            along = sorted(
                range(len(holds)), key=lambda i: _search_order(self.storages[storage], effect, i)
            )
            for passed in along[: along.index(index)]:
                holds[passed] = ""
        holds[index] = "" if effect.action == "pick" else effect.type
        self._last[storage] = index


def _search_order(storage: Storage, effect: Effect, index: int) -> float:
    """A key that sorts a storage's places in the order in which a search passes them.

    The tool stays short of an object, so it searches in the direction opposite to `touched_at`.
    """
    first, last = storage.places[0], storage.places[-1]
    forwards = sum(a * b for a, b in zip(first.step_to(last), effect.touched_at, strict=False)) <= 0
    return first.distance_to(storage.places[index]) * (1 if forwards else -1)
