"""Pointing skills at other objects and places than those that they were taught with."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..frozen import Frozen
from ..measurements.pose import Pose
from .world import Effect


class Loop(Frozen, frozen=True, eq=True, omit_defaults=True):
    """A `for_each` step of a task file. Each pass through its steps is a lap."""

    first: int
    """The id that its first skill had as the file was composed."""
    over: str
    """A storage, or else a pattern for the names of objects."""
    skips: bool = False
    """Whether a lap that fails is left out, and the job goes on."""
    until_full: bool = False
    """Whether a full storage ends the loop, and is no failure."""

    def matches(self, name: str) -> bool:
        return fnmatchcase(name, self.over)


class Relocation(Frozen, frozen=True):
    """A skill's picking or placing, moved to another place of the same storage."""

    effect: Effect
    shown: int
    """The index of the place in the demonstrations."""


class Roles(Frozen, frozen=True, omit_defaults=True):
    """What the skills of one step of a task file act on."""

    step: int = 0
    """The same for all skills that share these roles, and for no others."""
    objects: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)
    """For a name that was taught, the one that the robot reports, or `EACH`."""
    relocations: tuple[Relocation, ...] = ()
    loop: Loop | None = None


AS_TAUGHT = Roles()


class Binding(NamedTuple):
    """Shows the objects to a skill as it was taught them, so that it need not know of roles."""

    aliases: Mapping[str, str] = {}
    """For a name that was taught, the object that it now stands for."""
    shifts: Mapping[str, Pose] = {}
    """For a storage, the move in its own frame from the demonstrated place to the wanted one."""
    unreported: Mapping[str, Pose] = {}
    """The poses of those storages that only the task file locates."""

    def viewed(self, objects: Mapping[str, Pose]) -> dict[str, Pose]:
        """The objects as a skill sees them. One that has an alias is there under both names."""
        real = {**self.unreported, **objects}
        real |= {name: real[name] @ shift for name, shift in self.shifts.items() if name in real}
        aliased = {alias: real[name] for alias, name in self.aliases.items() if name in real}
        return {name: pose for name, pose in real.items() if name not in self.aliases} | aliased

    def real(self, viewed: Mapping[str, Pose]) -> dict[str, Pose]:
        """The inverse of `viewed`."""
        real = {name: pose for name, pose in viewed.items() if name not in self.aliases}
        real |= {name: viewed[alias] for alias, name in self.aliases.items() if alias in viewed}
        real |= {n: real[n] @ shift.inverse() for n, shift in self.shifts.items() if n in real}
        return {name: pose for name, pose in real.items() if name not in self.unreported}

    def real_name(self, name: str) -> str:
        return self.aliases.get(name, name)

    def taught_name(self, name: str) -> str:
        return next((alias for alias, real in self.aliases.items() if real == name), name)
