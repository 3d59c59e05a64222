"""The task folder: a manifest that is replaced atomically, beside files that never change."""

import contextlib
import errno
import glob
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from ..arguments import expect
from ..errors import TaskError
from ..files import StrPath, sync_folder, within, write_whole
from ..frozen import Frozen
from ..skills.kinds import Monitor, Motion, kind_named
from ..skills.skill import Skill
from ..statistics.diagnoser import Diagnoser, HmmDiagnoser, SvmDiagnoser
from ..tasks.lessons import Take
from ..tasks.task import Task
from .manifest import (
    FORMAT,
    MANIFEST,
    Manifest,
    Revision,
    explaining_damage,
    is_task,
    read_manifest,
    revision_file,
)
from .migrating import upgraded_skill
from .packing import digest, pack, unpack
from .soundness.graph import check_graph
from .soundness.parts import check_part
from .soundness.sources import check_sources

LOCK_TIMEOUT_S = 60.0
ABANDONED_S = 3600.0
"""A half-written new task folder of this age has no writer any more, and is deleted."""
_SUBFOLDERS = ("models", "recordings", "revisions")


class _Tagged(msgspec.Struct):
    type: str


def load_task(folder: StrPath, *, models: bool = True, revision: int | None = None) -> Task:
    """Opens a task, or the earlier `revision` with that number in its history.

    With `models=False` the task has no skills, and is good only for rebuilding.
    """
    folder = Path(folder)
    manifest = next((m for m in _manifests(folder) if revision in (None, m.revision.number)), None)
    if manifest is None:
        raise TaskError(f"{folder} has no revision {revision}. `kinetree history` lists them.")
    with explaining_damage(folder):
        takes = tuple(unpack(entry, Take, folder) for entry in manifest.takes)
        for part in (*manifest.lessons, *manifest.forks):
            check_part(part)
        check_sources(task := Task(manifest.name, manifest.seed, takes, manifest.lessons, (), ()))
        if not models:
            return task
        entries = (upgraded_skill(each, manifest.format, takes) for each in manifest.skills)
        skills = tuple(_skill(each, folder) for each in entries)
        diagnoser = _diagnoser(manifest.diagnoser, folder) if manifest.diagnoser else None
        check_graph(
            task := replace(
                task, skills=skills, edges=manifest.edges, diagnoser=diagnoser, forks=manifest.forks
            )
        )
    return task


def save_task(
    task: Task, folder: StrPath, summary: str = "saved", *, overwrite: bool = False
) -> bool:
    """Stores `task` as the folder's next revision. Returns False if nothing has changed.

    Raises TaskError if the folder has lessons that `task` lacks, unless `overwrite` is set.
    """
    expect(task, Task)
    folder = Path(folder)
    try:
        check_sources(task)
        check_graph(task)
    except ValueError as error:
        raise TaskError(
            f"{task.name} could not be opened again ({error}), so it is not saved."
        ) from None
    with _explaining_failure(folder):
        if not is_task(folder) and _create(task, folder, summary):
            return True
        with _locked(folder):
            if not overwrite:
                _check_extends(task, folder)
            return _write_revision(task, folder, summary)


def history(folder: StrPath) -> list[Revision]:
    """The revisions up to and including the current one, oldest first."""
    return [manifest.revision for manifest in _manifests(Path(folder))][::-1]


def undo(folder: StrPath) -> Revision:
    """Goes back one revision, and returns the one undone. Its files stay in the folder."""
    folder = Path(folder)
    read_manifest(folder)
    with _explaining_failure(folder), _locked(folder):
        present, content = read_manifest(folder)
        if present.previous is None:
            raise TaskError(f"{folder} is at its first revision, so there is nothing to undo.")
        _, earlier = read_manifest(folder, present.previous)
        _archive_manifest(content, folder)
        write_whole(folder / MANIFEST, earlier)
    return present.revision


def check_free(folder: Path) -> None:
    """Raises unless a new task can go into `folder` without displacing anything."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise TaskError(f"{folder} exists and is not a task. Choose a new or empty folder.")


def _manifests(folder: Path) -> Iterator[Manifest]:
    """Yields the current manifest, and then each earlier one."""
    yield (manifest := read_manifest(folder)[0])
    while manifest.previous:
        yield (manifest := read_manifest(folder, manifest.previous)[0])


def _skill(entry: dict[str, Any], folder: Path) -> Skill:
    kinds: dict[str, type[Frozen]] = {}
    for field, base in (("motion", Motion), ("monitor", Monitor)):
        name = msgspec.convert(entry.get(field), _Tagged).type
        try:
            kinds[field] = kind_named(base, name)
        except TaskError as error:
            raise TaskError(f"{folder}, {entry.get('name')}: {error}") from None
    return unpack(entry, Skill, folder, kinds)


def _diagnoser(entry: dict[str, Any], folder: Path) -> Diagnoser:
    if entry.get("type") == "hmm":
        return unpack(entry, HmmDiagnoser, folder)
    return unpack(entry, SvmDiagnoser, folder)


def _create(task: Task, folder: Path, summary: str) -> bool:
    """Writes a new task folder. Returns False if another writer created it first.

    The folder appears by a single rename, so a half-written task is never in its place.
    """
    folder = folder.resolve()
    for stale in folder.parent.glob(f".{glob.escape(folder.name)}.{'[0-9a-f]' * 32}.partial"):
        with contextlib.suppress(OSError):
            if time.time() - stale.stat().st_mtime > ABANDONED_S:
                shutil.rmtree(stale)
    partial = folder.with_name(f".{folder.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.mkdir(parents=True)
        _write_revision(task, partial, summary)
        if sys.platform == "win32":  # There, a rename does not replace an empty folder.
            with contextlib.suppress(OSError):
                folder.rmdir()
        partial.rename(folder)
    except OSError as error:
        if error.errno in (errno.ENOTEMPTY, errno.EEXIST, errno.ENOTDIR):
            if is_task(folder):
                return False
            check_free(folder)
        raise
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    sync_folder(folder.parent)
    return True


def _check_extends(task: Task, folder: Path) -> None:
    """Raises TaskError unless the folder's lessons and takes are the first ones of `task`."""
    there, _ = read_manifest(folder)
    takes = [pack(take, "recordings")[0]["arrays"] for take in task.takes[: len(there.takes)]]
    lessons = msgspec.to_builtins([there.lessons, task.lessons[: len(there.lessons)]])
    if lessons[0] != lessons[1] or takes != [entry.get("arrays") for entry in there.takes]:
        raise TaskError(
            f"{folder} holds lessons that this task does not build on (the last: "
            f"{there.revision.summary}), so it was left as it is. Load it and teach again."
        )


def _write_revision(task: Task, folder: Path, summary: str) -> bool:
    """Writes the task's files and then its manifest. Returns False if nothing has changed."""

    def store(part: Frozen, subfolder: str) -> dict[str, Any]:
        entry, content = pack(part, subfolder)
        _write_once(folder, entry["arrays"], content)
        return entry

    manifest = Manifest(
        FORMAT,
        Revision(1, summary, datetime.now(timezone.utc).isoformat(timespec="seconds")),
        None,
        task.name,
        task.seed,
        task.lessons,
        task.edges,
        [store(skill, "models") for skill in task.skills],
        store(task.diagnoser, "models") if task.diagnoser else None,
        [store(take, "recordings") for take in task.takes],
        task.forks,
    )
    if is_task(folder):
        before, content = read_manifest(folder)
        same = replace(manifest, revision=before.revision, previous=before.previous)
        if same.encoded() == before.encoded():
            return False
        revision = replace(manifest.revision, number=before.revision.number + 1)
        manifest = replace(manifest, revision=revision, previous=_archive_manifest(content, folder))
    # With this copy, a manifest that is damaged later can be restored.
    _archive_manifest(manifest.encoded(), folder)
    write_whole(folder / MANIFEST, manifest.encoded())
    return True


def _archive_manifest(manifest: bytes, folder: Path) -> str:
    """Keeps a copy of a manifest in `revisions/`, and returns the digest that names it."""
    _write_once(folder, revision_file(digest(manifest)), manifest)
    return digest(manifest)


def _write_once(folder: Path, name: str, content: bytes) -> None:
    """Writes a file, unless it is already there and undamaged."""
    path = within(folder, name)
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    if not path.parent.exists():
        path.parent.mkdir()
        sync_folder(folder)
    write_whole(path, content)


@contextlib.contextmanager
def _explaining_failure(folder: Path) -> Iterator[None]:
    """Turns an OSError while writing into a TaskError."""
    try:
        yield
    except OSError as error:
        raise TaskError(
            f"{folder} cannot be written: {error.strerror}. What it held is unchanged; "
            "make room or choose another folder."
        ) from None


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Holds the folder's write lock, and first deletes any partial files of a dead writer.

    The operating system releases the lock when its holder dies.
    """
    from filelock import FileLock, Timeout  # Slow to import, and running a task writes nothing.

    try:
        lock = FileLock(within(folder, ".lock")).acquire(timeout=LOCK_TIMEOUT_S)
    except Timeout:
        raise TaskError(
            f"Another program has been writing to {folder} for {LOCK_TIMEOUT_S:g} s. "
            "Let it finish or end it, and try again."
        ) from None
    with lock:
        for subfolder in (folder, *(within(folder, name) for name in _SUBFOLDERS)):
            for partial in subfolder.glob(f".{'[0-9a-f]' * 32}.partial"):
                partial.unlink()
        yield
