"""Loads HDF5 files, including MATLAB's v7.3 files."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....model import RecordingError
from ...tables.names import says
from ...tables.units import UNITS, normalise_unit, split_unit
from .contents import Budget, Contents, flattened, refusing_damage
from .labelling import with_names

_COLUMN_NAMES = "columns", "column_names", "names", "labels", "header"
"""The attributes in which labs name the columns of an array."""
_UNIT_NAMES = "unit", "units", "Unit", "Units"


def load_hdf5(path: Path) -> Contents:
    """An HDF5 file's datasets and attributes. No link is followed, so no other file is opened."""
    with refusing_damage(path, "HDF5"), path.open("rb") as raw, h5py.File(raw, "r") as file:
        return flattened(_Loader(path, file).load(file, 0))


class _Loader:
    def __init__(self, path: Path, file: h5py.File) -> None:
        self._path, self._file, self._budget = path, file, Budget(path)

    def load(self, node: Any, depth: int, name: str = "") -> Any:
        """Loads a group or dataset as nested dicts, lists and arrays. The budget ends any cycle."""
        if isinstance(node, h5py.Dataset):
            return self._dataset(node, depth, name)
        self._budget.spend(depth=depth)
        children = {}
        for key in node if isinstance(node, h5py.Group) else ():
            link = node.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                raise self._elsewhere(key)
            # MATLAB keeps the contents of cells in #refs#.
            if isinstance(link, h5py.HardLink) and not key.startswith("#"):
                loaded = self.load(child := node[key], depth + 1, f"{name}/{key}")
                is_array = isinstance(loaded, np.ndarray)
                children[_with_unit(key, child) if is_array else key] = loaded
        return {**self._attributes(node), **children}

    def _dataset(self, node: h5py.Dataset, depth: int, name: str) -> Any:
        if node.is_virtual or node.external:
            raise self._elsewhere(name)
        if node.shape is None or not self._budget.admits(name, node.shape, node.dtype, depth):
            return {}
        if h5py.check_ref_dtype(node.dtype):
            self._budget.spend(numbers=1000 * node.size)
            return [self.load(self._file[each], depth + 1, name) for each in node[()].ravel()]
        if node.dtype.hasobject:
            is_text = h5py.check_string_dtype(node.dtype) is not None
            return _texts(node[()]) if is_text else {}
        attributes = self._attributes(node)
        if "MATLAB_class" in node.attrs:
            is_numbers = node.attrs["MATLAB_class"] != b"char" and "MATLAB_empty" not in node.attrs
            return np.transpose(node[()]) if is_numbers else {}
        names = next((attributes[key] for key in _COLUMN_NAMES if key in attributes), np.zeros(0))
        if names.dtype.kind == "U":
            listed = [*map(str, names)] if names.ndim == 1 else str(names).replace(",", " ").split()
            return with_names(np.asarray(node[()]), listed)
        return node[()]

    def _attributes(self, node: Any) -> Contents:
        """A node's attributes that are one number or text, such as a rate or column names."""
        found = {}
        for key in (key for key in node.attrs if not key.startswith("MATLAB_")):
            self._budget.spend()
            value = np.asarray(node.attrs[key])
            if value.dtype.kind in "OSU":
                found[key] = _texts(value)
            elif value.size == 1 and value.dtype.kind in "biuf":
                found[key] = value
        return found

    def _elsewhere(self, name: str) -> RecordingError:
        return RecordingError(
            f"{self._path} keeps {name} in another file, and no link is followed. Give that file, "
            "or copy the data into this one (`h5copy -f ext`)."
        )


def _with_unit(name: str, dataset: h5py.Dataset) -> str:
    """`name [mm]`, if an attribute gives a unit that can hold for all of its columns."""
    stated = next((dataset.attrs[key] for key in _UNIT_NAMES if key in dataset.attrs), None)
    if stated is None or np.size(stated) != 1 or split_unit(name)[1]:
        return name
    unit = normalise_unit(_texts(stated).item())
    is_one_quantity = dataset.size <= 3 * max(dataset.shape, default=1) or unit in UNITS["angle"]
    is_known = any(unit in units for units in UNITS.values())
    fits = is_known and is_one_quantity and not says(name, frozenset({"pose", "poses"}))
    return f"{name} [{unit}]" if fits else name


def _texts(values: Any) -> Any:
    """The values as an array of text of the same shape.

    Each is cut short, since NumPy pads all to the longest.
    """
    longest = 2**16 if np.size(values) == 1 else 200
    texts = [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each)
        for each in np.ravel(values)
    ]
    return np.array([text[:longest] for text in texts], dtype=str).reshape(np.shape(values))
