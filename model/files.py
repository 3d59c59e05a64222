"""Writing a file whole or not at all."""

import os
import uuid
from pathlib import Path

StrPath = str | os.PathLike[str]


def write_whole(path: Path, content: bytes) -> None:
    """Whatever happens meanwhile, `path` keeps its old content or has all of the new."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Makes a rename in `folder` survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
