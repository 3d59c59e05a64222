"""The time base of a recording: one sample for each pose of the tool."""

import numpy as np

from ...model import RecordingError
from ...model.frozen import Array
from ...model.limits import MOST_DURATION_S
from ..columns.clocks import COARSEST_STEP_S, FINEST_STEP_S, Clocks, is_time
from ..columns.poses import read_poses
from ..columns.vectors import PoseColumns
from ..tables.mapping import Mapping
from ..tables.names import listed, words
from ..tables.table import DROPOUT_SHARE, Block, Rows, Table
from .choosing import Chain, PoseSource
from .series import Series
from .transforms import Link, Transforms

FEWEST_SAMPLES = 10


class Samples:
    """The rows of a table that become samples, and the means to resample other columns to them.

    `rows` (n,) indexes the table, and `t` (n,) is in s from the first sample. `tool` is (n, 7)
    poses, (n, 3) positions in m, or (n, 0) if there is no pose; then the fullest numeric column
    gives the rows.
    """

    def __init__(
        self, table: Table, mapping: Mapping, tool: PoseSource | None, transforms: Transforms
    ) -> None:
        self._table, self._mapping, self._transforms = table, mapping, transforms
        self.clocks = Clocks(table, mapping)
        if tool is None:
            numeric = (
                name for name in table.columns if not is_time(name) and table.is_numeric(name)
            )
            leading = max(numeric, key=lambda name: len(table.columns[name].rows), default="")
            if not leading:
                raise RecordingError(
                    f"{table.source} has no numbers besides its times. Give a recording."
                )
            self.rows = table.block([leading]).rows
            self.tool = np.empty((len(self.rows), 0))
        else:
            leading = (columns := self._leading_columns(tool)).position[0]
            self.rows, self.tool = read_poses(table, columns, mapping)
        if len(self.rows) < FEWEST_SAMPLES:
            raise RecordingError(
                f"{table.source} has {len(self.rows)} rows of data, too few to show a motion. "
                f"Record at least {FEWEST_SAMPLES} samples."
            )
        t = self.clocks.of_samples(self.rows, leading)
        if (order := self._order(t)) is not None:
            self.rows, self.tool, t = self.rows[order], self.tool[order], t[order]
        self._zero_s = float(t[0])
        self.t = self._since_start(t)
        self._check_pace()
        self.base = tool.base if isinstance(tool, Chain) else self.frame_of(leading)
        """The name of the base frame, if the file gives one."""
        if isinstance(tool, PoseColumns):
            self._note_dropouts("the pose", self.rows, table.length)
        elif tool is not None and (chained := self.poses_from_tf(*tool)) is not None:
            self.tool = chained

    def series(self, block: Block, column: str, what: str) -> Series:
        """A block with its times. A block that has every sample's row gets the samples' own times.

        Args:
            column: One of the block's columns, by which its stamps are found.
            what: The block's name in messages.
        """
        rows, values = block
        if rows is self.rows:
            return Series(self.t, values)
        shared = np.isin(self.rows, rows)
        if shared.all():
            return Series(self.t, values[rows.searchsorted(self.rows)])
        self._note_dropouts(what, self.rows[shared], len(self.rows))
        return Series(
            self._since_start(self.clocks.of_others(rows, column, what)), values
        ).in_order()

    def sampled(self, series: Series, *, blend: bool = True) -> Array:
        """The (n, k) values of a series at the samples' times, interpolated if `blend` is set."""
        return series.values if series.t is self.t else series.at(self.t, blend=blend)

    def poses_from_tf(self, base: str, frame: str) -> Array | None:
        """(n, 7) poses of `frame` in `base` at the samples' times. None if /tf lacks a link."""

        def read(link: Link) -> Series:
            block = read_poses(self._table, link.columns, self._mapping)
            if not len(block.rows):
                raise RecordingError(
                    f"{self._table.source}: {link.columns.name} has no numbers. Record it again."
                )
            if link.static:
                return Series(np.zeros(1), block.values[-1:])
            return self.series(block, link.columns.position[0], link.columns.name)

        return self._transforms.poses(base, frame, self.t, read)

    def _since_start(self, t: Array) -> Array:
        """Converts (n,) times in s on the file's clock to s since the first sample."""
        # As float64, seconds since 1970 resolve no more than microseconds.
        return np.round(t - self._zero_s, 6) if abs(self._zero_s) > 1e8 else t - self._zero_s

    def frame_of(self, column: str, own: bool = False) -> str:
        """The `frame_id` of the nearest header above a column, or "" if there is none.

        With `own`, only the header of the column's own stamped message counts.
        """
        frames = self._texts_beside(column, "header", "frame", "id", within=3 if own else 99)
        return frames[0].strip("/") if frames else ""

    def _texts_beside(self, column: str, *ending: str, within: int = 99) -> list[str]:
        """The distinct texts of the field nearest to `column` whose name ends in these words."""
        spelled, table = words(column), self._table
        for depth in range(len(spelled), max(len(spelled) - within, 0) - 1, -1):
            for name in table.columns:
                if words(name) == (*spelled[:depth], *ending) and any(texts := table.texts(name)):
                    return list(dict.fromkeys(filter(None, texts)))
        return []

    def _leading_columns(self, tool: PoseSource) -> PoseColumns:
        """The pose columns whose rows become the samples: in a /tf chain, the fullest link's."""
        if isinstance(tool, PoseColumns):
            if len(frames := self._texts_beside(tool.position[0], "child", "frame", "id")) > 1:
                raise RecordingError(
                    f"{self._table.source}: {tool.name} mixes the frames {listed(frames)}. "
                    "Give the bag itself, or export one frame."
                )
            return tool
        links = [link.columns for chain in self._transforms.between(*tool) or () for link in chain]
        return max(links, key=lambda each: len(self._table.columns[each.position[0]].rows))

    def _order(self, t: Array) -> Rows | None:
        """The (n,) indices that sort the (n,) times `t` in s, or None if they are in order.

        Stamped messages may overtake each other, and a table may have its newest row first. Any
        other step back in time is an error.
        """
        table, backwards = self._table, np.flatnonzero(np.diff(t) < 0)
        if not len(backwards):
            return None
        if (np.diff(t) <= 0).all():
            table.assumed.append("The rows run from the last sample to the first.")
            return np.arange(len(t))[::-1]
        stamped = table.arrival_s is not None or "stamp" in words(self.clocks.origin)[1:]
        if stamped and (np.maximum.accumulate(t) - t).max() < COARSEST_STEP_S:
            table.assumed.append(f"{len(backwards)} poses came out of order, and were sorted.")
            return np.argsort(t, kind="stable")
        row = backwards[0] + 1
        raise table.error(
            self.rows[row],
            f"time runs backwards ({t[row]:.12g} s after {t[row - 1]:.12g} s). If these are two "
            f"recordings, split the file{'; if not, give --map t=arrival' if stamped else ''}.",
        )

    def _check_pace(self) -> None:
        """Raises if time stands still, gives no plausible rate, or spans too long."""
        source, origin, steps = self._table.source, self.clocks.origin, np.diff(self.t)
        if not steps.any():
            raise RecordingError(
                f"{source}: {origin} never advances. Give --map t=none and --rate HZ."
            )
        # Samples that arrive in bursts are close together, but not on average.
        step_s = float(np.median(steps[steps > 0]))
        if step_s >= COARSEST_STEP_S or steps.mean() <= FINEST_STEP_S:
            raise RecordingError(
                f"{source}: by {origin}, samples lie {step_s:.3g} s apart, which is no rate for a "
                "motion. Give its unit with --map time_unit=UNIT, or else --map t=none and "
                "--rate HZ."
            )
        if self.t[-1] > MOST_DURATION_S:
            raise self._table.error(
                self.rows[steps.argmax() + 1],
                f"time leaps by {steps.max():.6g} s, and a recording may last "
                f"{MOST_DURATION_S / 3600:g} hours. Mend that time, or split the file.",
            )

    def _note_dropouts(self, what: str, present: Rows, among: int) -> None:
        """Warns if a few of a table's `among` rows lack `what`. The (k,) rows `present` have it."""
        table = self._table
        if table.arrival_s is None and 0 < among - len(present) < DROPOUT_SHARE * among:
            table.warnings.append(
                f"{among - len(present)} rows lack {what}, which is bridged there."
            )
