"""What a workcell file may say, and the shapes and the arm that it stands for."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import yaml
from msgspec import Meta, field

from ..model import KinetreeError, Pose, Task
from ..model.files import StrPath
from ..model.objects.anchors import Anchors
from ..model.objects.world import EACH
from ..model.skills.path import length
from ..model.text.sections import Section, at, parsed, plain
from ..model.text.yamlfile import read_yaml
from ..recordings.arms.kinematics import Kinematics
from ..recordings.arms.urdf import Urdf
from .arm import Arm
from .shapes import BASE, TOOL, Scene, Shape, Solid, check_mesh

MARGIN_M = 0.02
BEYOND_GRIP_M, USUAL_RADIUS_M, WIDEST_M = 0.025, 0.02, 0.2
"""A part of no given shape is taken to reach this far beyond where it is gripped. It has the usual
radius if the opening is over `WIDEST_M`, and so not in metres."""
MANUAL = "docs/workcell.md"
Length = Annotated[float, Meta(gt=0, le=100)]
Margin: Any = Annotated[float, Meta(ge=0.002, le=0.5)]


class _Shape(Section, frozen=True):
    """An entry under `shapes`. Lengths are whole, and in m."""

    box: tuple[Length, Length, Length] | None = None
    cylinder: tuple[Length, Length] | None = None
    sphere: Length | None = None
    mesh: str | None = None
    scale: Annotated[float, Meta(gt=0, le=1000)] = 1.0
    at: tuple[float, ...] = (0.0, 0.0, 0.0)
    frame: str | None = field(default=None, name="with")


class _Arm(Section, frozen=True):
    urdf: str
    joints: tuple[float, ...]
    link: str | None = None
    tool: tuple[float, ...] = (0.0, 0.0, 0.0)


class _File(Section, frozen=True):
    shapes: dict[str, Any] = field(default_factory=dict)
    margin: Any = MARGIN_M
    arm: Any = None


class Workcell(NamedTuple):
    """Shapes, the distance to keep from them, and the arm if that is known."""

    shapes: tuple[Shape, ...]
    margin_m: float = MARGIN_M
    arm: Arm | None = None
    is_guessed: bool = False
    """Whether kinetree made the shapes up. They are avoided where possible, but bar nothing."""

    def scene(self, anchors: Anchors) -> Scene:
        """The solids, as the anchors have the objects. Those of the load go with the tool."""
        moving = [Solid(TOOL, each, each.at) for each in self.shapes if each.frame == TOOL]
        standing = [Solid(each.name, each, each.at) for each in self.shapes if each.frame == BASE]
        storages = anchors.stock.storages
        written = {name: each.pose for name, each in storages.items() if not each.tracked}
        of_objects = [each for each in self.shapes if each.frame not in (TOOL, BASE)]
        for name, pose in {**written, **anchors.real_poses}.items():
            taught = anchors.binding.taught_name(name)
            for shape in () if self.is_guessed and name in storages else of_objects:
                if not (fnmatchcase(name, shape.frame) or taught == shape.frame):
                    continue
                if taught == anchors.held and anchors.grip is not None:
                    moving.append(Solid(name, shape, anchors.grip @ shape.at))
                else:
                    standing.append(Solid(name, shape, pose @ shape.at))
        return Scene(moving, standing)


def read_workcell(source: StrPath | Mapping[str, Any]) -> Workcell:
    """The workcell in a YAML file, or in a dict that says the same."""
    path, root = None if isinstance(source, Mapping) else Path(source), None
    if path is not None and not path.is_file():
        raise KinetreeError(f"{path} is no file. Give a workcell in YAML, as {MANUAL} describes.")
    try:
        content, root = (plain(source), None) if path is None else read_yaml(path, KinetreeError)
    except OSError as error:
        raise KinetreeError(f"{path} cannot be read: {error.strerror}. Check its rights.") from None
    folder = path.parent if path else Path()

    def place(*keys: str) -> str:
        line = _line_of(root, keys)
        return ", ".join([str(path or "The workcell"), *[f"line {line}"] * bool(line), *keys[-1:]])

    with at(place(), KinetreeError):
        file = parsed(content, _File, MANUAL)
    with at(place("margin"), KinetreeError):
        margin_m = parsed(file.margin, Margin, MANUAL)
    shapes = []
    for name, entry in file.shapes.items():
        with at(place("shapes", name), KinetreeError):
            shapes += [
                _shape(name, each, folder)
                for each in (entry if isinstance(entry, list) else [entry])
            ]
    with at(place("arm"), KinetreeError):
        arm = None if file.arm is None else _arm(parsed(file.arm, _Arm, MANUAL), folder)
    if shapes and not any(each.frame == TOOL for each in shapes):
        raise KinetreeError(f"{place('shapes')}: Nothing is called tool. Give the gripper a shape.")
    return Workcell(tuple(shapes), margin_m, arm)


def guessed_workcell(task: Task) -> Workcell | None:
    """For a task that moves parts to other places than were shown: a cylinder for each part, so
    that it is not carried through its neighbours. None for any other task."""
    parts = dict[str, Shape]()
    for skill in task.flow:
        roles = task.roles_of(skill)
        if skill.load is None or not (roles.relocations or roles.loop):
            continue
        name = roles.objects.get(skill.load.object, skill.load.object)
        if name == EACH and roles.loop is not None:
            name = "*" if roles.loop.over in task.world.storages else roles.loop.over
        widths_m = [a.opening for a in skill.gripper if a.grasp and 0 < a.opening < WIDEST_M]
        radius_m = min(widths_m, default=2 * USUAL_RADIUS_M) / 2
        size = radius_m, length(skill.load.offsets[0]) + BEYOND_GRIP_M
        parts.setdefault(name, Shape(name, name, "cylinder", size))
    fingers = Shape(TOOL, TOOL, "cylinder", (2.5 * USUAL_RADIUS_M, BEYOND_GRIP_M / 2))
    return Workcell((fingers, *parts.values()), is_guessed=True) if parts else None


def _shape(name: str, entry: object, folder: Path) -> Shape:
    given = parsed(entry, _Shape, MANUAL)
    if sum(each is not None for each in (given.box, given.cylinder, given.sphere, given.mesh)) != 1:
        raise KinetreeError("Give one of box, cylinder, sphere and mesh.")
    frame, pose = given.frame or name, Pose.checked(given.at, "at")
    name = name if frame == BASE else frame
    if given.box:
        return Shape(name, frame, "box", tuple(each / 2 for each in given.box), pose)
    if given.cylinder:
        return Shape(name, frame, "cylinder", (given.cylinder[0], given.cylinder[1] / 2), pose)
    if given.sphere:
        return Shape(name, frame, "sphere", (given.sphere,), pose)
    return check_mesh(
        Shape(name, frame, "mesh", (given.scale,) * 3, pose, folder / (given.mesh or ""))
    )


def _arm(given: _Arm, folder: Path) -> Arm:
    urdf = Urdf.read(str(folder / given.urdf))
    if given.link is None and len(urdf.tools()) != 1:
        raise KinetreeError("The URDF has no one tool. Name the link that carries it with `link`.")
    kinematics = Kinematics(urdf.path_to(urdf.link(given.link or urdf.tools()[0])))
    if len(given.joints) != len(kinematics.driven) or not all(abs(q) < 100 for q in given.joints):
        names = ", ".join(joint.name for joint in kinematics.driven)
        raise KinetreeError(f"Under joints, give the arm's usual posture in rad: {names}.")
    return Arm(kinematics, given.joints, Pose.checked(given.tool, "tool"))


def _line_of(node: yaml.Node | None, keys: tuple[str, ...]) -> int:
    """The line of the value at these nested keys, or 0 if there is none."""
    line = 0
    for wanted in keys:
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if key.value == wanted:
                node, line = value, key.start_mark.line + 1
    return line
