"""Writes recordings as CSV in kinetree's native columns."""

import contextlib
import csv
import io
import os
import tempfile
import uuid
from pathlib import Path

from ..model import Recording, RecordingError
from ..model.arguments import expect
from ..model.files import StrPath, write_whole
from .formulas import guarded


def write_recording(recording: Recording, path: StrPath) -> None:
    """Writes a recording as CSV. The file is written whole or not at all."""
    expect(recording, Recording)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, ["t", *recording.channels, *recording.ground_truth]))
    rows = zip(
        recording.t, recording.values.tolist(), *recording.ground_truth.values(), strict=True
    )
    for t, values, *tags in rows:
        writer.writerow([f"{t:.6f}", *(f"{value:.7g}" for value in values), *map(guarded, tags)])
    path = Path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.getvalue().encode())
    except OSError as error:
        raise RecordingError(
            f"{path} cannot be written: {error.strerror}. Make room or choose another file."
        ) from None


def check_writable(path: Path) -> None:
    """Raises if `path` cannot be written, so that this is known before recording begins."""
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise RecordingError(f"{path} cannot be written. Choose another folder.")


def write_or_rescue(recording: Recording, path: Path) -> None:
    """Writes a recording that exists nowhere else.

    If that fails, as on a full disk, it tries other folders, and the error says where the recording
    was kept.
    """
    try:
        write_recording(recording, path)
    except RecordingError as error:
        for folder in (tempfile.gettempdir(), "~", "/dev/shm"):
            fallback = Path(folder, f"kinetree-{uuid.uuid4().hex[:8]}-{path.name}").expanduser()
            with contextlib.suppress(RecordingError):
                write_recording(recording, fallback)
                break
        else:
            raise
        raise RecordingError(f"{error} The recording is kept in {fallback}.") from None
