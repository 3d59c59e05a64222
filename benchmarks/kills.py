"""SIGKILL during each command that writes a task."""

import contextlib
import io
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from kinetree.cli import main
from kinetree.learning import learn, refine
from kinetree.model import KinetreeError, history, load_task, save_task
from kinetree.recordings import from_arrays, write_recording

from .figures import Figure, out_of

COMMANDS = (
    "learn 0.csv 1.csv -o new",
    "learn 0.csv 1.csv -o task --force",
    "refine task 2.csv",
    "teach task 2.csv --kind slip --at 1 --demo 1.csv",
    "rebuild task",
    "undo task",
)


class Kill(NamedTuple):
    whole: bool
    """The task is at the old revision or the new one, and takes a further one."""
    while_writing: bool


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        done = list(kills(Path(scratch), 200))
    yield Figure(
        "Kills that leave the old or the new revision", out_of(k.whole for k in done), "all"
    )
    yield Figure("Of them, kills after writing had begun", str(sum(k.while_writing for k in done)))


def kills(scratch: Path, count: int) -> Iterator[Kill]:
    """Writing takes a hundredth of a command's time, so every second round is aimed at it."""
    rng = np.random.default_rng(0)
    original = _prepared(scratch / "original")
    folder = scratch / "copy"
    uninterrupted = {}
    for command in COMMANDS:
        uninterrupted[command] = _run(command, original, folder), _state(folder, command)
    done = attempts = 0
    while done < count:
        command, aimed = COMMANDS[done % len(COMMANDS)], done // len(COMMANDS) % 2 == 0
        (whole_s, writing_s, _), new = uninterrupted[command]
        delay_s = rng.uniform(0, writing_s if aimed else whole_s)
        _, writing_s, killed = _run(command, original, folder, delay_s, aimed)
        if (attempts := attempts + 1) > 20 * count:
            raise RuntimeError("the commands finish before they can be killed")
        if killed:
            done += 1
            yield Kill(_is_whole(folder, command, (_state(original, command), new)), writing_s > 0)


def _prepared(folder: Path) -> Path:
    t = np.arange(300) / 100
    eased = (1 - np.cos(np.pi * t / 3)) / 2
    paths = [np.outer(eased, [0.3, 0.1 + seed / 500, 0.0]) for seed in range(3)]
    recordings = [from_arrays({"t": t, "position": path}) for path in paths]
    for number, recording in enumerate(recordings):
        write_recording(recording, folder / f"{number}.csv")
    save_task(task := learn(recordings[:2]), folder / "task")
    # A rebuild that changes nothing writes nothing, so a model is made to differ.
    task = refine(task, recordings[2:])
    odd = msgspec.structs.replace(task.skills[0], warnings=("made by another version",))
    save_task(msgspec.structs.replace(task, skills=(odd, *task.skills[1:])), folder / "task")
    return folder


def _run(
    command: str, original: Path, folder: Path, delay_s: float | None = None, aimed: bool = False
) -> tuple[float, float, bool]:
    """How long it ran, how long of that since its first write, and whether it was killed."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(original, folder)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["kinetree.cli", "kinetree.learning", "filelock"])
    hearing, telling = context.Pipe(duplex=False)
    child = context.Process(target=_perform, args=(command, folder, telling))
    child.start()
    began = hearing.recv()
    if delay_s is not None:
        hearing.poll(60 * aimed)
        time.sleep(delay_s)
        child.kill()
    child.join()
    ended = time.monotonic()
    if child.exitcode not in (0, -9):
        raise RuntimeError(f"kinetree {command} failed")
    return ended - began, ended - hearing.recv() if hearing.poll() else 0.0, child.exitcode == -9


def _perform(command: str, folder: Path, telling: Connection) -> None:
    def on_first_write(event: str, arguments: tuple[object, ...]) -> None:
        if event == "open" and str(arguments[0]).endswith(".partial") and not telling.closed:
            telling.send(time.monotonic())
            telling.close()

    os.chdir(folder)
    sys.addaudithook(on_first_write)
    telling.send(time.monotonic())
    with contextlib.redirect_stdout(io.StringIO()):
        main(command.split())


def _task_of(folder: Path, command: str) -> Path:
    return folder / ("new" if "new" in command else "task")


def _state(folder: Path, command: str) -> object:
    if not (task := _task_of(folder, command)).exists():
        return None
    content = msgspec.to_builtins(load_task(task), enc_hook=lambda array: array.tolist())
    return content, [revision.summary for revision in history(task)]


def _is_whole(folder: Path, command: str, states: tuple[object, object]) -> bool:
    try:
        if _state(folder, command) not in states:
            return False
        other = msgspec.structs.replace(load_task(folder / "task"), name="other")
        return save_task(other, _task_of(folder, command), overwrite=True)
    except KinetreeError:
        return False
