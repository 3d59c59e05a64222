"""Writes recordings as CSV in kinetree's native columns."""

import contextlib
import csv
import io
import os
from pathlib import Path

from ..model import Recording, RecordingError
from ..model.arguments import expect
from ..model.channels import channels_of
from ..model.files import StrPath, refuges, write_whole
from .columns.escaping import escaped, escaped_object, guarded


def write_recording(recording: Recording, path: StrPath) -> None:
    """Writes a recording as CSV. The file is written whole or not at all."""
    expect(recording, Recording)
    _write(_as_csv(recording), Path(path), replace=True)


def check_writable(path: Path) -> None:
    """Raises if `path` cannot be written, so that this is known before recording begins."""
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise RecordingError(f"{path} cannot be written. Choose another folder.")


def write_or_rescue(recording: Recording, path: Path, *, replace: bool = False) -> None:
    """Writes a recording that exists nowhere else.

    If that fails, as on a full disk or if another program has taken the name meanwhile, it tries
    other places, and the error says where the recording was kept.
    """
    content = _as_csv(recording)
    try:
        _write(content, path, replace=replace)
    except RecordingError as error:
        for refuge in refuges(path):
            with contextlib.suppress(RecordingError):
                _write(content, refuge, replace=False)
                break
        else:
            raise
        raise RecordingError(f"{error} The recording is kept in {refuge}.") from None


def _as_csv(recording: Recording) -> bytes:
    spelled = {
        channel: column
        for name in recording.objects
        for channel, column in zip(
            channels_of(name), channels_of(escaped_object(name)), strict=True
        )
    }
    columns = [spelled.get(channel) or escaped(channel) for channel in recording.channels]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, ["t", *columns, *recording.ground_truth]))
    rows = zip(
        recording.t, recording.values.tolist(), *recording.ground_truth.values(), strict=True
    )
    for t, values, *tags in rows:
        writer.writerow([f"{t:.6f}", *(f"{value:.7g}" for value in values), *map(guarded, tags)])
    return text.getvalue().encode()


def _write(content: bytes, path: Path, *, replace: bool) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content, replace=replace)
    except OSError as error:
        raise RecordingError(
            f"{path} cannot be written: {error.strerror}. Make room or choose another file."
        ) from None
