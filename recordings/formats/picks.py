"""Picks among the demonstrations of a file, as in `demos.h5#0,2,5-7`."""

import re
from collections.abc import Collection
from pathlib import Path

from ...model import RecordingError
from ...model.files import StrPath
from ..tables.names import listed

_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")


def split_pick(path: StrPath) -> tuple[Path, str]:
    """Splits `FILE#PICK` into the file and the pick. A file whose name has a `#` is taken whole."""
    file, mark, pick = str(path).rpartition("#")
    if mark and file and pick and not Path(path).exists() and Path(file).exists():
        return Path(file), pick
    return Path(path), ""


def picked(labels: Collection[str], pick: str, file: Path) -> list[str]:
    """The labels that `pick` names, in its order, or all labels if `pick` is empty."""
    chosen = []
    for part in pick.split(",") if pick else ():
        if part in labels:
            chosen.append(part)
        elif (ends := _RANGE.fullmatch(part)) and {ends[1], ends[2]} <= set(labels):
            first, last = sorted(map(int, ends.groups()))
            chosen += [each for each in labels if each.isdecimal() and first <= int(each) <= last]
        else:
            has = (
                f"Choose from {listed(list(labels))}"
                if any(labels)
                else "It is one: leave out the #"
            )
            raise RecordingError(f"{file} has no demonstration {part}. {has}.")
    return list(dict.fromkeys(chosen or labels))
