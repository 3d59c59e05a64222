"""Finds columns that are named as a matrix's entries, such as `ee_T_03`, `R11` or `T[0][3]`."""

import re
from collections import defaultdict
from itertools import product
from typing import NamedTuple

from ..tables import names
from ..tables.names import words
from ..tables.units import split_unit

_ENTRY = re.compile(r"(.*?\D)(\d)[\]\[_,. ]{0,2}(\d)[\])]?")
_MATRIX = names.ROTATIONS | {"t", "h", "m", "mat", "matrix", "pose", "tf", "transform", "dcm"}


class Matrix(NamedTuple):
    owner: str
    columns: tuple[str, ...]
    """Row by row: 9 of a rotation, or 12 or 16 of a pose."""


def matrices(columns: list[str]) -> list[Matrix]:
    """Every complete 3 × 3, 3 × 4 or 4 × 4 matrix among the columns, indexed from 0 or from 1."""
    families: dict[str, dict[tuple[int, ...], str]] = defaultdict(dict)
    for column in columns:
        if len(column) < 200 and (entry := _ENTRY.fullmatch(split_unit(column)[0])):
            families[entry[1]][int(entry[2]), int(entry[3])] = column
    found = []
    for stem, entries in families.items():
        if _MATRIX.isdisjoint(words(stem)[-1:]):
            continue
        for first, shape in product((0, 1), ((3, 3), (3, 4), (4, 4))):
            places = list(product(*(range(first, first + count) for count in shape)))
            if set(places) == entries.keys():
                found.append(Matrix(_owner(stem), tuple(entries[place] for place in places)))
    return found


def _owner(stem: str) -> str:
    """The stem without its last words that only say that it is a matrix: `ee_T_` gives `ee`."""
    for word in reversed(words(stem)):
        if word not in _MATRIX:
            break
        stem = stem[: stem.lower().rindex(word)]
    return stem.rstrip(" ./_-:[(")
