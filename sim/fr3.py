"""A Franka FR3 in place of the floating flange. Its model comes from the franky-sim package."""

import copy
import importlib.util
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from ..model import Pose, RobotError
from ..model.frozen import Array
from ..recordings.arms.kinematics import Kinematics
from ..recordings.arms.urdf import Urdf
from ..workcell.following import JointFollower
from .mount import Mount
from .strokes import DOWN

JOINTS = 7
READY_RAD = np.array([0.0, -0.5, 0.0, -2.3, 0.0, 1.8, math.pi / 4])
TOOL_IN_FLANGE = Pose(0.0, 0.0, 0.11, math.cos(math.pi / 8), 0.0, 0.0, -math.sin(math.pi / 8))
"""The tool's pose: turned as the Franka Hand is, and far enough out for each scene's tool."""
FLANGE_IN_LINK_7 = Pose(z=0.107)
MASS_ERROR = 0.02


class Fr3(Mount):
    """An FR3 at the origin, to which subclasses add a controller. The person holds the tool itself.

    Gravity is compensated by a model in which each link's mass is 2% too high or too low.
    """

    def fit(self, scene: Element) -> Mapping[str, bytes]:
        arm, meshes = _arm_model()
        arm = copy.deepcopy(arm)
        world = next(
            each
            for each in scene.iter("worldbody")
            if each.find("body[@name='flange']") is not None
        )
        flange = _find(world, "body[@name='flange']")
        world.insert(list(world).index(flange), _find(arm, "worldbody/body"))
        world.remove(flange)
        flange[:] = [_find(flange, "body")]
        place = FLANGE_IN_LINK_7 @ TOOL_IN_FLANGE @ DOWN
        flange.attrib |= {
            "pos": _xml_numbers(place.position),
            "quat": _xml_numbers(place.quat_wxyz),
        }
        _find(world, ".//body[@name='fr3_link7']").append(flange)
        SubElement(flange[0], "body", name="grip")
        motors = next(scene.iter("actuator"))
        motors[:] = self.motors()
        scene.extend([_find(arm, "default"), _find(arm, "asset")])
        return meshes

    def motors(self) -> list[Element]:
        """The XML of one actuator for each joint."""
        return [Element("motor", joint=f"fr3_joint{number + 1}") for number in range(JOINTS)]

    def bind(self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator) -> None:
        super().bind(model, data, random)
        links = [model.body(f"fr3_link{number + 1}").id for number in range(JOINTS)]
        model.body_gravcomp[links] = 1 + MASS_ERROR * random.choice((-1, 1), JOINTS)
        self._grip, self._guided = data.body("grip"), False
        self._positions, self._velocities = data.qpos[:JOINTS], data.qvel[:JOINTS]
        self._whole_jacobian = np.zeros((6, model.nv))
        self._follower = JointFollower(_kinematics())

    def start(self, tool: Pose) -> None:
        self._follower.start(READY_RAD)
        for _ in range(100):
            self._follower.step(tool @ TOOL_IN_FLANGE.inverse(), 0.05)
        self._positions[:] = self._follower.positions
        self._follower.start(self._positions)
        mujoco.mj_forward(self.model, self.data)

    def guide(self, on: bool) -> None:
        self._guided = on

    @property
    def jacobian(self) -> Array:
        """(6, 7) the Jacobian from joint velocities in rad/s to the tool's twist in the base
        frame."""
        whole = self._whole_jacobian
        mujoco.mj_jacSite(self.model, self.data, whole[:3], whole[3:], self._tool.id)
        return whole[:, :JOINTS]

    @property
    def twist(self) -> Array:
        return np.asarray(self.jacobian @ self._velocities)

    def load(self) -> Array:
        """(6,) the true wrench on the tool, in N and Nm in the tool frame, less the person's
        pull."""
        pull = self._grip.xfrc_applied.reshape(2, 3) @ self._tool.xmat.reshape(3, 3)
        return np.asarray(super().load() - pull.ravel())


def assets() -> Path:
    """The folder of franky-sim's models. The package is not imported, as that would load all
    that its server needs."""
    if (found := importlib.util.find_spec("franky_sim")) is None or found.origin is None:
        raise RobotError(
            "The FR3's model is not installed. Run `pip install 'kinetree[arm]'`, or in "
            "kinetree's folder `pip install '.[arm]'`."
        )
    return Path(found.origin).with_name("assets")


@cache
def _kinematics() -> Kinematics:
    return Kinematics(Urdf.read(str(assets() / "fr3.urdf")).path_to("fr3_link8"))


@cache
def _arm_model() -> tuple[Element, dict[str, bytes]]:
    """The FR3's XML and mesh files, without its hand and its visual meshes. The arm collides
    with the scene but not with itself."""
    arm = ElementTree.parse(assets() / "fr3.xml").getroot()
    _find(arm, ".//body[@name='fr3_link7']").remove(_find(arm, ".//body[@name='hand']"))
    for body in _find(arm, "worldbody").iter("body"):
        body.set("gravcomp", "1")
        body[:] = [each for each in body if each.get("class") != "visual"]
        for geom in body.findall("geom"):
            geom.attrib |= {"contype": "3", "conaffinity": "0", "rgba": "0.92 0.92 0.94 1"}
    defaults = _find(arm, "default/default")
    defaults.remove(_find(defaults, "default[@class='finger']"))
    used = {geom.get("mesh") for geom in arm.iter("geom")}
    meshes = _find(arm, "asset")
    meshes[:] = [each for each in meshes.findall("mesh") if each.get("name") in used]
    files = (each.attrib["file"] for each in meshes)
    return arm, {name: (assets() / "meshes" / name).read_bytes() for name in files}


def _find(element: Element, path: str) -> Element:
    if (found := element.find(path)) is None:
        raise RobotError(f"The FR3's model has no {path}. Install franky-sim 1.x.")
    return found


def _xml_numbers(numbers: tuple[float, ...]) -> str:
    return " ".join(map(repr, numbers))
