"""Stores one part of a task as JSON values, plus a file of arrays that is named by its digest."""

import hashlib
import io
import math
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec.structs import replace

from ..errors import TaskError
from ..files import read_within
from ..frozen import Array, Frozen
from ..limits import MOST_FILE_BYTES
from .soundness.parts import check_part

Part = TypeVar("Part", bound=Frozen)

_ARRAY_FILE = re.compile(r"(models|recordings)/[0-9a-f]{16}\.npz")
_STORED = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}
"""The type that each kind of array is stored as."""


def digest(content: bytes) -> str:
    """The first 16 hex digits of the SHA-256, which name a stored file and are its checksum."""
    return hashlib.sha256(content).hexdigest()[:16]


def pack(part: Frozen, subfolder: str) -> tuple[dict[str, Any], bytes]:
    """The part's entry in the manifest, and the content of the file that its "arrays" names."""
    arrays: dict[str, Any] = {}
    keys: dict[tuple[tuple[int, ...], str, bytes], str] = {}

    def set_aside(value: Any) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not (isinstance(value, np.ndarray) and value.dtype.kind in _STORED):
            raise TaskError(
                f"A {type(value).__name__} cannot be stored in a task. Give a motion or a monitor "
                "fields of numbers, text, tuples and arrays of numbers."
            )
        array = np.asarray(value, dtype=_STORED[value.dtype.kind], order="C")
        key = keys.setdefault((array.shape, array.dtype.str, array.tobytes()), f"array_{len(keys)}")
        arrays[key] = array
        return key

    entry = msgspec.to_builtins(part, enc_hook=set_aside)
    file = io.BytesIO()
    # Unlike `np.savez`, this gives the same bytes, and so the same name, with every Python.
    with zipfile.ZipFile(file, "w") as archive:
        for key, array in arrays.items():
            np.lib.format.write_array(member := io.BytesIO(), array, (1, 0))
            archive.writestr(zipfile.ZipInfo(f"{key}.npy"), member.getvalue())
    if len(content := file.getvalue()) > MOST_FILE_BYTES:
        raise TaskError(f"A recording is over {MOST_FILE_BYTES >> 30} GiB. Cut it, or thin it out.")
    return {**entry, "arrays": f"{subfolder}/{digest(content)}.npz"}, content


def unpack(
    entry: dict[str, Any], kind: type[Part], folder: Path, fields: Mapping[str, type[Frozen]] = {}
) -> Part:
    """Reads a part from its manifest entry and its array file, and checks it.

    `fields` gives the class of each field whose annotation names only a base class.
    """
    name = entry.get("arrays")
    if not (isinstance(name, str) and _ARRAY_FILE.fullmatch(name)):
        raise msgspec.ValidationError(f"{name!r} does not name an array file")
    path = folder / name
    remedy = (
        f"`kinetree rebuild {folder}` learns it again from the recordings."
        if name.startswith("models")
        else "Restore it from a backup, or learn the task again."
    )
    try:
        content = read_within(folder, name, MOST_FILE_BYTES)
    except OSError as error:
        raise TaskError(f"{path}: {error.strerror}. {remedy}") from None
    if digest(content) != path.stem:
        raise TaskError(f"{path} is damaged: its checksum is wrong. {remedy}")

    try:
        arrays = _arrays(content)
    except (ValueError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise TaskError(f"{path} is damaged: {error}. {remedy}") from None

    def fetch(annotation: object, key: object) -> Array:
        if not (isinstance(key, str) and key in arrays):
            raise ValueError(f"{name} has no array {key!r}")
        return np.asarray(arrays[key], dtype=float if annotation == Array else None)

    given = {key: msgspec.convert(entry[key], each, dec_hook=fetch) for key, each in fields.items()}
    check_part(part := replace(msgspec.convert(entry, kind, dec_hook=fetch), **given))
    return part


def _arrays(content: bytes) -> dict[str, Array]:
    """The arrays of an uncompressed .npz file, by name.

    Unlike `np.load`, this takes no more memory than the file has bytes, whatever its headers claim.
    """
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if any(each.compress_type != zipfile.ZIP_STORED for each in members) or sum(
            each.file_size for each in members
        ) > len(content):
            raise ValueError("it is compressed")
        for member in members:
            file = io.BytesIO(stored := archive.read(member))
            np.lib.format.read_magic(file)
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
            is_whole = dtype.itemsize * math.prod(shape) == len(stored) - file.tell()
            if by_column or dtype.str not in _STORED.values() or not is_whole:
                raise ValueError(f"{member.filename} is not a plain array of numbers")
            numbers = np.frombuffer(stored, dtype, offset=file.tell()).copy()
            arrays[member.filename.removesuffix(".npy")] = numbers.reshape(shape)
    return arrays
