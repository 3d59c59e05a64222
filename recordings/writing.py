"""Recordings as native CSV."""

import csv
import io
from pathlib import Path

from ..model import Recording, RecordingError
from ..model.files import StrPath, write_whole


def write_recording(recording: Recording, path: StrPath) -> None:
    """Writes the file whole or not at all."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["t", *recording.channels, *recording.ground_truth])
    rows = zip(
        recording.t, recording.values.tolist(), *recording.ground_truth.values(), strict=True
    )
    for t, values, *tags in rows:
        writer.writerow([f"{t:.6f}", *(f"{value:.7g}" for value in values), *tags])
    path = Path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.getvalue().encode())
    except OSError as error:
        raise RecordingError(
            f"{path} cannot be written: {error.strerror}. Make room or choose another file."
        ) from None
