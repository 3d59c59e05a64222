"""MATLAB's v5 to v7 files.

SciPy's reader trusts the sizes and types that a file declares, and crashes on false ones. So each
variable is unpacked and checked here first.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from ....model.limits import MOST_NUMBERS
from .contents import NOT_LOADED, Budget, Contents, flattened, is_picture, refusing_damage

HEADER_BYTES = 128
OBJECTS = "MATLAB's objects, such as tables and time series"
_MATRIX, _COMPRESSED, _INT32 = 14, 15, 5
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
"""The size of one value, for each type of element that holds plain values."""
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_OBJECT, _OPAQUE = 3, 17
_COMPLEX = 0x800

Element = tuple[int, memoryview]


def load_matlab(path: Path) -> Contents:
    """A MATLAB file's arrays, also in structs and cells. Objects, such as tables, are left out."""
    with refusing_damage(path, "a MATLAB file"):
        content = path.read_bytes()
        header = content[:HEADER_BYTES]
        checker = _Checker(Budget(path), "<" if header[126:] == b"IM" else ">")
        variables = [checker.variable(each) for each in checker.elements(content[HEADER_BYTES:])]
        loaded = loadmat(io.BytesIO(b"".join([header, *variables])))
        contents = flattened({k: _nested(v) for k, v in loaded.items() if not k.startswith("__")})
        return contents | ({OBJECTS: NOT_LOADED} if checker.met_objects else {})


class _Checker:
    """Writes each variable again, with an empty array for whatever is not plain numbers or text."""

    def __init__(self, budget: Budget, byte_order: str) -> None:
        self._budget, self._order, self._room = budget, byte_order, 8 * MOST_NUMBERS
        self.met_objects = False

    def elements(self, content: bytes | memoryview) -> Iterator[Element]:
        """Yields the type and the bytes of each data element in `content`."""
        view, at = memoryview(content), 0
        while at < len(view):
            kind, size = struct.unpack_from(f"{self._order}II", view, at)
            if kind >> 16:  # Up to four bytes share their eight with the type and the size.
                yield kind & 0xFFFF, view[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(view):
                raise ValueError("it is cut short")
            yield kind, view[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def variable(self, element: Element) -> bytes:
        """A variable, unpacked, checked and written again. Empty if it has nothing to load."""
        if element[0] == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(element[1], self._room + 1)
            self._room -= len(unpacked)
            if self._room < 0:
                self._budget.spend(MOST_NUMBERS + 1)
            (element,) = self.elements(unpacked)
        checked = self._matrix(element, 0)
        return checked if len(checked) > 8 else b""

    def _matrix(self, element: Element, depth: int) -> bytes:
        if element[0] != _MATRIX:
            raise ValueError("a variable is no array")
        self._budget.spend(depth=depth)
        if not len(element[1]):
            return self._packed(element)
        parts = self.elements(element[1])
        flags = next(parts)
        bits = struct.unpack(f"{self._order}II", flags[1])[0]
        if (kind := bits & 0xFF) not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or bits & _COMPLEX:
            self.met_objects |= kind in (_OBJECT, _OPAQUE)
            return self._packed((_MATRIX, memoryview(b"")))
        head = [flags, next(parts), next(parts)]
        shape = np.frombuffer(head[1][1], f"{self._order}i4").tolist()
        if head[1][0] != _INT32 or not 2 <= len(shape) <= 32 or min(shape) < 0:
            raise ValueError("an array has no shape")
        count, children = math.prod(shape), []
        if kind == _STRUCT:
            head += [next(parts), next(parts)]
            count *= len(head[-1][1]) // struct.unpack(f"{self._order}i", head[-2][1])[0]
        if kind in (_CELL, _STRUCT):
            children = [self._matrix(each, depth + 1) for each in parts]
            is_whole = len(children) == count
        else:
            head.append(next(parts))
            is_whole = len(head[-1][1]) >= count * _VALUE_BYTES.get(head[-1][0], math.inf)
        if not is_whole or any(each not in _VALUE_BYTES for each, _ in head):
            raise ValueError("an array does not hold what it declares")
        if not count:
            return self._packed((_MATRIX, memoryview(b"")))
        self._budget.spend(count)
        return self._packed((_MATRIX, memoryview(b"".join([*map(self._packed, head), *children]))))

    def _packed(self, element: Element) -> bytes:
        kind, content = element
        tag = struct.pack(f"{self._order}II", kind, len(content))
        return b"".join([tag, content, bytes(-len(content) % 8)])


def _nested(array: Any) -> Any:
    """Converts what SciPy loaded: structs to lists of dicts, and cells to lists. Drops pictures."""
    if array.dtype.names:
        fields = array.dtype.names
        records = [{name: _nested(each[name]) for name in fields} for each in array.ravel("F")]
        return _signals(records) or records
    if array.dtype.hasobject:
        return [_nested(each) for each in array.ravel(order="F")]
    return {} if is_picture("", array.shape, array.dtype) else array.squeeze()


def _signals(records: list[dict[str, Any]]) -> dict[str, Any]:
    """The values by their names, if the records are the signals of one log, and else nothing.

    Simulink gives each signal `values`, `dimensions` and a `label`, and dSPACE a `Name` and `Data`.
    """
    found = {}
    for number, record in enumerate(records, 1):
        if {"values", "dimensions"} <= record.keys():
            name, values = record.get("label"), record["values"]
        elif "Name" in record and getattr(record.get("Data"), "ndim", 0) == 1:
            name, values = record["Name"], record["Data"]
        else:
            return {}
        is_text = isinstance(name, np.ndarray) and name.dtype.kind == "U" and name.size == 1
        found[str(name) if is_text and str(name) not in found else f"signal_{number}"] = values
    return found if len(found) > 1 else {}
