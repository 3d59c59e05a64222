"""NumPy's npy and npz files. Nothing is ever unpickled."""

import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy

from ....model import RecordingError
from ..files import npy_signals
from .contents import LONGEST_CHANNEL_AXIS, NOT_LOADED, Budget, Contents, flattened, refusing_damage


def load_npy(path: Path) -> Contents:
    with refusing_damage(path, "a NumPy array"), path.open("rb") as file:
        if (array := _read(file, "data", Budget(path))) is None:
            raise _pickled(path)
        return flattened(array, "data")


def load_npy_folder(folder: Path) -> Contents:
    """The arrays of a folder with an npy file for each signal, as if they were one npz file."""
    budget, arrays = Budget(folder), {}
    for path in npy_signals(folder):
        if path.is_symlink():
            raise RecordingError(f"{path} is a link, and none is followed. Copy it with `cp -L`.")
        with refusing_damage(path, "a NumPy array"), path.open("rb") as file:
            arrays[path.stem] = _read(file, path.stem, budget)
    return _without_pickles(arrays, folder)


def load_npz(path: Path) -> Contents:
    """The plain arrays of an npz file. Pickled ones beside them, often settings, are left out."""
    budget, arrays = Budget(path), {}
    with refusing_damage(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        for member in (each for each in archive.infolist() if each.filename.endswith(".npy")):
            with archive.open(member) as file:
                name = member.filename.removesuffix(".npy")
                arrays[name] = _read(file, name, budget)
    return _without_pickles(arrays, path)


def _without_pickles(arrays: dict[str, Any], path: Path) -> Contents:
    """Flattens arrays, of which None stands for a pickle. Raises if the rest are only settings."""
    contents = flattened({name: array for name, array in arrays.items() if array is not None})
    pickles = {f"the pickle {name}": NOT_LOADED for name, each in arrays.items() if each is None}
    if pickles and all(a.ndim < 2 or a.size <= LONGEST_CHANNEL_AXIS for a in contents.values()):
        raise _pickled(path)
    return contents | pickles


def _read(file: IO[bytes], name: str, budget: Budget) -> Any:
    """Reads one array. A pickle gives None, and a picture or an empty array gives `{}`."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        budget.spend()
        return None
    if min(shape, default=0) < 0 or not dtype.itemsize:
        raise ValueError(f"{name} has no shape")
    if not budget.admits(name, shape, dtype):
        return {}
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _pickled(path: Path) -> RecordingError:
    return RecordingError(
        f"{path} holds pickled Python objects, which could run code and are never opened. If you "
        "trust it, load it yourself and save plain arrays, as in "
        "numpy.savez(FILE, demo_1=first, demo_2=second)."
    )
