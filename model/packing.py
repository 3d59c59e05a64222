"""One part of a task as JSON values plus a file of arrays, named after its content."""

import hashlib
import io
import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from .errors import TaskError
from .frozen import Array, Frozen

Part = TypeVar("Part", bound=Frozen)

_ARRAY_FILE = re.compile(r"(models|recordings)/[0-9a-f]{16}\.npz")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def pack(part: Frozen, subfolder: str) -> tuple[dict[str, Any], bytes]:
    """The part's entry in the manifest, and the content of the file that its "arrays" names."""
    arrays: dict[str, Any] = {}
    keys: dict[tuple[tuple[int, ...], bytes], str] = {}

    def set_aside(array: Array) -> str:
        key = keys.setdefault((array.shape, array.tobytes()), f"array_{len(keys)}")
        arrays[key] = np.ascontiguousarray(array, dtype="<f8")
        return key

    entry = msgspec.to_builtins(part, enc_hook=set_aside)
    file = io.BytesIO()
    np.savez(file, **arrays)
    content = file.getvalue()
    return {**entry, "arrays": f"{subfolder}/{digest(content)}.npz"}, content


def unpack(entry: dict[str, Any], kind: type[Part], folder: Path) -> Part:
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
        content = path.read_bytes()
    except OSError as error:
        raise TaskError(f"{path}: {error.strerror}. {remedy}") from None
    if digest(content) != path.stem:
        raise TaskError(f"{path} is damaged: its checksum is wrong. {remedy}")

    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:

        def fetch(_: type, key: object) -> Array:
            if not (isinstance(key, str) and key in arrays):
                raise ValueError(f"{name} has no array {key!r}")
            return np.ascontiguousarray(arrays[key], dtype=np.float64)

        return msgspec.convert(entry, kind, dec_hook=fetch)
