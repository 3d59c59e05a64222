"""What the name of a column, a topic or a frame says about it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from ...model.text.encoding import printable
from .units import split_unit

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_NUMBERED = re.compile(r"(.*\D)(0|[1-9]\d{0,3})", re.ASCII)
_RUN = re.compile(_NUMBERED.pattern + r"\.\.(\d{1,4})", re.ASCII)
_SIDE = re.compile(
    r"\b(left|right|leader|follower|master|slave|puppet|(robot|arm) \d+)\b"
    r"(?! (inner |outer )?(finger|knuckle|jaw))"
)
"""A word for one of several arms, but not for one of a gripper's fingers."""
_SEPARATORS = " ./_-:["


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


POSITIONS = _set("p pos position positions translation translations trans point location xyz")
ROTATIONS = _set(
    "q quat quats quaternion quaternions orientation orientations ori orn rotation rotations rot r "
    "o euler rpy angle angles"
)
CONVENTIONS = _set("wxyz xyzw rotvec rv")
FORCES = _set("f force forces")
TORQUES = _set("t m tau torque torques moment moments")
_KINDS = POSITIONS | ROTATIONS | CONVENTIONS | FORCES | TORQUES
_NUMBERED_KINDS = _KINDS | {"pose", "poses", "wrench", "wrenches", "ft"}
_SUFFIXES = _set("data array list log values traj")
"""Words that add nothing after the kind of a vector, as `data` in `force_data_0`."""
_LOOSE_KINDS = _set(
    "positions translations quats quaternions orientations orn rotations poses wrenches"
)
_AXES = {**{axis: axis for axis in "wxyz"}, "roll": "roll", "pitch": "pitch", "yaw": "yaw"}

TOOL = _set(
    "tool tcp ee eef endpoint effector endeffector flange hand tip current cartesian gripper"
)
OBJECT = _set("object objects obj marker markers tag tags aruco apriltag ar detection detections")
COMMANDED = _set(
    "target desired des command commanded cmd goal reference ref setpoint set equilibrium error "
    "initial initialpose clicked action actions"
)
LEADING = _set("leader master")
"""Words for the device with which a person steers the robot."""
FIXED_FRAMES = _set("base world")
ACTION = _set("action actions")
RATE = _set(
    "v vel velocity speed acc accel acceleration linear angular twist gyro gravity magnetic "
    "effort dot d covariance inertia"
)
EPISODE = _set(
    "demo demonstration episode ep traj trajectory trial run rollout recording rec take arr data"
)
_QUALIFIERS = (TOOL | OBJECT | COMMANDED) | _set(
    "meas measured msr act actual ext external sensor raw filt filtered est estimated"
)
"""Words that say whose vector it is, and that some put after its kind or axis, as in `x_meas`."""
FILLER = _set("pose poses field stamped transform state")


class Part(NamedTuple):
    """The parts of a column's name: `tcp.force.x` has owner tcp, kind force and axis x."""

    owner: str
    kind: str
    """Empty if the name has no known word for it, as in `x` or `cup.x`."""
    axis: str


@lru_cache(maxsize=2**16)
def words(name: str) -> tuple[str, ...]:
    """The lower-case words of a name, however joined: `/tcp/PosX` and `tcp.pos_x` give the same."""
    return tuple(word.lower() for word in _WORD.findall(name))


def says(name: str, vocabulary: frozenset[str]) -> bool:
    """Whether any word of the name is in the vocabulary."""
    return not vocabulary.isdisjoint(words(name))


def part_of(header: str) -> Part | None:
    """The owner, kind and axis that a header names. None unless it is one axis of a vector."""
    name = split_unit(header)[0]
    starts = [found.start() for found in _WORD.finditer(name)]
    spelled = words(name)

    def part(n_words: int, kind: str, axis: str) -> Part:
        owner = name[: starts[-n_words]].rstrip(_SEPARATORS) if len(spelled) > n_words else ""
        return Part(owner, kind, axis)

    before, last = ("", "", *spelled)[-2:]
    if last in _AXES or last.isdecimal():
        kinds = _NUMBERED_KINDS if last.isdecimal() else _KINDS
        if spelled[-3:-1] == ("axis", "angle"):
            return part(3 + (len(spelled) > 3 and spelled[-4] in ROTATIONS), "rotvec", last)
        if before in _SUFFIXES and len(spelled) > 2 and spelled[-3] in kinds:
            return part(3, spelled[-3], last)
        # `quat_wxyz_0` has two words for its kind.
        twice = before in CONVENTIONS and len(spelled) > 2 and spelled[-3] in ROTATIONS
        return part(2 + twice, before, last) if before in kinds else part(1, "", last)
    if last[-1:] in _AXES and last[:-1] in _KINDS:
        return part(1, last[:-1], last[-1])
    if before in _AXES and last in _KINDS and len(last) > 1:
        return part(2, last, before)
    return None


def qualifiers_first(header: str) -> str:
    """A header respelled for `part_of`: `F_ext_x` as `ext_f_x`, and `x_meas` as `meas_x`."""
    spelled = sorted(words(split_unit(header)[0]), key=lambda word: word not in _QUALIFIERS)
    return "_".join(spelled).replace("force_torque", "wrench")


def on_side_of(tool: str, names: list[str]) -> list[str]:
    """The names that speak of the same arm as the tool's, by `left` or `robot1`. All if none do."""

    def side(name: str) -> str:
        found = _SIDE.search(" ".join(words(name)))
        return found[0] if found else ""

    return [name for name in names if side(name) == side(tool) != ""] or names


def is_loosely_spelled(header: str) -> bool:
    """Whether a header names a vector's axis only with a plural, or a suffix such as `data`."""
    if (part := part_of(header)) is None or not part.kind:
        return False
    return part.kind in _LOOSE_KINDS or says(" ".join(words(split_unit(header)[0])[-2:]), _SUFFIXES)


def matching(wanted: str, names: list[str]) -> list[str]:
    """The names that are `wanted`, or failing that end with, begin with or contain its words."""
    sought = " ".join(("", *words(wanted), ""))
    spaced = {name: " ".join(("", *words(split_unit(name)[0]), "")) for name in names}
    if wanted in names or not words(wanted):
        return [name for name in names if name == wanted]
    for test in (str.__eq__, str.endswith, str.startswith, str.__contains__):
        if found := [name for name in names if test(spaced[name], sought)]:
            return found
    return []


def listed(names: list[str], most: int = 24) -> str:
    """The first `most` names, shortened and made printable, as a list for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(printable(name[:160]) for name in names[:most]) + more


def expanded(text: str) -> list[str]:
    """Splits a list of names at its commas, and expands a range such as `pose_0..2` to three."""
    found = []
    for name in (name.strip() for name in text.split(",")):
        run = _RUN.fullmatch(name)
        found += [f"{run[1]}{i}" for i in range(int(run[2]), int(run[3]) + 1)] if run else [name]
    return found


def abbreviated(columns: Sequence[str]) -> str:
    """The shortest list that `expanded` turns into these names."""
    runs: list[list[str]] = []
    for name in columns:
        numbered = _NUMBERED.fullmatch(name)
        if numbered and runs and runs[-1][-1] == f"{numbered[1]}{int(numbered[2]) - 1}":
            runs[-1].append(name)
        else:
            runs.append([name])
    return ",".join(
        f"{run[0]}..{re.findall(r'[0-9]+', run[-1])[-1]}" if len(run) > 2 else ",".join(run)
        for run in runs
    )


def common_start(names: Sequence[Sequence[str]]) -> int:
    """How many leading words, or steps of a path, all the names share."""
    return len(list(takewhile(lambda each: len(set(each)) == 1, zip(*names, strict=False))))
