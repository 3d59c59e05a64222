"""The arrays of a file by their paths, and the limits on how much of a file is loaded."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....model import RecordingError
from ....model.limits import MOST_ARRAYS, MOST_NESTING, MOST_NUMBERS
from ...tables.names import listed, says

Contents = dict[str, NDArray[Any]]
"""Arrays of numbers or of text, by paths such as `data/demo_0/obs/ee_pos`."""

WIDEST_SAMPLE = 256
"""An array with more values than this in each sample holds pictures or scans."""
LONGEST_CHANNEL_AXIS = 16
"""An axis that is longer than this is taken to count samples or demonstrations, not channels."""
NOT_LOADED = np.array("not loaded")
"""Stands for a pickle or an object, so that the user can be told of it."""
FEWEST_RECORDS = 10
"""A list of at least this many small, equally shaped records has one record per sample."""
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_PICTURES = frozenset({"image", "images", "img", "rgb", "depth", "video", "cloud", "pointcloud"})


class Budget:
    """Counts what a file declares, so that too much is refused before it is unpacked."""

    def __init__(self, path: Path) -> None:
        self._path, self._numbers, self._arrays = path, 0, 0

    def spend(self, numbers: int = 0, depth: int = 0) -> None:
        """Counts one array or group that holds `numbers` values and lies `depth` groups down.
        Raises once a limit is exceeded."""
        self._numbers += numbers
        self._arrays += 1
        for what, count, most in (
            ("numbers besides pictures", self._numbers, MOST_NUMBERS),
            ("arrays and groups", self._arrays, MOST_ARRAYS),
            ("levels of groups", depth, MOST_NESTING),
        ):
            if count > most:
                raise RecordingError(
                    f"{self._path} has more than {most:,} {what}. Save the demonstrations that "
                    "you need into a smaller, flatter file."
                )

    def admits(self, name: str, shape: Sequence[int], dtype: np.dtype[Any], depth: int = 0) -> bool:
        """Counts an array, and says whether to load it. Pictures and empty arrays are not loaded,
        and their values are not counted."""
        wanted = not is_picture(name, shape, dtype) and 0 not in shape
        self.spend(wanted * math.prod(shape) * math.ceil(dtype.itemsize / 8), depth)
        return wanted


def is_picture(name: str, shape: Sequence[int], dtype: np.dtype[Any]) -> bool:
    """Whether an array holds images or scans, judging by its name, shape and type."""
    large_axes = sum(length > 32 for length in shape)
    if large_axes < 2:
        return False
    return (
        says(name, _PICTURES) or dtype.itemsize == 1 or large_axes > 2 or min(shape) > WIDEST_SAMPLE
    )


def flattened(node: Any, path: str = "") -> Contents:
    """Flattens nested dicts, lists and arrays into arrays by their paths.

    A list's elements are numbered from 1, as in MATLAB. Records of one sample each are stacked.
    """
    order: list[Any] = []
    if isinstance(node, list):
        node = dict(enumerate(node, 1)) if len(node) != 1 else {"": node[0]}
        order = list(node)
    elif isinstance(node, np.ndarray) and node.dtype.names:
        node = {name: node[name] for name in node.dtype.names}
    elif isinstance(node, dict):
        order = _numbered_groups(node)
    if isinstance(node, dict):
        parts = {name: flattened(child) for name, child in node.items()}
        if (stacked := _stacked([parts[name] for name in order])) is not None:
            records = set(order)
            parts = {name: part for name, part in parts.items() if name not in records}
            parts[""] = stacked
        return {
            "/".join(filter(None, (path, str(name).strip("/"), below))): array
            for name, part in parts.items()
            for below, array in part.items()
        }
    array = np.asarray(node)
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "replace")
    return {path: array} if array.dtype.kind in "biufUMm" and array.size else {}


def _numbered_groups(node: dict[Any, Any]) -> list[Any]:
    """The names of a node's groups in order, if all are one word and a number, as `step_12` is."""
    groups = {k: _NUMBERED.fullmatch(str(k)) for k, v in node.items() if isinstance(v, dict)}
    numbered = {name: found for name, found in groups.items() if found}
    if len(numbered) < len(groups) or len({found[1] for found in numbered.values()}) > 1:
        return []
    return sorted(numbered, key=lambda name: int(numbered[name][2]))


def _stacked(flat: list[Contents]) -> Contents | None:
    """Stacks n records into an (n, ...) array for each field, if each is one sample or one text.
    None otherwise."""
    are_texts = len(flat) > 1 and all("" in each and each[""].dtype.kind == "U" for each in flat)
    if len(flat) < FEWEST_RECORDS and not are_texts:
        return None
    first = flat[0]
    shapes = {name: (array.shape, array.dtype.kind == "U") for name, array in first.items()}
    alike = all(
        {name: (array.shape, array.dtype.kind == "U") for name, array in each.items()} == shapes
        for each in flat
    )
    if not alike or any(array.size > LONGEST_CHANNEL_AXIS for array in first.values()):
        return None
    return {name: np.stack([each[name] for each in flat]) for name in first}


def described(contents: Contents) -> str:
    """A sentence that lists the arrays and their shapes, for messages."""
    shapes = [
        f"{name} ({' × '.join(map(str, array.shape))})"
        for name, array in contents.items()
        if array.size > 1
    ]
    return f"It holds {listed(shapes, 40) or 'no arrays'}."


def not_loaded(contents: Contents) -> str:
    """A sentence that names the pickles and objects that were left out. Empty if there are none."""
    if not (names := [name for name, array in contents.items() if array is NOT_LOADED]):
        return ""
    return f"Not opened: {listed(names, 8)}. What you need of that, save as plain arrays."


@contextlib.contextmanager
def refusing_damage(path: Path, kind: str) -> Iterator[None]:
    """Turns any exception into a `RecordingError` that says the file cannot be read as `kind`.

    Damage surfaces as any exception, from any depth of a library and its decompressors.
    """
    try:
        yield
    except RecordingError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".")[:200] or type(error).__name__
        raise RecordingError(
            f"{path} cannot be read as {kind}: {cause}. Restore it from a copy, or save it again."
        ) from None
