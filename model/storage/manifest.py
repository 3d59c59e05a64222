"""The manifest of a task folder: task.json, and its earlier versions in revisions/."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from ..errors import TaskError
from ..files import read_within
from ..limits import MOST_MANIFEST_BYTES, MOST_NESTING, MOST_SKILLS
from ..tasks.fork import Fork
from ..tasks.lessons import Lesson
from ..tasks.task import Edge
from ..text.encoding import printable
from .packing import digest

FORMAT = 3
"""The format that is written, and the latest that can be read."""
MANIFEST = "task.json"

_TEXT = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_Entries = Annotated[list[dict[str, Any]], msgspec.Meta(max_length=MOST_SKILLS)]


class Revision(msgspec.Struct, frozen=True):
    """One entry in a task's history."""

    number: int
    summary: str
    saved_at: str


class _Version(msgspec.Struct):
    format: Annotated[int, msgspec.Meta(ge=1)]


class _Place(msgspec.Struct):
    """Where a manifest stands in its task's history."""

    revision: Revision
    previous: str | None


class Manifest(_Version):
    """The content of task.json. Skills, diagnoser and takes each name a file with their arrays."""

    revision: Revision
    previous: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{16}\Z")] | None
    """The digest that names the manifest before this one, in `revisions/`."""
    name: str
    seed: Annotated[int, msgspec.Meta(ge=0)]
    lessons: tuple[Lesson, ...]
    edges: tuple[Edge, ...]
    skills: _Entries
    diagnoser: dict[str, Any] | None
    takes: _Entries
    forks: tuple[Fork, ...] = ()

    def encoded(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self), indent=1) + b"\n"


def is_task(folder: Path) -> bool:
    return (folder / MANIFEST).exists()


def revision_file(name: str) -> str:
    """The path, within a task folder, of the manifest whose digest is `name`."""
    return f"revisions/{name}.json"


def read_manifest(folder: Path, revision: str | None = None) -> tuple[Manifest, bytes]:
    """The current manifest, or the one with the digest `revision`, and its bytes."""
    if not is_task(folder):
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        cause = "it is a file" if folder.is_file() else cause
        raise TaskError(
            f"{folder} is not a task: {cause}. Give the folder that `kinetree learn -o` or "
            "`kinetree compose -o` wrote."
            + (f" {_restore_advice(folder)}" if (folder / "revisions").is_dir() else "")
        )
    name = MANIFEST if revision is None else revision_file(revision)
    with explaining_damage(folder, name):
        content = _as_written(folder, name)
        if revision not in (None, digest(content)):
            raise ValueError("its checksum is wrong")
        if _nesting(content) > MOST_NESTING:
            raise ValueError(f"it is nested more than {MOST_NESTING} deep")
        # Some editors put a byte-order mark in front.
        text = content.decode("utf-8-sig")
        if (version := msgspec.json.decode(text, type=_Version).format) > FORMAT:
            raise TaskError(
                f"{folder} is in format {version}, and this kinetree reads up to format {FORMAT}. "
                "Upgrade kinetree."
            )
        return msgspec.json.decode(text, type=Manifest), content


@contextlib.contextmanager
def explaining_damage(folder: Path, name: str = MANIFEST) -> Iterator[None]:
    """Turns an error in reading the file `name` into a TaskError that says how to restore it."""
    try:
        yield
    except (msgspec.DecodeError, ValueError, OSError) as error:
        remedy = _restore_advice(folder) if name == MANIFEST else "Restore it from a backup."
        raise TaskError(f"{folder / name} cannot be read: {error}. {remedy}") from None


def _as_written(folder: Path, name: str) -> bytes:
    """A manifest's bytes, with the line ends that git or an editor may have changed."""
    return read_within(folder, name, MOST_MANIFEST_BYTES).replace(b"\r\n", b"\n")


def _restore_advice(folder: Path) -> str:
    """A sentence on how to restore a lost or damaged manifest from its copies.

    It goes by what the copies say, since the times of files do not survive git or a zip file.
    """
    copies: dict[Path, _Place] = {}
    for file in folder.glob(revision_file("*")):
        with contextlib.suppress(msgspec.DecodeError, RecursionError, OSError, TaskError):
            if digest(content := _as_written(folder, revision_file(file.stem))) == file.stem:
                copies[file] = msgspec.json.decode(content, type=_Place)
    built_on = {place.previous for place in copies.values()}
    ends = {file: place.revision for file, place in copies.items() if file.stem not in built_on}
    if not ends:
        return "Restore it from a backup."
    last = max(ends, key=lambda file: (ends[file].saved_at, ends[file].number, file))
    return (
        f"{last} is the revision that was written last ({ends[last].number}: "
        f"{printable(ends[last].summary)}): copy it to {folder / MANIFEST}."
    )


def _nesting(content: bytes) -> int:
    """The depth to which JSON text is nested, found without parsing it."""
    marks = np.frombuffer(_TEXT.sub(b"", content), dtype=np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
