"""ROS messages as columns, named as PlotJuggler names them."""

from array import array
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

from ....model import RecordingError
from ....model.limits import MOST_CHANNELS, MOST_NESTING
from ...tables.table import Column, Rows
from .batches import NAMING_FIELDS

LONGEST_ARRAY = 256
"""The most elements of an array that is read. Longer ones are images, scans or plans."""
_GEOMETRY = ("Pose", "PointStamped", "Transform", "Wrench")
_MEASUREMENT_TYPES = {
    *(f"geometry_msgs/msg/{name}" for name in _GEOMETRY),
    "sensor_msgs/msg/JointState",
}
_BULK_TYPES = (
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
_TEXTS = ("string", "wstring")

Adder = Callable[[Any, str, Rows | int], None]
"""Adds a message or a batch, given the prefix of its columns' names and its rows in the table."""


class _Layout(NamedTuple):
    """The dotted paths to a message type's fields, including those of nested types."""

    numbers: list[str]
    texts: list[str]
    arrays: list[str]
    lists: list[tuple[str, str]]
    """Each list of messages, with the type of its elements."""
    types: set[str]


class Flattener:
    """Gathers the fields of messages, whatever their types, into columns.

    Its adders take one message with its row of the table, or a batch from `in_batches` with its
    (n,) rows.
    """

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, tuple[str, ...]], tuple[array[int], array[float]]] = {}
        self._texts: dict[str, tuple[array[int], list[str]]] = {}
        self._width = 0

    def adder(self, store: Typestore, msgtype: str, depth: int = 0) -> Adder:
        """A function that adds messages of this type to the columns."""
        layout = _layout(store, msgtype, depth)
        names = tuple(path.replace(".", "/") for path in layout.numbers)
        # With one path, attrgetter would not return a tuple.
        numbers = attrgetter(*layout.numbers, "__msgtype__", "__msgtype__")
        texts, arrays = (
            [(path.replace(".", "/"), attrgetter(path)) for path in paths]
            for paths in (layout.texts, layout.arrays)
        )
        lists = [(path, self.adder(store, kind, depth + 1)) for path, kind in layout.lists]

        def add(message: Any, prefix: str, rows: Rows | int) -> None:
            self._add_numbers(prefix, names, numbers(message)[:-2], rows)
            for name, get in texts:
                self._add_text(f"{prefix}/{name}", get(message), rows)
            for name, get in arrays:
                self._add_array(message, prefix, name, get(message), rows)
            for path, add_element in lists:
                for name, element in _elements(message, path):
                    add_element(element, f"{prefix}/{name}", rows)

        return add

    def columns(self) -> dict[str, Column]:
        """The numeric columns and then the text columns, each in order of first appearance."""
        parts: dict[str, list[Column]] = {}
        for (prefix, names), (rows, numbers) in self._numbers.items():
            at = np.asarray(rows, dtype=np.intp)
            for name, cells in zip(names, np.asarray(numbers).reshape(len(at), -1).T, strict=True):
                parts.setdefault(f"{prefix}/{name}", []).append(Column(at, cells))
        columns = {name: _in_order(each) for name, each in parts.items()}
        texts = {
            name: _in_order([Column(np.asarray(rows, dtype=np.intp), cells)])
            for name, (rows, cells) in self._texts.items()
        }
        return {
            name: column
            for group in (columns, texts)
            for name, column in sorted(group.items(), key=lambda item: item[1].rows[0])
        }

    def _add_text(self, name: str, text: str, rows: Rows | int) -> None:
        known_rows, cells = self._texts.setdefault(name, (array("q"), []))
        text = cells[-1] if cells and cells[-1] == text else text  # One copy serves all rows.
        if isinstance(rows, int):
            known_rows.append(rows)
            cells.append(text)
        else:
            known_rows.frombytes(rows.astype(np.int64).tobytes())
            cells += [text] * len(rows)

    def _add_array(
        self, message: Any, prefix: str, name: str, values: Any, rows: Rows | int
    ) -> None:
        if len(values) > LONGEST_ARRAY:
            return
        holder, _, field = name.rpartition("/")
        joints = _names_beside(message, holder.replace("/", "."), len(values))
        names = (
            tuple(f"{holder}/{joint}/{field}".lstrip("/") for joint in joints)
            if joints
            else tuple(f"{name}/{index}" for index in range(len(values)))
        )
        self._add_numbers(prefix, names, values.tolist() if values.ndim == 1 else values, rows)

    def _add_numbers(
        self, prefix: str, names: tuple[str, ...], values: Any, rows: Rows | int
    ) -> None:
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
        known_rows, numbers = known
        if isinstance(rows, int):
            known_rows.append(rows)
            numbers.extend(values)
        else:
            block = np.empty((len(rows), len(names)))
            for index, column in enumerate(values):
                block[:, index] = column
            known_rows.frombytes(rows.astype(np.int64).tobytes())
            numbers.frombytes(block.tobytes())


def is_measurement(store: Typestore, msgtype: str, depth: int = 0) -> bool:
    """Whether a message of this type holds a pose, a wrench or joint states, at any depth."""
    layout = _layout(store, msgtype, depth)
    return (
        not _MEASUREMENT_TYPES.isdisjoint(layout.types)
        or not {"O_T_EE", "o_t_ee"}.isdisjoint(layout.arrays)
        or any(is_measurement(store, kind, depth + 1) for _, kind in layout.lists)
    )


def is_bulk(msgtype: str) -> bool:
    """Whether this type holds pictures, maps or plans, which are never decoded."""
    return msgtype.startswith(_BULK_TYPES)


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
    """The elements of a list of messages, each with the name for its columns.

    An element is named after its frames or its own name where possible, since its index may change
    from one message to the next.
    """
    elements = attrgetter(path)(message)
    if len(elements) > LONGEST_ARRAY:
        return
    names = _names_beside(message, path.rpartition(".")[0], len(elements))
    for index, element in enumerate(elements):
        if message.__msgtype__.lower().endswith("/tfmessage"):
            frames = (element.header.frame_id, element.child_frame_id)
            yield "/".join(quote(frame.strip("/"), safe="") for frame in frames), element
        elif getattr(element, "currently_visible", True):
            own = (np.ravel(getattr(element, field, ())) for field in NAMING_FIELDS)
            default = names[index] if names else index
            name = next((each[0] for each in own if len(each) and str(each[0])), default)
            yield f"{path.replace('.', '/')}/{name}", element


def _names_beside(message: Any, holder: str, count: int) -> list[str]:
    """The `count` names that label an array, as in a JointState. Empty if there are none."""
    beside = attrgetter(holder)(message) if holder else message
    fields = (getattr(beside, field, None) for field in ("name", "joint_names"))
    return next((each for each in fields if isinstance(each, list) and len(each) == count), [])


def _in_order(parts: list[Column]) -> Column:
    """One column with ascending rows. Of two cells in the same row, the first is kept."""
    rows, cells = parts[0]
    if len(parts) == 1 and (rows[1:] > rows[:-1]).all():
        return parts[0]
    rows, first = np.unique(np.concatenate([part.rows for part in parts]), return_index=True)
    if isinstance(cells, list):
        return Column(rows, [cells[index] for index in first.tolist()])
    return Column(rows, np.concatenate([part.cells for part in parts])[first])
