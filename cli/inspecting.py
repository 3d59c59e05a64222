"""The `inspect` command."""

import msgspec

from ..model import Recording
from .options import Files, Json, Map, Rate
from .output import print_json, print_table, say
from .reading import Reader, files_in


def inspect(files: Files, rate: Rate = None, mapping: Map = None, as_json: Json = False) -> None:
    """Say how a file was read: what was found, what was assumed, and what looks wrong."""
    recordings = map(Reader(rate, mapping).quietly, found := files_in(files))
    if not as_json:
        for recording in recordings:
            _print(recording)
    elif len(found) == 1:
        print_json(_described(next(recordings)))
    else:
        print_json({"recordings": [_described(recording) for recording in recordings]})


def _described(recording: Recording) -> dict[str, object]:
    channels, values = recording.channels, recording.values
    first, last = (dict(zip(channels, values[row].tolist(), strict=True)) for row in (0, -1))
    return {
        "file": recording.name,
        "samples": len(recording),
        "duration": recording.duration_s,
        "channels": channels,
        "first": first,
        "last": last,
        **msgspec.structs.asdict(recording.provenance),
    }


def _print(recording: Recording) -> None:
    values, how = recording.values, recording.provenance
    rate_hz = (len(recording) - 1) / (recording.duration_s or 1.0)
    say(
        f"{recording.name}: {len(recording)} samples over {recording.duration_s:.2f} s "
        f"({rate_hz:.1f} Hz)",
        "bold",
    )
    columns = (values[0], values[-1], values.min(axis=0), values.max(axis=0))
    print_table(
        ("channel", "first", "last", "least", "most"),
        (
            (name, *(f"{column[i]:.6g}" for column in columns))
            for i, name in enumerate(recording.channels)
        ),
    )
    for what, where in how.found.items():
        say(f"Found {what}: {where}")
    if recording.ground_truth:
        say(f"Ground truth, not learned from: {', '.join(recording.ground_truth)}")
    for assumption in how.assumed:
        say(f"Assumed: {assumption}")
    for warning in how.warnings:
        say(f"Warning: {warning}", "yellow")
