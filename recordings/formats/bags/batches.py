"""Decoding many ROS messages at once, where their numbers lie at the same bytes.

Messages of a topic mostly differ in their numbers alone. So rosbags decodes one of them, and each
of its numbers is replaced by a column that NumPy cuts out of all the others.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

from ...tables.table import Rows

FEWEST_MESSAGES = 8
"""Fewer messages than this are decoded faster one by one."""
MOST_LAYOUTS, MOST_MISSES = 32, 4
"""A batch with less than its share of the messages is a miss. After so many misses, the rest are
decoded one by one, which keeps the time linear."""
NAMING_FIELDS = ("child_frame_id", "name", "label", "id", "marker_id")
"""The fields that an element of a list is named after."""
_SHARED_FIELDS = (*NAMING_FIELDS, "currently_visible")
_LITTLE_ENDIAN_CDR = b"\0\1"
_DTYPES = {"bool": "?", "byte": "i1", "char": "u1", "octet": "u1"} | {
    f"{kind}{8 * size}": f"<{kind[0]}{size}"
    for kind, sizes in (("int", (1, 2, 4, 8)), ("uint", (1, 2, 4, 8)), ("float", (4, 8)))
    for size in sizes
}


class _UnknownLayout(Exception):
    """The message's numbers are not where its definition suggests."""


def in_batches(
    raws: Sequence[bytes], decode: Callable[[bytes], Any], store: Typestore, *, ros1: bool
) -> Iterator[tuple[Any, Rows | int]]:
    """Decodes the serialised messages of one topic.

    Yields:
        Either a message and its index in `raws`; or a batch and the (n,) indices of the messages in
        it. A batch is a message in which each number is an (n,) array, and each array (length, n).
    """
    lengths = np.fromiter(map(len, raws), np.intp, len(raws))
    for length in np.unique(lengths):
        left, misses = np.flatnonzero(lengths == length), 0
        table = np.frombuffer(b"".join([raws[index] for index in left.tolist()]), np.uint8)
        table = table.reshape(len(left), length)
        while len(left) >= FEWEST_MESSAGES and misses < MOST_MISSES:
            try:
                layout = _Layout(decode(raws[left[0]]), table[0], store, ros1)
            except _UnknownLayout:
                break
            alike = (table[:, layout.shared] == table[0, layout.shared]).all(axis=1)
            yield layout.batch(table[alike]), left[alike]
            misses += int(alike.sum()) < max(FEWEST_MESSAGES, len(left) / MOST_LAYOUTS)
            left, table = left[~alike], table[~alike]
        for index in left.tolist():
            yield decode(raws[index]), index


class _Layout:
    """Where the numbers of one decoded message lie in its bytes `raw`."""

    def __init__(self, message: Any, raw: NDArray[np.uint8], store: Typestore, ros1: bool) -> None:
        self._message, self._raw, self._store, self._ros1 = message, raw, store, ros1
        self.shared = np.zeros(len(raw), np.bool_)
        """The bytes that messages of this layout have in common: texts, lengths and names."""
        self._numbers: list[tuple[Any, str, slice, str]] = []
        self._offset = 0
        if not ros1 and raw[self._take(4, shared=True)][:2].tobytes() != _LITTLE_ENDIAN_CDR:
            raise _UnknownLayout
        self._walk(message, in_list=False, naming=False)
        if not 0 <= len(raw) - self._offset < 4:
            raise _UnknownLayout

    def batch(self, table: NDArray[np.uint8]) -> Any:
        """The message, with the numbers of all (n, bytes) messages in `table` put in."""
        for holder, field, where, dtype in self._numbers:
            columns = np.ascontiguousarray(table[:, where]).view(dtype).T
            is_array = isinstance(getattr(holder, field), np.ndarray)
            setattr(holder, field, columns if is_array else columns[0])
        return self._message

    def _walk(self, message: Any, *, in_list: bool, naming: bool) -> None:
        """Finds the fields of a message, which may be `in_list`, or part of an element's name."""
        described: Any
        for field, (node, described) in self._store.fielddefs[message.__msgtype__][1]:
            value = getattr(message, field)
            names = naming or (in_list and field in _SHARED_FIELDS)
            is_many = node in (Nodetype.ARRAY, Nodetype.SEQUENCE)
            if node == Nodetype.SEQUENCE:
                self._take(4, shared=True)
            node, described = described[0] if is_many else (node, described)
            if node == Nodetype.NAME:
                for each in value if is_many else [value]:
                    self._walk(each, in_list=is_many, naming=names)
            elif described[0] == "string":
                for _ in range(len(value) if is_many else 1):
                    length = self._raw[self._take(4, shared=True)].tobytes()
                    self._take(1, int.from_bytes(length, "little"), shared=True)
            else:
                self._find(message, field, described[0], names)

    def _find(self, holder: Any, field: str, kind: str, shared: bool) -> None:
        if (dtype := _DTYPES.get(kind)) is None:
            raise _UnknownLayout
        decoded = np.ravel(getattr(holder, field))
        where = self._take(np.dtype(dtype).itemsize, len(decoded), shared=shared)
        if self._raw[where].tobytes() != decoded.astype(dtype).tobytes():
            raise _UnknownLayout
        if not shared:
            self._numbers.append((holder, field, where, dtype))

    def _take(self, size: int, count: int = 1, *, shared: bool) -> slice:
        """The next `count` values of `size` bytes. CDR aligns them, not counting its header."""
        start = self._offset + (0 if self._ros1 or not count else (4 - self._offset) % size)
        self._offset = start + size * count
        self.shared[start : self._offset] = shared
        return slice(start, self._offset)
