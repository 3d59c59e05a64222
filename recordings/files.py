"""Which files are recordings, and of what kind."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..model import RecordingError
from ..model.files import StrPath

ZSTD = b"\x28\xb5\x2f\xfd"
STORAGES = {b"#ROSBAG": ".bag", b"\x89MCAP0\r\n": ".mcap", b"SQLite format 3": ".db3"}
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_LIKELY = (".csv", ".csv.gz", ".xlsx", ".xls", ".ods", ".bag", ".db3", ".mcap", ".zstd")
_POSSIBLE = (".tsv", ".txt", ".dat", ".log")
"""Beside likelier files, these are lists and notes."""


def find_recordings(paths: StrPath | Iterable[StrPath]) -> list[Path]:
    """With folders and glob patterns replaced by what is in them, demo2 before demo10."""
    found: list[Path] = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if path.exists() or not any(sign in str(path) for sign in "*?["):
            found += _within(path) if path.is_dir() and not is_bag_folder(path) else [path]
            continue
        pattern = str(path.expanduser())
        if not (matches := glob.glob(pattern, recursive=True)):  # noqa: PTH207 (it may be absolute)
            raise RecordingError(
                f"Nothing matches {path}. Give a recording, a folder or a pattern."
            )
        found += find_recordings(_in_order(map(Path, matches)))
    return found


def left_out(folder: Path) -> list[str]:
    """The files that could be recordings, and that `find_recordings` passes over."""
    if not folder.is_dir() or is_bag_folder(folder):
        return []
    return sorted(path.name for path in set(_ending_in(_POSSIBLE, folder)) - set(_within(folder)))


def is_bag_folder(path: Path) -> bool:
    return (path / "metadata.yaml").is_file() and bool(_storages(path))


def storage_files(folder: Path) -> list[Path]:
    """Of a ROS 2 bag. Each says all that is needed, so a lost metadata.yaml does no harm."""
    if not (files := _storages(folder)):
        raise RecordingError(f"{folder} is a folder, and not a ROS 2 bag. Give a recording in it.")
    return files


def _storages(folder: Path) -> list[Path]:
    files = _ending_in((".db3", ".mcap", ".zstd"), folder)
    # Playing a packed bag leaves an unpacked copy beside it.
    return [file for file in files if file.with_suffix("") not in files]


def _within(folder: Path) -> list[Path]:
    bags = [path for path in _ending_in(("",), folder) if is_bag_folder(path)]
    found = _in_order([*_ending_in(_LIKELY, folder), *bags]) or _ending_in(_POSSIBLE, folder)
    if not found:
        raise RecordingError(
            f"{folder} holds no recordings. For those in its subfolders, give '{folder}/**/*.csv'."
        )
    return list(dict.fromkeys(found))


def _ending_in(suffixes: tuple[str, ...], folder: Path) -> list[Path]:
    try:
        # Hidden files, and the locks that spreadsheets leave, are nobody's recordings.
        shown = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise RecordingError(f"{folder}: {error.strerror}. Give a folder of recordings.") from None
    return _in_order(path for path in shown if path.name.lower().endswith(suffixes))


def _in_order(paths: Iterable[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
