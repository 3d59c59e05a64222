"""Names the columns of arrays, from lists of names beside them and from their own numbers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...columns.grippers import GRIPPING
from ...columns.guessing import is_surely_a_clock
from ...tables.names import COMMANDED, POSITIONS, RATE, ROTATIONS, says, words
from .contents import WIDEST_SAMPLE, Contents

MOST_LISTS = 100
"""At most this many lists of names are used in one demonstration."""
_LISTS = frozenset(
    {"name", "names", "column", "columns", "col", "cols", "colheaders", "colnames", "items"}
    | {"header", "headers", "labels", "fields", "keys"}
)
LONGEST_FINGER_TRAVEL_M = 0.06
"""Two equal values beyond this are likelier the openings of two grippers than two fingers."""
_OF_POSES = POSITIONS | ROTATIONS | {"pose", "poses"}
_GENERIC = frozenset({"data", "values", "block", "arr", "array", "log", "table"})


def labelled(contents: Contents) -> Contents:
    """One demonstration's arrays, renamed and split by what the file shows of their columns."""
    # Simulink saves a signal as a struct of `time` and `signals.values`.
    contents = {name.removesuffix("/signals/values"): array for name, array in contents.items()}
    # `next_obs` repeats `obs`, one sample later.
    copies = {f"next_{name}" for name in contents}
    contents = {name: array for name, array in contents.items() if name not in copies}
    return _with_finger_distance(_with_own_clocks(_with_two_arms(_with_listed_names(contents))))


def with_names(array: NDArray[Any], names: Sequence[str]) -> Any:
    """Splits an (n, k) or (k, n) array into a dict of (n,) columns by its k `names`.

    Columns that share a name stay together as one array. An array that the names do not fit is
    returned as it is.
    """
    if array.ndim != 2 or len(names) not in array.shape:
        return array
    places = defaultdict(list)
    for index, name in enumerate(names):
        places[name].append(index)
    by_sample = array if array.shape[1] == len(names) else array.T
    return {name: by_sample[:, own if own[1:] else own[0]] for name, own in places.items()}


def _with_listed_names(contents: Contents) -> Contents:
    """Applies name lists: `columns` to the arrays in its group, `joint_names` to `joint_pos`."""
    lists = [
        (path, array.squeeze())
        for path, array in contents.items()
        if array.dtype.kind == "U" and says(path.rpartition("/")[2], _LISTS)
    ]
    found = dict(contents)
    for path, texts in lists[:MOST_LISTS]:
        names = texts[0] if texts.ndim == 2 and (texts == texts[0]).all() else texts
        if names.ndim != 1 or len(names) > WIDEST_SAMPLE:
            continue
        group, slash, last = path.rpartition("/")
        subject = set(words(last)) - _LISTS
        for name, array in list(found.items()):
            fits = array.ndim == 2 and array.dtype.kind != "U" and min(array.shape) == len(names)
            if fits and name.startswith(group + slash) and subject <= set(words(name)):
                own = (word for word in words(name.rpartition("/")[2]) if not word.isdecimal())
                prefix = group + slash if _GENERIC.issuperset(own) else f"{name}/"
                columns = with_names(found.pop(name), [each.strip() for each in names])
                found |= {prefix + column: values for column, values in columns.items()}
                found.pop(path, None)
    return found


def _with_two_arms(contents: Contents) -> Contents:
    """Splits each (n, 2, k) array of two positions, orientations or poses into two of (n, k)."""
    found: Contents = {}
    for name, array in contents.items():
        group, slash, last = name.rpartition("/")
        if array.shape[1:] in ((2, 3), (2, 4), (2, 7)) and says(last, _OF_POSES):
            found |= {f"{group}{slash}{index}/{last}": array[:, index] for index in (0, 1)}
        else:
            found[name] = array
    return found


def _with_own_clocks(contents: Contents) -> Contents:
    """Splits off each array's first column as its own clock, if several all begin with times."""
    tall = {
        name: array if len(array) > array.shape[1] else array.T
        for name, array in contents.items()
        if array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind == "f"
    }
    streams = {name: array for name, array in tall.items() if is_surely_a_clock(array[:, 0])}
    if len(streams) < max(2, len(tall)) or any(array.ndim == 1 for array in contents.values()):
        return contents
    clocks = {f"{name}/time": array[:, 0] for name, array in streams.items()}
    return contents | clocks | {name: array[:, 1:] for name, array in streams.items()}


def _with_finger_distance(contents: Contents) -> Contents:
    """Replaces the (n, 2) positions of two fingers by their (n,) distance.

    The fingers are at a and −a, or both at a in m.
    """
    found = {}
    for name, array in contents.items():
        is_pair = array.shape[1:] == (2,) and array.dtype.kind == "f" and np.isfinite(array).all()
        if is_pair and says(name, GRIPPING) and not says(name, RATE | COMMANDED | {"qvel"}):
            apart, together = np.abs(array[:, 0] - array[:, 1]), np.abs(array.sum(axis=1))
            if np.median(together) < 0.1 * apart.max():
                found[f"{name}_width"] = apart
                continue
            if apart.max() < 0.1 * together.max() and array.max() < LONGEST_FINGER_TRAVEL_M:
                found[f"{name}_width"] = together
                continue
        found[name] = array
    return found
