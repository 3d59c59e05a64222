"""The joints and links of a URDF. No file that it names is opened here."""

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from ...model import RecordingError
from ..columns.grippers import GRIPPING
from ..tables.names import listed, says, words

MOST_BYTES, MOST_JOINTS, MOST_ELEMENTS = 8 * 2**20, 1000, 200_000
SHORTEST_SLIDE_M = 0.1
"""A prismatic joint with less travel is a finger's."""
_TOOL_WORDS = (
    {"tcp", "grasptarget"},
    {"tool"},
    {"ee", "eef", "effector", "endpoint", "tip"},
    {"gripper", "hand"},
    {"flange"},
)
"""Words that mark a link as the tool, from the strongest sign to the weakest."""
_NOT_TOOLS = frozenset({"camera", "optical", "imu", "sensor", "range", "accelerometer", "sc"})

_UNBOUNDED = -math.inf, math.inf

Triple = tuple[float, ...]


class Joint(NamedTuple):
    """A joint of a URDF. Lengths are in m and angles in rad.

    One missing end of a range is 0, as in ROS. A range that is then empty is given as infinite.
    """

    name: str
    kind: str
    """The type: fixed, revolute, continuous or prismatic. No other is recorded as one number."""
    parent: str
    child: str
    xyz: Triple
    rpy: Triple
    axis: Triple
    lower: float
    upper: float
    velocity: float
    mimics: str
    """The joint whose position, times `factor` plus `offset`, is this one's. Empty if none."""
    factor: float
    offset: float
    soft_lower: float = -math.inf
    soft_upper: float = math.inf
    """The soft limits of its `safety_controller`, beyond which it must not be commanded."""

    @property
    def lacks_range(self) -> bool:
        """Whether it is of a type that has limits, and the URDF gives it no room between them."""
        return self.kind in ("revolute", "prismatic") and (self.lower, self.upper) == _UNBOUNDED

    @property
    def moves(self) -> bool:
        return self.kind != "fixed"

    @property
    def is_finger(self) -> bool:
        short = self.kind == "prismatic" and self.upper - self.lower < SHORTEST_SLIDE_M
        return self.moves and (short or says(self.name, GRIPPING) or "finger" in words(self.child))


class Urdf:
    """A robot's kinematic tree: its links, and the joints between them."""

    def __init__(self, joints: list[Joint]) -> None:
        self.joints = {joint.child: joint for joint in joints}
        """The joints, by the name of their child link."""
        self.links = {link for joint in joints for link in (joint.parent, joint.child)}

    @classmethod
    def read(cls, source: str) -> "Urdf":
        """Reads and checks a URDF, given the path of a file or the XML itself."""
        name = "The robot's description" if is_xml(source) else source
        try:
            root = xml_of(source)
            urdf = cls(joints := [_joint(each) for each in root.findall("joint")])
            if not 0 < len(joints) <= MOST_JOINTS:
                raise ValueError(f"it has {len(joints)} joints, and 1 to {MOST_JOINTS} are read")
            if len(urdf.joints) < len(joints) or len({j.name for j in joints}) < len(joints):
                raise ValueError("two joints have one name, or one child")
            for link in urdf.links:
                urdf.path_to(link)
        except (OSError, ValueError, LookupError, expat.ExpatError) as error:
            raise RecordingError(
                f"{name} cannot be read as a URDF: {error}. Give the robot's URDF; if you have a "
                "xacro file, expand it with `xacro FILE > robot.urdf`."
            ) from None
        return urdf

    def path_to(self, link: str) -> list[Joint]:
        """The joints from the root down to a link."""
        path: list[Joint] = []
        while link in self.joints:
            path.append(self.joints[link])
            link = path[-1].parent
            if len(path) > len(self.joints):
                raise ValueError(f"{link} hangs from itself")
        return path[::-1]

    def arm_of(self, link: str) -> tuple[Joint, ...]:
        """The driven joints from the root to a link: those that move and mimic no other."""
        return tuple(each for each in self.path_to(link) if each.moves and not each.mimics)

    def tools(self) -> list[str]:
        """For each arm, the link that is likeliest its tool: by name, and then the furthest out."""
        carried: dict[tuple[Joint, ...], list[str]] = {}
        for link in self.joints:
            if not any(joint.is_finger for joint in self.path_to(link)):
                carried.setdefault(self.arm_of(link), []).append(link)
        inner = {arm[:-1] for arm in carried} | {()}
        return [min(links, key=self._rank) for arm, links in carried.items() if arm not in inner]

    def link(self, name: str) -> str:
        """Returns `name`, after checking that the URDF has such a link."""
        if name not in self.links:
            raise RecordingError(
                f"The URDF has no link {name}. Choose from {listed(sorted(self.links), 60)}."
            )
        return name

    def as_xml(self) -> str:
        """The XML of a URDF that has only these joints, and no links or meshes."""
        root = Element("robot", name="robot")
        root.extend(map(joint_element, self.joints.values()))
        return ElementTree.tostring(root, encoding="unicode")

    def _rank(self, link: str) -> tuple[bool, int, float]:
        named = (rank for rank, each in enumerate(_TOOL_WORDS) if says(link, frozenset(each)))
        reach_m = sum(math.hypot(*joint.xyz) + 1e-6 for joint in self.path_to(link))
        return says(link, _NOT_TOOLS), next(named, len(_TOOL_WORDS)), -reach_m


def is_named_like_a_tool(link: str) -> bool:
    return says(link, frozenset().union(*_TOOL_WORDS))


def joint_element(joint: Joint) -> Element:
    """The `<joint>` element that describes a joint in a URDF."""

    def spelled(numbers: Triple) -> str:
        return " ".join(map(repr, numbers))

    element = Element("joint", name=joint.name, type=joint.kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    SubElement(element, "origin", xyz=spelled(joint.xyz), rpy=spelled(joint.rpy))
    if joint.moves:
        SubElement(element, "axis", xyz=spelled(joint.axis))
    limits = {"lower": joint.lower, "upper": joint.upper, "velocity": joint.velocity}
    soft = {"soft_lower_limit": joint.soft_lower, "soft_upper_limit": joint.soft_upper}
    for tag, values in (("limit", limits), ("safety_controller", soft)):
        if any(map(math.isfinite, values.values())):
            SubElement(element, tag, {key: repr(value) for key, value in values.items()})
    if joint.mimics:
        factor, offset = repr(joint.factor), repr(joint.offset)
        SubElement(element, "mimic", joint=joint.mimics, multiplier=factor, offset=offset)
    return element


def is_xml(source: str) -> bool:
    """Whether a URDF is given as its text, and not as the path of a file."""
    return source.lstrip("\ufeff \r\n").startswith("<")


def xml_of(source: str) -> Element:
    """The root element of a URDF, given the path of a file or the XML itself."""
    if is_xml(source):
        return _parsed(source.strip())
    if not (Path(source).is_file() and Path(source).stat().st_size < MOST_BYTES):
        raise ValueError(f"it is no file of up to {MOST_BYTES >> 20} MiB")
    return _parsed(Path(source).read_bytes().strip())


def _parsed(xml: str | bytes) -> Element:
    """Parses XML but refuses entities, with which a small file can stand for a huge one, or read
    another file."""
    builder, parser, count = ElementTree.TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MOST_ELEMENTS:
            raise ValueError(f"it has more than {MOST_ELEMENTS:,} elements")
        if tag.startswith("xacro:"):
            raise ValueError("it has xacro's macros")
        builder.start(tag, attributes)

    def refuse(*_: object) -> None:
        raise ValueError("it declares entities")

    parser.StartElementHandler, parser.EndElementHandler = start, builder.end
    parser.EntityDeclHandler = refuse
    parser.Parse(xml, True)
    return builder.close()


def _joint(element: Element) -> Joint:
    name, kind = element.get("name", ""), element.get("type", "")

    def text(tag: str, key: str) -> str:
        return "" if (child := element.find(tag)) is None else child.get(key, "")

    def numbers(tag: str, key: str, *default: float) -> Triple:
        found = tuple(map(float, text(tag, key).split()))
        limit = math.inf if tag in ("limit", "safety_controller") else 1e6
        if found and (len(found) != len(default) or not all(abs(n) <= limit for n in found)):
            raise ValueError(f"the {key} of the {tag} of {name} is {text(tag, key)[:40]!r}")
        return found or default

    def span(tag: str, *keys: str) -> tuple[float, float]:
        lower, upper = (numbers(tag, key, 0.0)[0] for key in keys)
        return (lower, upper) if lower < upper and kind != "continuous" else _UNBOUNDED

    joint = Joint(
        name,
        kind,
        text("parent", "link"),
        text("child", "link"),
        numbers("origin", "xyz", 0.0, 0.0, 0.0),
        numbers("origin", "rpy", 0.0, 0.0, 0.0),
        numbers("axis", "xyz", 1.0, 0.0, 0.0),
        *span("limit", "lower", "upper"),
        numbers("limit", "velocity", math.inf)[0] or math.inf,
        text("mimic", "joint"),
        numbers("mimic", "multiplier", 1.0)[0],
        numbers("mimic", "offset", 0.0)[0],
        *span("safety_controller", "soft_lower_limit", "soft_upper_limit"),
    )
    if not (name and kind and joint.parent and joint.child):
        raise ValueError(f"the joint {name!r} lacks its name, type, parent or child")
    if kind in ("revolute", "continuous", "prismatic") and math.hypot(*joint.axis) < 1e-6:
        raise ValueError(f"{name} has no axis")
    return joint
