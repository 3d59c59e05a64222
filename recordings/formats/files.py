"""Finds the recordings in folders and glob patterns, and tells their kinds apart."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ...model import RecordingError
from ...model.files import StrPath
from ..tables.names import says
from .bags.splits import join_split_bags
from .picks import split_pick

_LIKELY = (".csv", ".csv.gz", ".xlsx", ".xls", ".ods", ".bag", ".db3", ".mcap", ".zstd")
_ARRAYS = (".h5", ".hdf5", ".hdf", ".mat", ".npy", ".npz", ".parquet")
_POSSIBLE = (".tsv", ".txt", ".dat", ".log")
"""Extensions that count only in a folder without likelier files, beside which they are lists and
notes. Files without an extension count only if there are none of these either."""
_MOTION = frozenset({"pos", "position", "positions", "pose", "poses", "tcp", "joints", "qpos"})
_BESIDE_MOTION = frozenset(
    {"t", "time", "times", "timestamp", "timestamps", "quat", "orientation", "gripper"}
    | {"force", "forces", "wrench", "ft"}
)


def find_recordings(paths: StrPath | Iterable[StrPath]) -> list[Path]:
    """Expands folders and glob patterns to the recordings in them, with demo2 before demo10.

    The parts of a split bag become one path, and so does a data set.
    """
    found: list[Path] = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if split_pick(path)[0].exists() or not any(sign in str(path) for sign in "*?["):
            found += _recordings_in(path) if path.is_dir() and not _is_read_whole(path) else [path]
            continue
        pattern = str(path.expanduser())
        if not (matches := glob.glob(pattern, recursive=True)):  # noqa: PTH207 (it may be absolute)
            raise RecordingError(
                f"Nothing matches {path}. Give a recording, a folder or a pattern."
            )
        found += find_recordings(_in_order(map(Path, matches)))
    return join_split_bags(found)


def left_out(folder: Path) -> list[str]:
    """The files that could be recordings, and that `find_recordings` passes over."""
    if not folder.is_dir() or _is_read_whole(folder):
        return []
    others = set(_ending_in(_ARRAYS + _POSSIBLE, folder)) - set(_recordings_in(folder))
    return sorted(path.name for path in others)


def is_lerobot(path: Path) -> bool:
    return (path / "meta" / "info.json").is_file()


def _is_read_whole(folder: Path) -> bool:
    """Whether a folder is read as a whole, as a ROS 2 bag and a data set are."""
    return is_bag_folder(folder) or is_lerobot(folder) or bool(npy_signals(folder))


def npy_signals(folder: Path) -> list[Path]:
    """A folder's npy files, if they are the signals of one recording, as `pos` and `time` are."""
    if not os.access(folder, os.R_OK) or _ending_in(_LIKELY, folder):
        return []
    files = _ending_in(_ARRAYS, folder)
    if any(file.suffix != ".npy" for file in files):
        return []
    names = [file.stem for file in files]
    are_numbered = len({re.sub(r"\d+", "", name) for name in names}) < len(names)
    motions = {name for name in names if says(name, _MOTION)}
    others = {name for name in names if says(name, _BESIDE_MOTION)} - motions
    return files if motions and others and not are_numbered else []


def is_bag_folder(path: Path) -> bool:
    return (path / "metadata.yaml").is_file() and bool(_storages(path))


def storage_files(folder: Path) -> list[Path]:
    """The storage files of a ROS 2 bag. Each describes itself, so metadata.yaml is not needed."""
    if not (files := _storages(folder)):
        raise RecordingError(f"{folder} is a folder, and not a ROS 2 bag. Give a recording in it.")
    return files


def _storages(folder: Path) -> list[Path]:
    files = _ending_in((".db3", ".mcap", ".zstd"), folder)
    # Playing a packed bag leaves an unpacked copy beside it.
    return [file for file in files if file.with_suffix("") not in files]


def _recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder: the files of the likeliest kinds that it has."""
    inside = _ending_in(("",), folder)
    wholes = [
        path for path in inside if path.is_dir() and (_is_read_whole(path) or _is_bare_bag(path))
    ]
    found = (
        _in_order([*_ending_in(_LIKELY, folder), *wholes])
        or _ending_in(_ARRAYS, folder)
        or _ending_in(_POSSIBLE, folder)
        or [
            path
            for path in inside
            if path.is_file() and not path.suffix and not path.name.isupper()
        ]
    )
    if not found:
        raise RecordingError(
            f"{folder} holds no recordings. For those in its subfolders, give '{folder}/**/*.csv'."
        )
    return list(dict.fromkeys(found))


def _is_bare_bag(folder: Path) -> bool:
    """Whether a folder is a ROS 2 bag without metadata.yaml: its files bear the folder's name."""
    names = [file.name for file in _storages(folder)] if os.access(folder, os.R_OK) else []
    return bool(names) and all(re.match(rf"{re.escape(folder.name)}_\d+\.", n) for n in names)


def _ending_in(suffixes: tuple[str, ...], folder: Path) -> list[Path]:
    try:
        # Hidden files, and the locks that spreadsheets leave, are nobody's recordings.
        visible = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise RecordingError(f"{folder}: {error.strerror}. Give a folder of recordings.") from None
    return _in_order(path for path in visible if path.name.lower().endswith(suffixes))


def _in_order(paths: Iterable[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
