"""Writing files atomically, and reading them without leaving their folder."""

import os
import stat
import sys
import tempfile
import uuid
from pathlib import Path

from .errors import TaskError

StrPath = str | os.PathLike[str]


def write_whole(path: Path, content: bytes, *, replace: bool = True) -> None:
    """Writes a file atomically: `path` keeps its old content or has all of the new.

    Without `replace`, it raises FileExistsError if the file is there.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            path.touch(exist_ok=False)  # Of two writers, only one can.
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)


def refuges(path: Path) -> list[Path]:
    """Unused paths for what could not be written to `path`: beside it, and then in folders that are
    likely to be on other disks."""
    path, mark = path.resolve(), uuid.uuid4().hex[:8]
    elsewhere = (Path(each).expanduser() for each in (tempfile.gettempdir(), "~", "/dev/shm"))
    return [
        path.with_name(f"{path.stem}-{mark}{path.suffix}"),
        *(folder / f"kinetree-{mark}-{path.name}" for folder in elsewhere if folder.is_dir()),
    ]


def sync_folder(folder: Path) -> None:
    """Makes a rename in `folder` survive a power cut."""
    if sys.platform == "win32":
        return  # Windows cannot open a folder as a file.
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def within(folder: Path, name: str) -> Path:
    """`folder / name`. Raises TaskError if a part of `name` is a link, which could lead outside."""
    path = folder
    for step in name.split("/"):
        if (path := path / step).is_symlink():
            raise TaskError(
                f"{path} is a link, and a task keeps to its own folder. Put a copy in its place."
            )
    return path


def read_within(folder: Path, name: str, most_bytes: int) -> bytes:
    """The content of an ordinary file in `folder`, of up to `most_bytes`.

    Devices and pipes are refused unopened, since reading one may never end.
    """
    path = within(folder, name)
    if not stat.S_ISREG((status := path.stat()).st_mode):
        raise TaskError(f"{path} is not an ordinary file. Restore it from a backup.")
    if status.st_size > most_bytes:
        raise TaskError(
            f"{path} has {status.st_size >> 20} MiB, and the limit is {most_bytes >> 20} MiB. "
            "Restore it from a backup."
        )
    return path.read_bytes()
