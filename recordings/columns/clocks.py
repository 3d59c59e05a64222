"""Finds the time at which each row of a table was measured."""

import re
from collections.abc import Sequence

import numpy as np

from ...model.frozen import Array
from ..tables.mapping import NONE, Mapping
from ..tables.names import words
from ..tables.questions import Question
from ..tables.table import DROPOUT_SHARE, Block, Rows, Table
from ..tables.units import UNITS, split_unit
from .guessing import guess_time

FINEST_STEP_S, COARSEST_STEP_S = 2e-5, 0.9
"""The range of time steps at which a motion is plausibly sampled."""
SAME_CLOCK_S = 1.0
"""Stamps whose delays differ by more than this come from different clocks."""
ARRIVAL = "arrival"
USUAL_RATE = "100"

_NAMES = (
    "t time timestamp stamp rosbagtimestamp datetime elapsed elapsedtime times seconds secs ts date"
)
_CLOCK = re.compile(
    r"(?P<date>.*?)(?:(?<![\d:])(?P<h>\d{1,2}):)?(?<!\d)(?P<m>\d{1,2}):(?P<s>\d\d(?:[.,]\d+)?)\s*"
    r"(?P<half>[ap]m)?\s*(?:z|utc|gmt)?(?:(?P<zone_h>[-+]\d\d):?(?P<zone_m>\d\d)?)?(?: \d{4})?",
    re.IGNORECASE,
)
_NANOSECONDS = "nanosec", "nsec", "nsecs", "nano sec"
_STAMP = frozenset({"time", "timestamp", "zeit", "in"})
"""The words before `sec` in a table's time. KUKA's Sunrise writes `ZeitInSec`."""
_DAY_S = 86400.0


class Clocks:
    """The times of a table's rows: from its time column or a bag's arrival times, unless header
    stamps overrule those."""

    def __init__(self, table: Table, mapping: Mapping) -> None:
        self._table, self._mapping = table, mapping
        stated = mapping.get("t")
        self._stamps = {} if stated else _stamp_columns(table)
        column = None if stated == NONE or table.arrival_s is not None else _time_column(table)
        stamps = {name for names in self._stamps.values() for name in names}
        self.column = None if column in stamps else column
        self.columns = {column, *stamps}
        self._by_row = table.arrival_s if self.column is None else self._read(self.column)
        self._delay_s = 0.0
        self.origin = self.column or ARRIVAL
        """Where the times of the samples come from, in words."""

    def of_samples(self, rows: Rows, column: str) -> Array:
        """(n,) times in s of the (n,) rows that become the samples. Call before `of_others`."""
        table = self._table
        if stamped := self._stamped(rows, column):
            self.origin, t = stamped
            if self._by_row is not None:
                self._delay_s = float(np.median(self._by_row[rows] - t))
            return t
        if self._by_row is None:
            if "rate" not in self._mapping:
                raise (None if "t" in self._mapping else guess_time(table)) or Question(
                    "It has no times: t is the column that holds them, or else the rate gives the "
                    "samples per second, which only you can know.",
                    {"rate": USUAL_RATE},
                )
            self._by_row = np.arange(table.length) / float(self._mapping["rate"])
            self.origin = f"{float(self._mapping['rate']):g} Hz, as given"
        return self._by_row[rows]

    def of_others(self, rows: Rows, column: str, what: str) -> Array:
        """(k,) times in s of the (k,) rows of another column, on the clock of the samples."""
        stamped = self._stamped(rows, column)
        if self._by_row is None:
            if stamped is None:
                raise self._table.error(rows[0], f"{what} has no time. Give --map t=COLUMN.")
            return stamped[1]
        arrived = self._by_row[rows]
        if stamped is not None:
            if abs(np.median(arrived - stamped[1]) - self._delay_s) < SAME_CLOCK_S:
                return stamped[1]
            if len(rows) > 1:
                self._table.warnings.append(
                    f"The stamps of {what} are from another clock, so it is aligned by arrival."
                )
        elif self._stamps:
            self._table.assumed.append(f"{what} has no stamps, so it is aligned by arrival.")
        return arrived - (self._delay_s if abs(self._delay_s) >= SAME_CLOCK_S else 0.0)

    def _stamped(self, rows: Rows, column: str) -> tuple[str, Array] | None:
        """The name and the (n,) stamps in s, for (n,) rows, of the nearest header above the column
        whose stamps are filled in. None if there is no such header."""
        for scope in sorted(self._stamps, key=len, reverse=True):
            if words(column)[: len(scope)] != scope:
                continue
            names = self._stamps[scope]
            at, parts = self._table.block(names)
            if not np.isin(rows, at).all():
                continue
            parts = parts[at.searchsorted(rows)]
            t = parts[:, 0] + 1e-9 * parts[:, 1] if len(names) == 2 else parts[:, 0]
            # Simulated time may begin at zero, but it does not come back there or stand still.
            if t[-1] > 0 and (t[np.argmax(t > 0) :] > 0).all() and (len(t) == 1 or np.ptp(t) > 0):
                if t[0] == 0 and t[np.argmax(t > 0)] > np.ptp(t[t > 0]):
                    continue
                unit = "s" if len(names) == 2 else epoch_unit(t) or ("ns" if t.max() > 1e7 else "s")
                return re.sub(r"\W(sec|secs)$", "", names[0]), t * UNITS["time"][unit]
        return None

    def _read(self, name: str) -> Array:
        """(length,) the time in s of every row, from the column `name`."""
        table = self._table
        if _has_clock_times(table, name):
            return _clock_seconds(table, name)
        numbers = _in_every_row(table, name, table.block([name]))
        if (scale := table.si_factor(name, "time", self._mapping)) is not None:
            return numbers * scale
        return numbers * UNITS["time"][epoch_unit(numbers) or self._unit_by_step(name, numbers)]

    def _unit_by_step(self, name: str, numbers: Array) -> str:
        """Guesses the unit of (n,) times from their median step."""
        steps = np.abs(np.diff(numbers))
        if not steps.any() or (step := float(np.median(steps[steps > 0]))) < COARSEST_STEP_S:
            return "s"
        if (steps <= 1).all():
            raise Question(
                f"{name} counts in ones. If those are milliseconds, time_unit is ms. If they are "
                "samples, t is none and the rate gives the samples per second.",
                {"t": NONE, "rate": self._mapping.get("rate", USUAL_RATE)},
            )
        # Of units a thousand apart, only one gives a rate from 2 Hz to 2 kHz.
        unit = "ms" if step < 450 else "us" if step < 450e3 else "ns"
        if words(name) != ("time",) or not self._stamps:
            self._table.warnings.append(
                f"{name} has no unit. It is taken for {unit}, which makes "
                f"{1 / (step * UNITS['time'][unit]):.4g} Hz; --map time_unit={unit} confirms that."
            )
        return unit


def is_time(name: str) -> bool:
    """Whether a column's name is a usual one for time."""
    return "".join(words(split_unit(name)[0])) in _NAMES.split()


def _time_column(table: Table) -> str | None:
    def rank(name: str) -> int:
        return _NAMES.split().index("".join(words(split_unit(name)[0])))

    named = sorted(filter(is_time, table.columns), key=rank)
    usable = [name for name in named if table.is_numeric(name) or _has_clock_times(table, name)]
    clocks = [name for name in table.columns if _has_clock_times(table, name)]
    return next(iter(named[:1] if named[:1] in (["t"], ["T"]) else usable or clocks or named), None)


def _stamp_columns(table: Table) -> dict[tuple[str, ...], list[str]]:
    """The columns of each header's stamp, by the words of the message that it belongs to.

    A stamp is one column, or two of seconds and nanoseconds.
    """
    found: dict[tuple[str, ...], list[str]] = {}
    for name in table.columns:
        spelled = words(name)
        if spelled[-2:] == ("header", "stamp"):
            found[spelled[:-2]] = [name]
        elif spelled[-1:] in (("sec",), ("secs",)):
            endings = [(*spelled[:-1], *each.split()) for each in _NANOSECONDS]
            fractions = [each for each in table.columns if words(each) in endings][:1]
            if spelled[-3:-1] == ("header", "stamp"):
                found[spelled[:-3]] = [name, *fractions]
            elif fractions and (spelled[:-1] in ((), ("stamp",)) or _is_split_time(table, name)):
                found.setdefault((), [name, *fractions])
    return found


def _is_split_time(table: Table, name: str) -> bool:
    """Whether a column such as `time_sec` has the whole seconds of a table's only time."""
    if table.arrival_s is not None or not _STAMP.issuperset(words(name)[:-1]):
        return False
    cells = table.columns[name].cells
    is_whole = isinstance(cells, np.ndarray) and np.array_equal(cells, cells.round())
    return is_whole and _time_column(table) in (None, name)


def epoch_unit(numbers: Array) -> str | None:
    """The unit in which (n,) numbers are Unix times from 2001 to 2128, at the rate of a motion.
    None if there is no such unit."""
    for unit in ("s", "ms", "us", "ns") if len(numbers) and np.isfinite(numbers).all() else ():
        seconds = numbers * UNITS["time"][unit]
        slow = np.ptp(seconds) > COARSEST_STEP_S * len(seconds) > COARSEST_STEP_S
        if seconds.min() > 1e9 and seconds.max() < 5e9 and not slow:
            return unit
    return None


def _has_clock_times(table: Table, name: str) -> bool:
    """Whether a column holds times of day as text, such as `14:03:27.5`."""
    cells = table.columns[name].cells
    if isinstance(cells, np.ndarray) or not cells:
        return False
    return any(_CLOCK.fullmatch(cell.strip()[:60]) for cell in (cells[len(cells) // 2], cells[-1]))


def _clock_seconds(table: Table, name: str) -> Array:
    """(n,) times in s, from a column of times of day.

    Only differences matter, so dates are not parsed: when the date changes, a day has passed.
    """
    cells: Sequence[str] = table.texts(name)
    seconds, day, before = np.empty(len(cells)), 0, None
    for row, cell in enumerate(cells):
        if not (time := _CLOCK.fullmatch(cell[:60])):
            # Midnight may be written as the date alone.
            if row > 0 or not re.fullmatch(r"\d+[-./]\d+[-./]\d+", cell):
                raise table.error(row, f"{name} is {cell[:40]!r}, not a time. Mend or delete it.")
            seconds[row] = 0.0
            continue
        hour = int(time["h"] or 0)
        if time["half"]:
            hour = hour % 12 + 12 * (time["half"].lower() == "pm")
        of_day = 3600 * hour + 60 * int(time["m"]) + float(time["s"].replace(",", "."))
        if before is not None and (time["date"] != before[0] or of_day < before[1] - 0.95 * _DAY_S):
            day += 1
        zone_s = 3600 * int(time["zone_h"] or 0) + 60 * int(
            (time["zone_h"] or "+")[0] + (time["zone_m"] or "0")
        )
        seconds[row], before = day * _DAY_S + of_day - zone_s, (time["date"], of_day)
    return seconds


def _in_every_row(table: Table, name: str, block: Block) -> Array:
    """(length,) a time for every row, in the column's unit. A few missing ones are interpolated."""
    if len(block.rows) == table.length:
        return block.values[:, 0]
    missing = np.setdiff1d(np.arange(table.length), block.rows)
    if len(missing) > DROPOUT_SHARE * len(block.rows):
        raise table.error(
            missing[0], f"{name} has no number. Fill in the value, or delete the line."
        )
    table.warnings.append(
        f"{len(missing)} times are missing, the first in {table.place(missing[0])}, and filled in."
    )
    rows, times = np.arange(table.length), block.values[:, 0]
    beyond = rows - rows.clip(block.rows[0], block.rows[-1])
    return np.asarray(np.interp(rows, block.rows, times) + beyond * np.median(np.diff(times)))
