"""One made-up recording, and the same saved as other programs would save it."""

import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from kinetree.model import RecordingError
from kinetree.model.channels import POSE, WRENCH

EPOCH_S = 1_700_000_000
T = np.arange(200) / 100


def rotations(t=T):
    return Rotation.from_rotvec(np.column_stack([0.3 + 0.2 * t, -0.4 * t, 1.0 + 0.5 * t]))


def poses(t=T):
    """(N, 7), scalar first."""
    position = np.column_stack([0.4 + 0.1 * t, 0.05 * t - 0.2, 0.3 - 0.08 * t])
    return np.hstack([position, np.roll(rotations(t).as_quat(), 1, axis=1)])


def wrenches(t=T):
    return np.column_stack([2 * t, 1 - t, 5 * t - 3, 0.1 * t, 0.3 - 0.2 * t, 0.05 * t + 0.01])


def assert_twin(recording, channels=POSE + WRENCH, atol=1e-6):
    assert recording.channels == channels
    assert_allclose(recording.t, T, atol=2e-6)
    assert_same_poses(recording.poses(), poses(), atol)
    if recording.has(*WRENCH):
        assert_allclose(recording.wrenches, wrenches(), atol=10 * atol)


def assert_same_poses(found, wanted, atol=1e-6):
    signs = np.sign((found[:, 3:] * wanted[..., 3:]).sum(axis=1, keepdims=True))
    assert_allclose(np.hstack([found[:, :3], signs * found[:, 3:]]) - wanted, 0, atol=atol)


def header(t, frame="base"):
    ns = 0 if t is None else EPOCH_S * 10**9 + round(t * 1e9)
    return {"stamp": {"sec": ns // 10**9, "nanosec": ns % 10**9}, "frame_id": frame}


def vector(values):
    return dict(zip("xyz", values, strict=True))


def pose(values, keys=("position", "orientation")):
    return {keys[0]: vector(values[:3]), keys[1]: dict(zip("wxyz", values[3:], strict=True))}


def transform(t, parent, child, values):
    fields = pose(values, ("translation", "rotation"))
    return {"header": header(t, parent), "child_frame_id": child, "transform": fields}


def wrench(values):
    return {"force": vector(values[:3]), "torque": vector(values[3:])}


class Bag:
    """Messages are given as nested dicts. What they leave out is zero."""

    def __init__(self, ros=2, **definitions):
        self.ros, self._messages = ros, []
        self.store = get_typestore(Stores.ROS1_NOETIC if ros == 1 else Stores.ROS2_HUMBLE)
        if "tf2_msgs/msg/TFMessage" not in self.store.fielddefs:
            text = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(text, "tf2_msgs/msg/TFMessage"))
        for name, text in definitions.items():
            self.store.register(get_types_from_msg(text, f"lab/msg/{name}"))

    def add(self, topic, kind, arrival_s, **fields):
        kind = kind.replace("/", "/msg/")
        encode = self.store.serialize_ros1 if self.ros == 1 else self.store.serialize_cdr
        self.add_raw(topic, kind, arrival_s, bytes(encode(self._built(kind, fields), kind)))

    def add_raw(self, topic, kind, arrival_s, raw):
        self._messages.append((EPOCH_S * 10**9 + round(arrival_s * 1e9), topic, kind, raw))

    def with_poses(self, topic="/pose", t=T, values=None, frame="base"):
        for at, row in zip(t, poses(t) if values is None else values, strict=True):
            self.add(
                topic, "geometry_msgs/PoseStamped", at, header=header(at, frame), pose=pose(row)
            )
        return self

    def with_wrenches(self, topic="/wrench", stamp=lambda t: t, delay_s=0.0, frame="sensor"):
        t = np.arange(-0.05, 2.05, 1 / 240)
        for at, row in zip(t, wrenches(t), strict=True):
            fields = {"header": header(stamp(at), frame), "wrench": wrench(row)}
            self.add(topic, "geometry_msgs/WrenchStamped", at + delay_s, **fields)
        return self

    def save(self, path, storage="SQLITE3", compression=None):
        if self.ros == 1:
            writer = rosbag1.Writer(path := path.with_suffix(".bag"))
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            topics = dict.fromkeys((topic, kind) for _, topic, kind, _ in self._messages)
            connections = {
                each: writer.add_connection(*each, typestore=self.store) for each in topics
            }
            for arrival_ns, topic, kind, raw in sorted(self._messages, key=lambda each: each[0]):
                writer.write(connections[topic, kind], arrival_ns, raw)
        return path

    def _built(self, kind, fields):
        def value(given, node, described):
            if node == Nodetype.NAME:
                return self._built(described, given or {})
            if node == Nodetype.BASE:
                return ("" if described[0] == "string" else 0) if given is None else given
            (element, of), size = described
            if element == Nodetype.BASE and of[0] != "string":
                return np.array([0] * size if given is None else given, dtype=of[0])
            return [value(each, element, of) for each in given or ()]

        members = self.store.fielddefs[kind][1]
        return self.store.types[kind](
            **{name: value(fields.get(name), *of) for name, of in members}
        )


def pasted(read):
    """Calls `read` with the mapping that its own error ends with."""
    with pytest.raises(RecordingError, match="likeliest answers") as error:
        read({})
    flags = shlex.split(str(error.value).rpartition("add: ")[2])
    pairs = zip(flags[::2], flags[1::2], strict=True)
    return read(dict(("rate", v) if flag == "--rate" else v.split("=", 1) for flag, v in pairs))


def matrices(t=T):
    """(N, 4, 4)"""
    rigid = np.tile(np.eye(4), (len(t), 1, 1))
    rigid[:, :3, :3], rigid[:, :3, 3] = rotations(t).as_matrix(), poses(t)[:, :3]
    return rigid


NAMED = {"time": T, "ee_pos": poses()[:, :3], "ee_quat_wxyz": poses()[:, 3:], "wrench": wrenches()}
BARE = np.column_stack([T, poses()[:, :3], rotations().as_quat()])
XYZW = {"rotation": "xyzw"}


def hdf5(file, arrays, **attributes):
    with h5py.File(file, "w") as saved:
        saved.update(arrays)
        saved.attrs.update(attributes)
    return file


def npz(file, arrays):
    with file.open("wb") as opened:
        np.savez_compressed(opened, **arrays)
    return file


def mat(file, arrays):
    savemat(file, arrays, appendmat=False, do_compression=True)
    return file


def mat_73(file, arrays):
    """As MATLAB writes it: transposed, with cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, each in value.items():
                put(node, key, each)
        elif isinstance(value, list):
            refs = saved.require_group("#refs#")
            parts = [[put(refs, f"{name}{i}", each).ref] for i, each in enumerate(value)]
            node, kind = group.create_dataset(name, data=parts, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(file, "w", userblock_size=512) as saved:
        for name, value in arrays.items():
            put(saved, name, value)
    return file


def parquet(file, arrays):
    pd.DataFrame({name: list(each) for name, each in arrays.items()}).to_parquet(file)
    return file


def cell(*elements):
    cells = np.empty(len(elements), dtype=object)
    for index, element in enumerate(elements):
        cells[index] = element
    return cells
