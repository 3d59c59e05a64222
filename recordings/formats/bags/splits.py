"""Rejoins bags that their recorder split into numbered files."""

import re
from collections.abc import Iterable
from pathlib import Path

SEAM_S = 0.5
"""A part begins within this time of the end of the one before. Separate recordings never do."""
_PART = re.compile(r"(.*)_(\d{1,6})(\.(?:bag|db3|mcap)(?:\.zstd)?)")
_DATE = re.compile(r"\d{4}(-\d\d){5}")
"""`rosbag record --split` names each part by the time at which it began."""


def join_split_bags(files: list[Path]) -> list[Path]:
    """The files, with the parts of each split bag replaced by one path.

    That path is their folder if it holds no other bag, or else one such as `run_0.bag#0-2`.
    """
    found: list[list[Path]] = []
    for file in files:
        if found and _continues(found[-1][-1], file):
            found[-1].append(file)
        else:
            found.append([file])
    return [parts[0] if len(parts) == 1 else _as_one(parts) for parts in found]


def parts_of(file: Path) -> dict[str, Path]:
    """A file and the later parts of the same bag in its folder, by their numbers."""
    parts = [file]
    siblings = _numbered(file.parent.iterdir()) if _PART.fullmatch(file.name) else {}
    while following := [
        each for each in siblings.get(_number(parts[-1]) + 1, ()) if _continues(parts[-1], each)
    ]:
        parts.append(following[0])
    return {str(_number(part)): part for part in parts}


def _as_one(parts: list[Path]) -> Path:
    beside = [
        each for each in parts[0].parent.iterdir() if each.suffix in (".db3", ".mcap", ".zstd")
    ]
    if sorted(beside) == sorted(parts):
        return parts[0].parent
    return Path(f"{parts[0]}#{_number(parts[0])}-{_number(parts[-1])}")


def _continues(before: Path, after: Path) -> bool:
    """Whether `after` is the next part of the same bag, by its name and by its times."""
    first, second = _PART.fullmatch(before.name), _PART.fullmatch(after.name)
    if not (first and second and before.parent == after.parent and first[3] == second[3]):
        return False
    if _DATE.sub("", first[1]) != _DATE.sub("", second[1]) or int(second[2]) != int(first[2]) + 1:
        return False
    from .reading import span_s

    earlier, later = span_s(before), span_s(after)
    return bool(earlier and later and earlier[0] < later[0] and abs(later[0] - earlier[1]) < SEAM_S)


def _numbered(files: Iterable[Path]) -> dict[int, list[Path]]:
    found: dict[int, list[Path]] = {}
    for file in sorted(files):
        found.setdefault(_number(file), []).append(file)
    return found


def _number(file: Path) -> int:
    return int(part[2]) if (part := _PART.fullmatch(file.name)) else -2
