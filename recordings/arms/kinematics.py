"""Forward kinematics and Jacobians of one link of a URDF, computed by MuJoCo."""

import math
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from ...model import Pose, RecordingError
from ...model.frozen import Array
from .urdf import Joint, joint_element


class Kinematics:
    """The kinematics of a chain of joints, from the first one's parent to the last one's child.

    Joint positions are in rad or m, in the order of `driven`. Poses are in the frame of that first
    parent, the base: a position in m and a quaternion w, x, y, z.
    """

    def __init__(self, path: list[Joint]) -> None:
        moving = [joint for joint in path if joint.moves]
        self.driven = [joint for joint in moving if not joint.mimics]
        names = [joint.name for joint in self.driven]
        self._coupling = np.zeros((len(moving), len(names)))
        self._offsets = np.array([joint.offset * bool(joint.mimics) for joint in moving])
        for row, joint in enumerate(moving):
            if joint.kind not in ("revolute", "continuous", "prismatic"):
                raise RecordingError(
                    f"The joint {joint.name} is {joint.kind}. Choose a base link below it."
                )
            if (source := joint.mimics or joint.name) not in names:
                raise RecordingError(
                    f"The joint {joint.name} mimics {source}, which does not carry "
                    f"{path[-1].child}. Choose another link."
                )
            self._coupling[row, names.index(source)] = joint.factor if joint.mimics else 1.0
        self._model = mujoco.MjModel.from_xml_string(_skeleton(path))
        self._data = mujoco.MjData(self._model)
        self._link = self._model.nbody - 1

    def poses(self, positions: Array) -> Array:
        """(n, 7) poses of the last link, for (n, n_driven) joint positions."""
        poses = np.empty((len(positions), 7))
        model, data = self._model, self._data
        joints, link_position, link_quat_wxyz = (
            data.qpos,
            data.xpos[self._link],
            data.xquat[self._link],
        )
        for pose, each in zip(poses, positions @ self._coupling.T + self._offsets, strict=True):
            joints[:] = each
            mujoco.mj_kinematics(model, data)
            pose[:3], pose[3:] = link_position, link_quat_wxyz
        return poses

    def link_poses(self, positions: Array) -> Array:
        """(n_links, 7) poses of every link from the base on, for (n_driven,) joint positions."""
        self.poses(positions[None])
        return np.hstack([self._data.xpos[1:], self._data.xquat[1:]])

    def pose_and_jacobian(self, positions: Array) -> tuple[Pose, Array]:
        """The last link's pose and its (6, n_driven) Jacobian, for (n_driven,) joint positions.

        The Jacobian's rows give linear (m/s) and then angular (rad/s) velocity, along the base's
        axes.
        """
        model, data = self._model, self._data
        data.qpos[:] = self._coupling @ positions + self._offsets
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        jacobian = np.empty((6, model.nv))
        mujoco.mj_jacBody(model, data, jacobian[:3], jacobian[3:], self._link)
        pose = Pose(*data.xpos[self._link].tolist(), *data.xquat[self._link].tolist())
        return pose, jacobian @ self._coupling


def _skeleton(path: list[Joint]) -> str:
    """A URDF of the chain alone, with made-up masses and without names that MuJoCo reserves."""
    root = Element("robot", name="chain")
    SubElement(SubElement(root, "mujoco"), "compiler", fusestatic="false")
    for number in range(len(path) + 1):
        inertial = SubElement(SubElement(root, "link", name=f"link{number}"), "inertial")
        SubElement(inertial, "mass", value="1")
        SubElement(inertial, "inertia", ixx="1", iyy="1", izz="1", ixy="0", ixz="0", iyz="0")
    for number, joint in enumerate(path):
        plain = joint._replace(
            name=f"joint{number}", parent=f"link{number}", child=f"link{number + 1}"
        )
        free = plain._replace(lower=-math.inf, upper=math.inf, velocity=math.inf, mimics="")
        root.append(joint_element(free))
    return ElementTree.tostring(root, encoding="unicode")
