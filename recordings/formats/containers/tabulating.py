"""Turns one demonstration's arrays into a table."""

import re
from collections import Counter

import numpy as np

from ....model import RecordingError
from ....model.frozen import Array
from ....model.limits import MOST_CHANNELS
from ...columns.clocks import epoch_unit
from ...tables.mapping import Mapping
from ...tables.names import COMMANDED, POSITIONS, TOOL, common_start, listed, says, words
from ...tables.table import Column, Table
from ...tables.units import UNITS, split_unit
from ..arrays import split_array
from .contents import LONGEST_CHANNEL_AXIS, WIDEST_SAMPLE, Contents, described, not_loaded
from .labelling import labelled
from .padding import unpadded

_TIMES = frozenset({"time", "times", "timestamp", "timestamps", "stamp", "stamps", "tout"})
_SHORT_TIMES = frozenset({"t", "ts", "sec", "secs", "seconds", "datetime"})
_SECONDS = re.compile(r"sec(s|onds)?$")
_NANOSECONDS = "nsec", "nsecs", "nanosec", "nanos", "nanoseconds"
_RATE = re.compile(
    r"(control|sample|sampling|record|recording|data|frame)?(fps|hz|fs|(rate|freq|frequency)(hz)?)"
)
_STEP = re.compile(r"(control|sample|sampling)?(dt|ts|timestep|period)|sampl(e|ing)time")
_SETTING = re.compile(r'"(\w{2,30})": ?(\d{1,6}(?:\.\d{1,20})?)\s*[,}]')
_MOTION = TOOL | POSITIONS | {"pose", "poses", "joint", "joints", "qpos"}
_CONTACT = frozenset({"force", "forces", "wrench", "ft", "gripper"})
ALL_TIMES = "time of each array"
SAME_SAMPLE = 0.05
"""Times that differ by less than this share of a step belong to one sample."""


def tabulated(contents: Contents, source: str, mapping: Mapping) -> Table:
    """Builds a table from arrays. Those with a clock of their own get rows of their own."""
    series = _without_common_groups(labelled({n: a for n, a in contents.items() if a.size > 1}))
    unopened = not_loaded(contents)
    table = Table(source, {}, 0, str, contents=f"{described(series)} {unopened}".strip())
    table.assumed += [unopened] * bool(unopened)
    padded = _usual_length(series)
    series = unpadded(series, padded)
    if (usual := _usual_length(series)) < padded:
        table.assumed.append("The last samples are all zeros or NaN, and are taken for padding.")
    clocks = _clocks(series)
    series |= clocks
    blocks = {"": list(series)} if "t" in mapping or not clocks else _by_clock(series, clocks)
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
    long = (name for name in left_out if max(series[name].shape) > LONGEST_CHANNEL_AXIS)
    if missed := sorted(n for n in long if says(n, _CONTACT) and not says(n, COMMANDED)):
        table.warnings.append(
            f"Not read: {listed(missed, 8)}, with another number of samples than the rest. Save "
            "the times of those samples too."
        )
    if left_out := left_out - set(missed):
        table.assumed.append(f"Not read, as they fit no samples: {listed(sorted(left_out), 8)}.")
    return table


def _usual_length(series: Contents) -> int:
    """The number of samples: the length of the arrays named like a measured motion, or of most.

    Lengths may differ, as a simulator saves one more observation than actions.
    """
    lengths = {name: max(array.shape) for name, array in series.items() if array.dtype.kind != "U"}
    counts = Counter(lengths.values())
    motions = Counter(
        length
        for name, length in lengths.items()
        if says(name, _MOTION) and not says(name, COMMANDED)
    )
    return max(counts, key=lambda n: (n > 16, motions[n], counts[n], n), default=0)


def _add(table: Table, name: str, array: np.ndarray, rows: np.ndarray) -> bool:
    """Adds an array's columns in the (n,) `rows`, if it has an axis of length n. Says if it did."""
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
    """The (n,) times of each array that is named like a clock.

    Dates, Unix times, and pairs of seconds and nanoseconds become s. Others keep the file's unit.
    """
    found = {}
    fractions = {
        name: other
        for name in series
        for other in (_SECONDS.sub(each, name) for each in _NANOSECONDS)
        if other != name and other in series and series[other].dtype.kind in "iuf"
    }
    for name, array in series.items():
        last = name.rpartition("/")[2]
        spelled, array = words(split_unit(last)[0]), array.squeeze()
        is_short = not _SHORT_TIMES.isdisjoint(spelled[:1] + spelled[-1:]) and array.ndim == 1
        is_named = is_short or not _TIMES.isdisjoint(spelled) or array.dtype.kind in "Mm"
        # A group `timestamps` holds the clocks of other arrays, under the names of those.
        is_in_group = name.lower().split("/")[-2:-1] in ([each] for each in _TIMES)
        if not (is_named or is_in_group) or array.dtype.kind == "U":
            continue
        if array.dtype.kind in "Mm":
            array = (array - array.flat[0]) / np.timedelta64(1, "s")
        array = np.nan_to_num(array.astype(np.float64), nan=np.nan, posinf=np.nan, neginf=np.nan)
        if name in fractions and series[fractions[name]].size == array.size:
            array = np.stack([array.ravel(), series[fractions[name]].ravel()], axis=1)
        if array.ndim == 2 and min(array.shape) == 2:
            array = (array if array.shape[1] == 2 else array.T) @ [1.0, 1e-9]
        if array.ndim == 1 and ((is_named and len(spelled) == 1) or _advances(array)):
            unit = None if split_unit(last)[1] else epoch_unit(array)
            found[name] = array * UNITS["time"][unit or "s"]
    parts = set(fractions.values())
    return {name: times for name, times in found.items() if name not in parts}


def _advances(times: Array) -> bool:
    """Whether (n,) values rise, as a clock does and the duration of each step does not."""
    return bool(np.mean(np.diff(times) >= 0) > 0.95 and np.nanmax(times) > np.nanmin(times))


def _by_clock(series: Contents, clocks: dict[str, Array]) -> dict[str, list[str]]:
    """The names of the arrays on each of the (n,) clocks.

    An array goes with the clock of its length whose name is most like its own.
    """
    usable: dict[int, list[str]] = {}
    for name in sorted(clocks, key=len)[:100]:
        others = usable.setdefault(len(clocks[name]), [])
        # Times that never meet those of their peers are from another clock.
        if not others or clocks[others[0]][0] < np.median(clocks[name]) < clocks[others[0]][-1]:
            others.append(name)
    first_alike = {
        name: next(each for each in peers if each == name or _agree(clocks[each], clocks[name]))
        for peers in usable.values()
        for name in peers
    }
    blocks: dict[str, list[str]] = {}
    for name in (name for name in series if name not in clocks):
        fitting = [clock for length in series[name].shape for clock in usable.get(length, ())]
        if fitting:
            likeness = {clock: len(set(words(clock)) & set(words(name))) for clock in fitting}
            clock = first_alike[max(fitting, key=likeness.__getitem__)]
            blocks.setdefault(clock, []).append(name)
    return blocks


def _agree(first: Array, second: Array) -> bool:
    """Whether two (n,) clocks differ by so little that they were read for the same samples."""
    return bool(np.abs(first - second).max() <= SAME_SAMPLE * np.median(np.diff(first)))


def _hint_at_rate(table: Table, contents: Contents) -> None:
    """Sets the table's rate hint from a number named like a rate or a time step, also in JSON."""
    single = {name: array.item() for name, array in contents.items() if array.size == 1}
    numbers = {name: value for name, value in single.items() if type(value) in (int, float)}
    for name, text in single.items():
        if isinstance(text, str):
            numbers |= {f"{name}/{key}": float(value) for key, value in _SETTING.findall(text)}
    # Isaac Lab's `dt` is the step of its physics, of which it records one in `decimation`.
    for name in (name for name in numbers if name.endswith("dt")):
        numbers[name] *= numbers.get(name.removesuffix("dt") + "decimation", 1)
    for pattern, exponent in ((_RATE, 1), (_STEP, -1)):
        for name, value in numbers.items():
            is_named = pattern.fullmatch("".join(words(name.rpartition("/")[2])))
            if is_named and 1e-5 < value < 1e5 and (rate_hz := value**exponent) > 1:
                table.hints["rate"] = f"{rate_hz:.9g}"
                table.assumed.append(f"The rate is from {name}.")
                return
