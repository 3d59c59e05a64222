"""ROS messages as columns, named as PlotJuggler names them."""

from array import array
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

from ..model import RecordingError
from ..model.limits import MOST_CHANNELS, MOST_NESTING
from .table import Column

LONGEST_ARRAY = 256
"""Longer ones are images, scans or plans."""
_GEOMETRY = ("Pose", "PointStamped", "Transform", "Wrench")
_SIGNS = {*(f"geometry_msgs/msg/{name}" for name in _GEOMETRY), "sensor_msgs/msg/JointState"}
_NOT_MEASURED = (
    "visualization_msgs/",
    "moveit_msgs/",
    "trajectory_msgs/",
    "octomap_msgs/",
    "nav_msgs/msg/Path",
    "nav_msgs/msg/OccupancyGrid",
    "nav_msgs/msg/MapMetaData",
    "sensor_msgs/msg/Image",
    "sensor_msgs/msg/CompressedImage",
    "sensor_msgs/msg/PointCloud",
)
_IDENTIFIERS = ("child_frame_id", "name", "label", "id", "marker_id")
_TEXTS = ("string", "wstring")


class _Layout(NamedTuple):
    """The dotted paths to the fields of a type, through the types nested in it."""

    numbers: list[str]
    texts: list[str]
    arrays: list[str]
    lists: list[tuple[str, str]]
    """With the type of their elements."""
    types: set[str]


class Flattener:
    """Gathers the fields of messages, whatever their types, by row."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, tuple[str, ...]], tuple[array[int], array[float]]] = {}
        self._texts: dict[str, tuple[array[int], list[str]]] = {}
        self._width = 0

    def adder(
        self, store: Typestore, msgtype: str, depth: int = 0
    ) -> Callable[[Any, str, int], None]:
        """A function that takes in a message of this type, its topic and its row."""
        layout = _layout(store, msgtype, depth)
        names = tuple(path.replace(".", "/") for path in layout.numbers)
        # With one path, attrgetter would not return a tuple.
        numbers = attrgetter(*layout.numbers, "__msgtype__", "__msgtype__")
        texts, arrays = (
            [(path.replace(".", "/"), attrgetter(path)) for path in paths]
            for paths in (layout.texts, layout.arrays)
        )
        lists = [(path, self.adder(store, kind, depth + 1)) for path, kind in layout.lists]

        def add(message: Any, prefix: str, row: int) -> None:
            self._add(prefix, names, numbers(message)[:-2], row)
            for name, get in texts:
                rows, cells = self._texts.setdefault(f"{prefix}/{name}", (array("q"), []))
                if not rows or rows[-1] != row:
                    rows.append(row)
                    cells.append(cells[-1] if cells and cells[-1] == get(message) else get(message))
            for name, get in arrays:
                self._add_array(message, prefix, name, get(message), row)
            for path, add_element in lists:
                for name, element in _elements(message, path):
                    add_element(element, f"{prefix}/{name}", row)

        return add

    def columns(self) -> dict[str, Column]:
        parts: dict[str, list[Column]] = {}
        for (prefix, names), (rows, numbers) in self._numbers.items():
            at = np.asarray(rows, dtype=np.intp)
            for name, cells in zip(names, np.asarray(numbers).reshape(len(at), -1).T, strict=True):
                parts.setdefault(f"{prefix}/{name}", []).append(Column(at, cells))
        columns = {name: _joined(each) for name, each in parts.items()}
        for name, (rows, texts) in self._texts.items():
            columns[name] = Column(np.asarray(rows, dtype=np.intp), texts)
        return columns

    def _add_array(self, message: Any, prefix: str, name: str, values: Any, row: int) -> None:
        if len(values) > LONGEST_ARRAY:
            return
        holder, _, field = name.rpartition("/")
        joints = _names_beside(message, holder.replace("/", "."), len(values))
        names = (
            tuple(f"{holder}/{joint}/{field}".lstrip("/") for joint in joints)
            if joints
            else tuple(f"{name}/{index}" for index in range(len(values)))
        )
        self._add(prefix, names, values.tolist(), row)

    def _add(self, prefix: str, names: tuple[str, ...], values: Any, row: int) -> None:
        if not names:
            return
        if (known := self._numbers.get((prefix, names))) is None:
            known = self._numbers[prefix, names] = array("q"), array("d")
            self._width += len(names)
            if self._width > MOST_CHANNELS:
                raise RecordingError(
                    f"with {prefix} it has more than {MOST_CHANNELS} fields. "
                    "Filter that topic out of the bag."
                )
        rows, numbers = known
        if not rows or rows[-1] != row:
            rows.append(row)
            numbers.extend(values)


def is_measurement(store: Typestore, msgtype: str, depth: int = 0) -> bool:
    """Whether a message of this type holds a pose, a wrench or joints, however deep."""
    layout = _layout(store, msgtype, depth)
    return (
        not _SIGNS.isdisjoint(layout.types)
        or not {"O_T_EE", "o_t_ee"}.isdisjoint(layout.arrays)
        or any(is_measurement(store, kind, depth + 1) for _, kind in layout.lists)
    )


def is_bulk(msgtype: str) -> bool:
    """Pictures, maps and plans."""
    return msgtype.startswith(_NOT_MEASURED)


def _layout(store: Typestore, msgtype: str, depth: int) -> _Layout:
    layout = _Layout([], [], [], [], set())

    def walk(kind: str, prefix: str, depth: int) -> None:
        if depth > MOST_NESTING or len(layout.numbers) > MOST_CHANNELS:
            raise RecordingError(
                f"{msgtype} nests more than {MOST_NESTING} types or {MOST_CHANNELS} fields. "
                "Filter its topic out of the bag."
            )
        if is_bulk(kind):
            return
        layout.types.add(kind)
        described: Any
        for name, (node, described) in store.fielddefs[kind][1]:
            if node == Nodetype.NAME:
                walk(described, f"{prefix}{name}.", depth + 1)
            elif node == Nodetype.BASE:
                (layout.texts if described[0] in _TEXTS else layout.numbers).append(prefix + name)
            elif (element := described[0])[0] == Nodetype.NAME:
                layout.lists.append((prefix + name, element[1]))
            elif element[1][0] not in _TEXTS and name != "covariance":
                layout.arrays.append(prefix + name)

    walk(msgtype, "", depth)
    return layout


def _elements(message: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Each is named after what it is of, since its place in the list may change."""
    elements = attrgetter(path)(message)
    if len(elements) > LONGEST_ARRAY:
        return
    names = _names_beside(message, path.rpartition(".")[0], len(elements))
    for index, element in enumerate(elements):
        if message.__msgtype__.lower().endswith("/tfmessage"):
            frames = (element.header.frame_id, element.child_frame_id)
            yield "/".join(quote(frame.strip("/"), safe="") for frame in frames), element
        elif getattr(element, "currently_visible", True):
            own = (np.ravel(getattr(element, field, ())) for field in _IDENTIFIERS)
            default = names[index] if names else index
            name = next((each[0] for each in own if len(each) and str(each[0])), default)
            yield f"{path.replace('.', '/')}/{name}", element


def _names_beside(message: Any, holder: str, count: int) -> list[str]:
    """As a JointState has for its positions."""
    beside = attrgetter(holder)(message) if holder else message
    names = getattr(beside, "name", None) or getattr(beside, "joint_names", None)
    return names if isinstance(names, list) and len(names) == count else []


def _joined(parts: list[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    rows, first = np.unique(np.concatenate([part.rows for part in parts]), return_index=True)
    return Column(rows, np.concatenate([part.cells for part in parts])[first])
