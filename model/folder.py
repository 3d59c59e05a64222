"""The task folder: a manifest that is replaced in one step, beside files that never change."""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Annotated, Any

import msgspec

from .diagnoser import Diagnoser
from .errors import TaskError
from .files import StrPath, sync_folder, write_whole
from .frozen import Frozen
from .packing import digest, pack, unpack
from .skill import Skill
from .task import Edge, Lesson, Take, Task

FORMAT = 1
MANIFEST = "task.json"


class Revision(msgspec.Struct, frozen=True):
    number: int
    summary: str
    saved_at: str


class _Version(msgspec.Struct):
    format: int


class _Manifest(_Version):
    revision: Revision
    previous: Annotated[str, msgspec.Meta(pattern="^[0-9a-f]{16}$")] | None
    """The digest that names the manifest before this one, in `revisions/`."""
    name: str
    seed: int
    lessons: tuple[Lesson, ...]
    edges: tuple[Edge, ...]
    skills: list[dict[str, Any]]
    diagnoser: dict[str, Any] | None
    takes: list[dict[str, Any]]


def load_task(folder: StrPath, *, models: bool = True) -> Task:
    """Opens a task. Without `models` it has no skills, and is good only for rebuilding."""
    folder = Path(folder)
    manifest = _read_manifest(folder)
    with _explaining_damage(folder / MANIFEST):
        takes = tuple(unpack(entry, Take, folder) for entry in manifest.takes)
        if not models:
            return Task(manifest.name, manifest.seed, takes, manifest.lessons, (), ())
        skills = tuple(unpack(entry, Skill, folder) for entry in manifest.skills)
        ends = {end for edge in manifest.edges for end in (edge.source, edge.target)}
        if not skills or not ends <= {skill.id for skill in skills}:
            raise msgspec.ValidationError("a skill is missing")
        diagnoser = unpack(manifest.diagnoser, Diagnoser, folder) if manifest.diagnoser else None
    return Task(
        manifest.name, manifest.seed, takes, manifest.lessons, skills, manifest.edges, diagnoser
    )


def save_task(
    task: Task, folder: StrPath, summary: str = "saved", *, overwrite: bool = False
) -> bool:
    """Stores `task` as the folder's next revision. Returns False if it was that already.

    Unless told to `overwrite`, it refuses if the folder has lessons that `task` lacks.
    """
    folder = Path(folder)
    with _explaining_failure(folder):
        if is_task(folder):
            with _locked(folder):
                if not overwrite:
                    _check_extends(task, folder)
                return _write_revision(task, folder, summary)
        check_free(folder)
        # A new task appears by one rename, so that no half of one is ever left in its place.
        folder = folder.resolve()
        partial = folder.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            partial.mkdir(parents=True)
            _write_revision(task, partial, summary)
            partial.replace(folder)
            sync_folder(folder.parent)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return True


def history(folder: StrPath) -> list[Revision]:
    """The revisions that lead to the present one, the first first."""
    folder = Path(folder)
    manifests = [_read_manifest(folder)]
    while (previous := manifests[-1].previous) and len(manifests) < manifests[0].revision.number:
        manifests.append(_read_manifest(folder, _revision_file(previous)))
    return [manifest.revision for manifest in reversed(manifests)]


def undo(folder: StrPath) -> Revision:
    """Goes back one revision, and returns the one undone. Its files stay in the folder."""
    folder = Path(folder)
    _read_manifest(folder)
    with _explaining_failure(folder), _locked(folder):
        present = _read_manifest(folder)
        if present.previous is None:
            raise TaskError(f"{folder} is at its first revision, so there is nothing to undo.")
        _read_manifest(folder, name := _revision_file(present.previous))
        _shelve((folder / MANIFEST).read_bytes(), folder)
        write_whole(folder / MANIFEST, (folder / name).read_bytes())
    return present.revision


def is_task(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def check_free(folder: Path) -> None:
    """Raises unless a new task can go into `folder` without displacing anything."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise TaskError(f"{folder} exists and is not a task. Choose a new or empty folder.")


def _check_extends(task: Task, folder: Path) -> None:
    there = _read_manifest(folder)
    takes = [pack(take, "recordings")[0]["arrays"] for take in task.takes[: len(there.takes)]]
    lessons = msgspec.to_builtins([there.lessons, task.lessons[: len(there.lessons)]])
    if lessons[0] != lessons[1] or takes != [entry.get("arrays") for entry in there.takes]:
        raise TaskError(
            f"{folder} holds lessons that this task does not build on (the last: "
            f"{there.revision.summary}), so it was left as it is. Load it and teach again."
        )


def _write_revision(task: Task, folder: Path, summary: str) -> bool:
    def store(part: Frozen, subfolder: str) -> dict[str, Any]:
        entry, content = pack(part, subfolder)
        _write_once(folder / entry["arrays"], content)
        return entry

    def encode(revision: Revision, previous: str | None) -> bytes:
        manifest = _Manifest(
            FORMAT,
            revision,
            previous,
            task.name,
            task.seed,
            task.lessons,
            task.edges,
            skills,
            diagnoser,
            takes,
        )
        return msgspec.json.format(msgspec.json.encode(manifest), indent=1) + b"\n"

    skills = [store(skill, "models") for skill in task.skills]
    diagnoser = store(task.diagnoser, "models") if task.diagnoser else None
    takes = [store(take, "recordings") for take in task.takes]
    number, previous = 1, None
    if is_task(folder):
        before, content = _read_manifest(folder), (folder / MANIFEST).read_bytes()
        if encode(before.revision, before.previous) == content:
            return False
        number, previous = before.revision.number + 1, _shelve(content, folder)
    now = datetime.now(timezone.utc).isoformat(timespec="seconds")
    write_whole(folder / MANIFEST, encode(Revision(number, summary, now), previous))
    return True


def _shelve(manifest: bytes, folder: Path) -> str:
    _write_once(folder / _revision_file(digest(manifest)), manifest)
    return digest(manifest)


def _revision_file(name: str) -> str:
    return f"revisions/{name}.json"


def _write_once(path: Path, content: bytes) -> None:
    """Leaves a file that is there alone, unless it is damaged."""
    if not (path.is_file() and path.read_bytes() == content):
        path.parent.mkdir(exist_ok=True)
        write_whole(path, content)


def _read_manifest(folder: Path, name: str = MANIFEST) -> _Manifest:
    if not is_task(folder):
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise TaskError(
            f"{folder} is not a task: {cause}. Give the folder that `kinetree learn -o` wrote."
        )
    with _explaining_damage(folder / name):
        content = (folder / name).read_bytes()
        if (version := msgspec.json.decode(content, type=_Version).format) > FORMAT:
            raise TaskError(
                f"{folder} is in format {version}, and this kinetree reads up to format {FORMAT}. "
                "Upgrade kinetree."
            )
        return msgspec.json.decode(content, type=_Manifest)


@contextlib.contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (msgspec.DecodeError, UnicodeDecodeError, OSError) as error:
        raise TaskError(
            f"{path} cannot be read: {error}. Restore it from a backup or, if the folder has one, "
            "from a file in revisions/."
        ) from None


@contextlib.contextmanager
def _explaining_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TaskError(
            f"{folder} cannot be written: {error.strerror}. What it held is unchanged; "
            "make room or choose another folder."
        ) from None


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock  # Slow to import, and running a task never writes to it.

    with FileLock(folder / ".lock"):
        yield
