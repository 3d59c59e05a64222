"""Groups a table's columns into poses and wrenches, by their names."""

from typing import NamedTuple

from ..tables import names
from ..tables.names import part_of, qualifiers_first, says, words
from .drivers import wrench_convention
from .matrices import matrices

XYZ = ("x", "y", "z")
PLAIN = "x,y,z"
"""The name of the pose whose columns have no owner, such as bare `x`, `y` and `z`."""


class PoseColumns(NamedTuple):
    """The names of the columns that hold one pose."""

    name: str
    position: tuple[str, ...]
    """Three columns, or the twelve or sixteen of a homogeneous matrix."""
    rotation: tuple[str, ...] = ()
    form: str = ""
    """What the names say of the rotation: a convention, `axes` for angles about x, y and z, `rpy`
    for those called roll, pitch and yaw, or nothing."""
    is_explicit: bool = True
    """Whether more than the letters x, y and z mark the columns as a pose."""


class WrenchColumns(NamedTuple):
    """The names of the columns that hold one wrench. Its force or its torque may be missing."""

    name: str
    force: tuple[str, ...]
    torque: tuple[str, ...]


class Vectors:
    """Column names grouped into vectors by their owner and kind, as `names.Part` defines them.

    With `respelled`, the owner may also follow the kind or the axis, as in `force_ext_x`.
    """

    def __init__(self, columns: list[str], *, respelled: bool = False) -> None:
        self._families: dict[tuple[str, str], dict[str, str]] = {}
        self._matrices = matrices(columns)
        spelled: dict[str, str] = {}
        for column in columns:
            if (part := part_of(qualifiers_first(column) if respelled else column)) is not None:
                owner = spelled.setdefault(part.owner.lower(), part.owner)
                self._families.setdefault((owner, part.kind), {}).setdefault(part.axis, column)

    def poses(self) -> list[PoseColumns]:
        rotations = self._rotations()
        found = {
            owner or "matrix": PoseColumns(owner or "matrix", columns)
            for owner, columns in self._matrices
            if len(columns) > 9
        }
        for (owner, kind), axes in sorted(
            self._families.items(), key=lambda each: bool(each[0][1])
        ):
            numbered, pose = _numbered(axes), None
            if kind in ("pose", "poses") and len(numbered) in (6, 7, 12, 16):
                name = numbered[0].rstrip("01]").rstrip(" ./_-:[")
                # Universal Robots' RTDE gives a rotation vector.
                form = (
                    "rotvec" if words(name)[-2:] == ("tcp", "pose") and len(numbered) == 6 else ""
                )
                pose = (
                    PoseColumns(name, numbered)
                    if len(numbered) > 7
                    else PoseColumns(name, numbered[:3], numbered[3:], form)
                )
            elif len(numbered) == 16 and words(owner)[-3:] == ("o", "t", "ee"):
                pose = PoseColumns(owner, numbered)
            elif not _is_rate(owner) and (position := self._position(owner, kind)):
                rotation, form = rotations.get(owner, ((), ""))
                pose = PoseColumns(owner or PLAIN, position, rotation, form, bool(kind or rotation))
            if pose is not None:
                found.setdefault(pose.name, pose)
        return list(found.values())

    def stray_rotations(self) -> list[tuple[tuple[str, ...], str]]:
        """The columns and the form of each rotation whose owner has no position."""
        placed = {pose.name for pose in self.poses()}
        return [each for owner, each in self._rotations().items() if (owner or PLAIN) not in placed]

    def wrenches(self) -> list[WrenchColumns]:
        positions = {pose.position for pose in self.poses()}
        forces, torques = dict[str, tuple[str, ...]](), dict[str, tuple[str, ...]]()
        for (owner, kind), axes in self._families.items():
            numbered = _numbered(axes)
            if len(numbered) == 6 and kind in names.FORCES and words(owner)[-1:] == ("joint",):
                continue
            is_named = kind in (*names.FORCES, "wrench", "wrenches", "ft")
            if len(numbered) == 6 and (is_named or wrench_convention(numbered[0])):
                name = numbered[0].rstrip("01]").rstrip(" ./_-:[")
                forces[name], torques[name] = numbered[:3], numbered[3:]
            elif (triple := _triple(axes)) and triple not in positions:
                # `m_x` alone may be a magnetometer, and `t_0` anything.
                if kind in names.FORCES:
                    forces.setdefault(owner, triple)
                elif kind in names.TORQUES and (
                    len(kind) > 1 or (kind, owner) == ("t", "") or self._has_force(owner)
                ):
                    torques.setdefault(owner, triple)
        if len(forces) == len(torques) == 1:
            torques = dict(zip(forces, torques.values(), strict=True))
        return [
            WrenchColumns(
                owner or ",".join(forces.get(owner) or torques[owner]),
                forces.get(owner, ()),
                torques.get(owner, ()),
            )
            for owner in {**forces, **torques}
        ]

    def numbered(self, owner: str) -> tuple[str, ...]:
        """The columns `OWNER_0`, `OWNER_1` and so on, whose names give no kind, in order."""
        return _numbered(self._families.get((owner, ""), {}))

    def owners_of_numbered(self) -> list[str]:
        return [owner for owner, kind in self._families if not kind and self.numbered(owner)]

    def _has_force(self, owner: str) -> bool:
        return any((owner, kind) in self._families for kind in names.FORCES)

    def _position(self, owner: str, kind: str) -> tuple[str, ...]:
        axes = self._families[owner, kind]
        if kind in names.POSITIONS and "joint" not in words(owner):
            return _triple(axes)
        # In the trajectory files of SLAM tools, tx ty tz is a translation.
        torque = self._has_force(owner) and (owner, "m") not in self._families
        translation = kind == "t" and (owner, "q") in self._families and not torque
        return _named(axes, XYZ) if not kind or translation else ()

    def _rotations(self) -> dict[str, tuple[tuple[str, ...], str]]:
        """The columns and form of each owner's least ambiguous rotation.

        Exports often give angles beside a quaternion.
        """
        found = [(2, owner, each, "matrix") for owner, each in self._matrices if len(each) == 9]
        for (owner, kind), axes in self._families.items():
            numbered = _numbered(axes)
            rotary = kind in names.ROTATIONS | names.CONVENTIONS
            vector = kind in ("rotvec", "rv")
            if rotary and (quaternion := _named(axes, ("w", *XYZ))):
                found.append((0, owner, quaternion, "wxyz"))
            elif rotary and len(numbered) == 4 and "joint" not in words(owner):
                found.append((1, owner, numbered, kind if kind in ("wxyz", "xyzw") else ""))
            elif rotary and not kind.startswith("q") and (triple := _triple(axes)):
                named = "rpy" if kind in ("rpy", "euler") else "axes"
                found.append((2, owner, triple, "rotvec" if vector else "" if numbered else named))
            elif rotary and len(numbered) == 9:
                found.append((2, owner, numbered, ""))
            elif angles := _named(axes, ("roll", "pitch", "yaw")):
                found.append((3, owner, angles, "rpy"))
        return {owner: (columns, form) for _, owner, columns, form in sorted(found, reverse=True)}


def _is_rate(owner: str) -> bool:
    """Whether a vector's owner is a velocity or the like. A frame of /tf may have any name."""
    return says(owner, names.RATE) and not owner.startswith(("/tf/", "/tf_static/"))


def _named(axes: dict[str, str], order: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(axes[axis] for axis in order) if set(order) <= axes.keys() else ()


def _numbered(axes: dict[str, str]) -> tuple[str, ...]:
    """The columns of the numbered axes in order, if they count from 0 or 1 without a gap."""
    count = sum(axis.isdecimal() for axis in axes)
    orders = (tuple(str(first + i) for i in range(count)) for first in (0, 1))
    return next(filter(None, (_named(axes, order) for order in orders)), ())


def _triple(axes: dict[str, str]) -> tuple[str, ...]:
    return _named(axes, XYZ) or (numbered if len(numbered := _numbered(axes)) == 3 else ())
