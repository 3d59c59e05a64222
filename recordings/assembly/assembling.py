"""Turns a table into a recording: every channel in SI units, at the times of the tool's poses."""

import re

import numpy as np

from ...model import Recording, RecordingError
from ...model.channels import (
    FORCE,
    GRASP,
    GRIPPER,
    GROUND_TRUTH,
    ORIENTATION,
    POSE,
    POSITION,
    TORQUE,
    channels_of,
)
from ...model.frozen import Array
from ...model.measurements.recording import Provenance
from ..arms.joints import has_joints
from ..columns.clocks import is_time
from ..columns.escaping import unescaped, unguarded
from ..columns.grippers import convert_open_closed, find_grasp, find_opening, scaled_opening
from ..columns.poses import as_full_poses, compose, read_poses
from ..columns.renaming import renamed
from ..columns.vectors import PLAIN
from ..sampling.dropouts import lost_rows
from ..tables.mapping import NONE, NOT_KEPT, OVERRULES, Mapping
from ..tables.names import abbreviated, listed, words
from ..tables.table import Table
from ..tables.units import split_unit
from . import flaws
from .choosing import Chain, Chooser, PoseSource
from .commands import read_commands
from .leftovers import remark_on_leftovers
from .samples import Samples
from .series import Series
from .wrenches import read_wrench

_ROW_NUMBER = re.compile(r"sample|index|row|unnamed: \d+|column \d+", re.IGNORECASE)


def assemble(table: Table, mapping: Mapping) -> Recording:
    """Builds a table's recording and provenance. Raises a `Question` where the file is unclear."""
    table, full = _with_joints(table, table.hints | mapping)
    table, left = renamed(table, full)
    _check_groups(table)
    assembler = _Assembler(table, left)
    t, columns, truth = assembler.run()
    if not columns:
        raise RecordingError(f"{table.source} has no channels. Name some with --map NAME=COLUMN.")
    timeless = assembler.found["time"].endswith("as given")
    kept = {k: v for k, v in mapping.items() if k not in NOT_KEPT and (k != "rate" or timeless)}
    kept.pop(OVERRULES, None)
    kept |= {OVERRULES: ",".join(sorted(table.overruled))} if table.overruled else {}
    kept |= {} if POSITION[0] in columns else {"pose": NONE}
    assumed, warnings = (tuple(dict.fromkeys(each)) for each in (table.assumed, table.warnings))
    urdf = table.urdf if "urdf" in full else ""
    return Recording(
        table.source,
        t,
        tuple(map(unescaped, columns)),
        _side_by_side(list(columns.values())),
        truth,
        Provenance(kept, assembler.found, assumed, warnings, urdf),
    )


def _with_joints(table: Table, mapping: Mapping) -> tuple[Table, Mapping]:
    """Adds the pose computed from the joints, if a URDF was given or the file's task used one."""
    if table.prefers_joints and has_joints(table):
        mapping = {"urdf": table.urdf} | mapping
    if "urdf" not in mapping:
        return table, mapping
    from ..arms.posing import with_pose_from_joints

    return with_pose_from_joints(table, mapping)


class _Assembler:
    """Reads a table's channels in turn, and notes in `found` which columns each came from."""

    def __init__(self, table: Table, mapping: Mapping) -> None:
        self._table, self._mapping = table, mapping
        self._chooser = Chooser(table, mapping)
        self._tool = self._chooser.tool()
        self._samples = Samples(table, mapping, self._tool, self._chooser.transforms)
        table.used.update(filter(None, self._samples.clocks.columns))
        self.found: dict[str, str] = {}

    def run(self) -> tuple[Array, dict[str, Array], dict[str, tuple[str, ...]]]:
        """The (n,) times in s, the (n,) channels by name, and the ground truth's labels by name."""
        table, samples, t = self._table, self._samples, self._samples.t
        self._note("time", [samples.clocks.origin])
        table.warnings += flaws.gaps("the poses" if self._tool else "the samples", t, t[-1])
        if self._tool is not None:
            self._note_pose("pose", self._tool)
            lost = lost_rows(samples.tool[:, :3])
            table.warnings += [flaws.dropouts("the tool", lost)] * bool(lost.any())
            table.warnings += flaws.jumps(Series(t[~lost], samples.tool[~lost]))
        columns = dict(zip(POSE, samples.tool.T, strict=False))
        if (wrench := self._chooser.wrench(self._tool)) is not None:
            columns |= read_wrench(table, wrench, self._mapping, samples)
            self._note("wrench", wrench.force + wrench.torque, wrench.name)
        columns |= self._gripper()
        for name, source in self._chooser.objects(self._tool).items():
            columns |= self._object(name, source)
        if commands := read_commands(table, self._mapping, samples, columns):
            columns |= commands
            self.found["commands"] = "action"
        truth = self._ground_truth()
        columns |= self._extras(set(columns))
        if table.arrival_s is None and self._tool is not None:
            pose = (
                () if isinstance(self._tool, Chain) else self._tool.position + self._tool.rotation
            )
            remark_on_leftovers(table, self._mapping, columns, pose)
        return t, columns, truth

    def _gripper(self) -> dict[str, Array]:
        """The (n,) opening and the (n,) grasp flag, where the table has them."""
        table, mapping, columns = self._table, self._mapping, {}
        tool = self._tool.name if self._tool else ""
        for channel, find in ((GRIPPER, find_opening), (GRASP, find_grasp)):
            native = [name for name in table.columns if split_unit(name)[0].lower() == channel]
            is_wanted = mapping.get(channel) != NONE
            name = native[0] if native else find(table, tool) if is_wanted else None
            if name is not None and channel == GRIPPER:
                convert_open_closed(table, name)
            if name is not None and len((block := table.block([name])).rows):
                series = self._samples.series(block, name, f"the {channel}")
                columns[channel] = self._samples.sampled(series, blend=channel == GRIPPER)[:, 0]
                if channel == GRIPPER:
                    columns[channel] = scaled_opening(table, name, columns[channel], mapping)
                self._note(channel, [name])
        return columns

    def _object(self, name: str, source: PoseSource) -> dict[str, Array]:
        """An object's (n,) pose channels in the base frame. Empty if that pose is unknown."""
        if isinstance(source, Chain):
            frame, poses = source.base, self._samples.poses_from_tf(*source)
        else:
            block = read_poses(self._table, source, self._mapping)
            if not len(block.rows):
                return {}
            series = self._samples.series(block, source.position[0], name)
            if (lost := lost_rows(series.values[:, :3])).any():
                self._table.warnings.append(flaws.dropouts(name, lost))
                series = Series(series.t[~lost], series.values[~lost])
            frame = self._samples.frame_of(source.position[0])
            poses = (
                series.values if series.t is self._samples.t else series.poses_at(self._samples.t)
            )
        assert poses is not None
        if frame and self._samples.base and frame != self._samples.base:
            if (frame_in_base := self._samples.poses_from_tf(self._samples.base, frame)) is None:
                self._table.warnings.append(
                    f"{source.name} is left out: it is in the frame {frame}, the tool is in "
                    f"{self._samples.base}, and no transform joins the two. Record /tf and "
                    "/tf_static too."
                )
                return {}
            poses = compose(frame_in_base, as_full_poses(poses))[:, : poses.shape[1]]
        self._note_pose(name, source)
        return dict(zip(channels_of(name), poses.T, strict=False))

    def _ground_truth(self) -> dict[str, tuple[str, ...]]:
        """Each column of labels, with one label for each sample. A label holds until the next."""
        truth = {}
        for name, column in self._table.columns.items():
            if (key := name.lower()) in GROUND_TRUTH and len(column.rows):
                texts = self._table.texts(name)
                if not np.array_equal(column.rows, self._samples.rows):
                    last = np.maximum(
                        column.rows.searchsorted(self._samples.rows, side="right") - 1, 0
                    )
                    texts = [texts[index] for index in last]
                truth[key] = tuple(map(unguarded, texts))
                self._note(key, [name])
        return truth

    def _extras(self, taken: set[str]) -> dict[str, Array]:
        """The (n,) extra channels, in the file's units.

        A table with a plain x, y, z pose or with none gives all its other numeric columns. Any
        other file gives only those that the mapping names.
        """
        table, columns = self._table, {}
        plain = (self._tool is None or self._tool.name == PLAIN) and table.arrival_s is None
        plain &= table.hints.keys().isdisjoint({"pose", "position"})
        for name in table.columns:
            if (
                name in self._table.used
                or name in taken
                or _ROW_NUMBER.fullmatch(name)
                or is_time(name)
            ):
                continue
            if not (
                name in self._table.origins
                or (plain and name not in table.nameless and "header" not in words(name))
            ):
                continue
            if name.rpartition(".")[2] in POSE:
                continue
            if table.is_numeric(name):
                columns[name] = self._samples.sampled(
                    self._samples.series(table.block([name]), name, name)
                )[:, 0]
            elif any(table.texts(name)):
                table.assumed.append(f"{name} is not all numbers, and is left out.")
        return columns

    def _note(self, what: str, columns: tuple[str, ...] | list[str], name: str = ",") -> None:
        """Marks the columns as used, and notes for the provenance that `what` came from them."""
        self._table.used.update(columns)
        own = " ".join(self._table.origins.get(column, column) for column in columns)
        short = name if "," not in name else abbreviated(own.split(" ")).replace(",", " ")
        self.found[what] = short if len(own) > 60 else own

    def _note_pose(self, what: str, source: PoseSource) -> None:
        if isinstance(source, Chain):
            self.found[what] = source.name
        else:
            self._note(what, source.position + source.rotation, source.name)


def _side_by_side(columns: list[Array]) -> Array:
    """Stacks k columns of (n,) into (n, k).

    Copying in stretches that fit the cache is several times faster than `np.column_stack`.
    """
    values = np.empty((len(columns[0]), len(columns)))
    for first in range(0, len(values), 4096):
        for index, column in enumerate(columns):
            values[first : first + 4096, index] = column[first : first + 4096]
    return values


def _check_groups(table: Table) -> None:
    """Raises if a table with native names has only part of a group, such as x and y without z."""
    spelled = (split_unit(name)[0].rpartition(".") for name in table.columns)
    names = {owner + dot + axis.lower() for owner, dot, axis in spelled}
    if names.isdisjoint(POSITION):
        return
    owners = sorted({name.rpartition(".")[0] for name in names if "." in name})
    groups = [POSITION, ORIENTATION, FORCE, TORQUE]
    groups += [channels_of(owner, group) for owner in owners for group in (POSITION, ORIENTATION)]
    for group in groups:
        if 0 < len(missing := [name for name in group if name not in names]) < len(group):
            raise RecordingError(
                f"{table.source} has no column {', '.join(missing)}; its header is "
                f"{listed(list(table.columns))}. Add or rename columns so that it has all of "
                f"{', '.join(group)}, or give --map {missing[0]}=COLUMN."
            )
