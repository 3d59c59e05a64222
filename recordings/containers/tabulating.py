"""One demonstration's arrays as a table."""

from collections import Counter

import numpy as np

from ...model import RecordingError
from ...model.frozen import Array
from ...model.limits import MOST_CHANNELS
from ..arrays import split_array
from ..clocks import epoch_unit
from ..mapping import Mapping
from ..names import common_start, listed, words
from ..table import Column, Table
from ..units import UNITS, split_unit
from .contents import WIDEST_SAMPLE, Contents, described

_TIMES = frozenset({"time", "times", "timestamp", "timestamps", "stamp", "stamps", "tout"})
_SHORT_TIMES = frozenset({"t", "ts", "sec", "secs", "seconds", "datetime"})
_NANOSECONDS = "nsec", "nsecs", "nanosec"
_RATES = {
    "fps",
    "hz",
    "rate",
    "freq",
    "frequency",
    "fs",
    "controlfreq",
    "samplerate",
    "samplingrate",
}
ALL_TIMES = "time of each array"


def tabulated(contents: Contents, source: str, mapping: Mapping) -> Table:
    """Arrays that have times of their own get rows of their own."""
    series = _without_common_groups({n: a for n, a in contents.items() if a.size > 1})
    clocks = _clocks(series)
    series |= clocks
    blocks = {"": list(series)} if "t" in mapping or not clocks else _by_clock(series, clocks)
    lengths = Counter(max(array.shape) for array in series.values() if array.dtype.kind != "U")
    usual = max(lengths, key=lambda length: (length > 16, lengths[length], length), default=0)
    table = Table(source, {}, 0, str, contents=described(series))
    starts, left_out = [], set(series) - set(clocks)
    for clock, names in blocks.items():
        rows = table.length + np.arange(len(clocks[clock]) if clock else usual)
        starts.append(table.length)
        table.length += len(rows)
        left_out -= {name for name in names if _add(table, name, series[name], rows)}
    table.place = lambda row: f"sample {row - max(start for start in starts if start <= row)}"
    if len(blocks) > 1:
        times = np.concatenate([clocks[clock] for clock in blocks])
        table.columns[ALL_TIMES] = Column(np.arange(table.length), times)
        table.hints["t"] = ALL_TIMES
    elif clock := next(iter(blocks), ""):
        table.columns[clock] = Column(np.arange(table.length), clocks[clock])
        table.hints["t"] = clock
    elif "rate" not in mapping:
        _hint_at_rate(table, contents)
    if left_out:
        table.assumed.append(f"Not read, as they fit no samples: {listed(sorted(left_out), 8)}.")
    return table


def _add(table: Table, name: str, array: np.ndarray, rows: np.ndarray) -> bool:
    """Adds the array's columns, if one of its axes has a value for each of the rows."""
    if len(rows) not in array.shape or array.size > WIDEST_SAMPLE * len(rows):
        return False
    by_sample = np.moveaxis(array, array.shape.index(len(rows)), 0)
    if array.dtype.kind in "UMm" and array.size > len(rows):
        return False
    columns = dict(split_array(name, by_sample.ravel() if array.size == len(rows) else by_sample))
    table.columns |= {column: Column(rows, cells) for column, cells in columns.items()}
    table.nameless |= set(columns) if len(columns) > 1 else set()
    if len(table.columns) > MOST_CHANNELS:
        raise RecordingError(
            f"{table.source} has more than {MOST_CHANNELS} channels. Save only those that you need."
        )
    return True


def _without_common_groups(series: Contents) -> Contents:
    common = common_start([name.split("/")[:-1] for name in series])
    return {"/".join(name.split("/")[common:]): array for name, array in series.items()}


def _clocks(series: Contents) -> dict[str, Array]:
    """(N,) for each array that is named like times. Dates, and pairs of seconds and nanoseconds,
    become seconds."""
    found = {}
    for name, array in series.items():
        group, _, last = name.rpartition("/")
        spelled, array = words(split_unit(last)[0]), array.squeeze()
        is_short = not _SHORT_TIMES.isdisjoint(spelled[:1] + spelled[-1:]) and array.ndim == 1
        if (_TIMES.isdisjoint(spelled) and not is_short) or array.dtype.kind == "U":
            continue
        if array.dtype.kind in "Mm":
            array = (array - array.flat[0]) / np.timedelta64(1, "s")
        array = np.nan_to_num(array.astype(np.float64), nan=np.nan, posinf=np.nan, neginf=np.nan)
        for fraction in (series.get(f"{group}/{each}".strip("/")) for each in _NANOSECONDS):
            if (
                fraction is not None
                and fraction.size == array.size
                and fraction.dtype.kind in "iuf"
            ):
                array = np.stack([array.ravel(), fraction.ravel()], axis=1)
        if array.ndim == 2 and min(array.shape) == 2:
            array = (array if array.shape[1] == 2 else array.T) @ [1.0, 1e-9]
        if array.ndim == 1 and (len(spelled) == 1 or np.mean(np.diff(array) >= 0) > 0.95):
            unit = None if split_unit(last)[1] else epoch_unit(array)
            found[name] = array * UNITS["time"][unit or "s"]
    return found


def _by_clock(series: Contents, clocks: dict[str, Array]) -> dict[str, list[str]]:
    """Each array goes with the clock of its length whose name is likest its own."""
    usable: dict[int, list[str]] = {}
    for name in sorted(clocks, key=len)[:100]:
        others = usable.setdefault(len(clocks[name]), [])
        # Times that never meet those of their peers are from another clock.
        if not others or clocks[others[0]][0] < np.median(clocks[name]) < clocks[others[0]][-1]:
            others.append(name)
    blocks: dict[str, list[str]] = {}
    for name in (name for name in series if name not in clocks):
        fitting = [clock for length in series[name].shape for clock in usable.get(length, ())]
        if fitting:
            likeness = {clock: len(set(words(clock)) & set(words(name))) for clock in fitting}
            blocks.setdefault(max(fitting, key=likeness.__getitem__), []).append(name)
    return blocks


def _hint_at_rate(table: Table, contents: Contents) -> None:
    """From a single number that is named like a rate or a time step."""
    for name, array in contents.items():
        spelled = "".join(words(name.rpartition("/")[2]))
        if array.size == 1 and array.dtype.kind in "iuf" and 1e-5 < (value := array.item()) < 1e5:
            rate_hz = (
                value if spelled in _RATES else 1 / value if spelled in ("dt", "timestep") else 0
            )
            if rate_hz > 1:
                table.hints["rate"] = f"{rate_hz:.9g}"
                table.assumed.append(f"The rate is from {name}.")
                return
