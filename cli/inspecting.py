"""The `inspect` command."""

from itertools import chain

import msgspec

from ..model import Recording
from .options import Files, Json, Map, Rate, Urdf
from .output import print_json, print_table, say
from .reading import Reader, files_in


def inspect(
    files: Files, rate: Rate = None, mapping: Map = None, urdf: Urdf = None, as_json: Json = False
) -> None:
    """Say how a file was read: what was found, what was assumed, and what looks wrong."""
    recordings = chain.from_iterable(map(Reader(rate, mapping, urdf).quietly, files_in(files)))
    if as_json:
        described = list(map(_described, recordings))
        print_json(described[0] if len(described) == 1 else {"recordings": described})
    else:
        for recording in recordings:
            _print(recording)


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
        **{k: v for k, v in msgspec.structs.asdict(recording.provenance).items() if k != "urdf"},
    }


def _print(recording: Recording) -> None:
    values, provenance = recording.values, recording.provenance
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
    for what, where in provenance.found.items():
        say(f"Found {what}: {where}")
    if recording.ground_truth:
        say(f"Ground truth, not learned from: {', '.join(recording.ground_truth)}")
    for assumption in provenance.assumed:
        say(f"Assumed: {assumption}")
    for warning in provenance.warnings:
        say(f"Warning: {warning}", "yellow")
