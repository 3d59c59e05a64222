"""Chooses which of a table's poses are the tool's and the objects', and which wrench to read."""

import re
from typing import NamedTuple, TypeVar

from ...model import RecordingError
from ...model.channels import GROUND_TRUTH
from ..arms.joints import has_joints
from ..columns.drivers import (
    FRANKA_TOOL,
    is_frankas_other_pose,
    is_frankas_tool,
    may_be_frankas_wrench,
    wrench_convention,
)
from ..columns.guessing import guess_pose, guess_position
from ..columns.renaming import CHANNEL_KEYS
from ..columns.spellings import columns_of_vectors, has_commands, respelled_wrenches
from ..columns.vectors import PLAIN, PoseColumns, Vectors, WrenchColumns
from ..tables import names
from ..tables.mapping import NONE, SETTINGS, Mapping
from ..tables.names import abbreviated, listed, matching, on_side_of, says, words
from ..tables.questions import Question
from ..tables.table import Table
from .transforms import Transforms


class Chain(NamedTuple):
    """A pose that is looked up in /tf."""

    base: str
    frame: str

    @property
    def name(self) -> str:
        return f"tf:{self.base}:{self.frame}"


PoseSource = PoseColumns | Chain
Candidate = TypeVar("Candidate", bound=PoseSource | WrenchColumns)


class Chooser:
    """Chooses the tool, the objects and the wrench among a table's candidates.

    The mapping decides. Where it is silent the names do, if they single out one candidate.
    """

    def __init__(self, table: Table, mapping: Mapping) -> None:
        self._table, self._mapping = table, mapping
        self._vectors = Vectors(columns_of_vectors(table, mapping))
        self._pose_vectors = self._vectors
        if _lacks_tool(table, mapping, self._vectors):
            self._pose_vectors = Vectors(list(table.columns), respelled=True)
        self._actions = names.ACTION if has_commands(table, mapping) else frozenset()
        poses = self._pose_vectors.poses()
        self.transforms = Transforms(table, poses)
        self._poses = [pose for pose in poses if not Transforms.is_link(pose)]
        self._chains = [Chain(self.transforms.ancestry(f)[-1], f) for f in self.transforms.links]

    def tool(self) -> PoseSource | None:
        """The source of the tool's pose, or None if the recording is to have no pose.

        A table with labels and no pose at all is accepted with a warning. Any other file without a
        pose needs `pose=none` in the mapping.
        """
        labelled = any(name.lower() in GROUND_TRUTH for name in self._table.columns)
        if self._mapping.get("pose") == NONE:
            return None
        if (
            "pose" not in self._mapping
            and labelled
            and not (self._poses or self._chains or self._table.arrival_s is not None)
        ):
            self._table.warnings.append(
                "It has no tool pose, so it can be checked but not run. --map pose=none confirms "
                "that, and --map position=A,B,C names the columns of one."
            )
            return None
        tool = self._pose("pose") if "pose" in self._mapping else self._likeliest_tool()
        if isinstance(tool, PoseColumns) and len(tool.position) == 3:
            if self._mapping.get("orientation") == NONE:
                return tool._replace(rotation=())
            strays = self._pose_vectors.stray_rotations() if self._table.arrival_s is None else []
            if not tool.rotation and len(strays) == 1:
                return tool._replace(rotation=strays[0][0], form=strays[0][1])
            if not tool.rotation and strays:
                choices = [abbreviated(columns) for columns, _ in strays]
                raise Question(
                    f"It has several orientations: orientation is "
                    f"{' or '.join(choices[:8])}, or none.",
                    {"orientation": choices[0]},
                )
        return tool

    def objects(self, tool: PoseSource | None) -> dict[str, PoseSource]:
        """The source of each object's pose by its name: those in the mapping, and those found."""
        keys = [key for key in self._mapping if key not in (*SETTINGS, *CHANNEL_KEYS)]
        stated = {key: self._pose(key) for key in keys if self._mapping[key] != NONE}
        if self._mapping.get("objects") == NONE or tool is None:
            return stated
        taken = {each.name for each in (tool, *stated.values())}
        others: list[PoseSource] = [pose for pose in self._poses if _is_object(pose, self._actions)]
        others += [
            c for c in self._chains if says(c.frame, names.OBJECT) and not says(c.frame, names.TOOL)
        ]
        others = [each for each in others if each.name not in taken]
        short = [_short_name(each) for each in others]
        found = {
            name if short.count(name) == 1 else "_".join(words(each.name)): each
            for name, each in zip(short, others, strict=True)
        }
        return {name: each for name, each in found.items() if name not in self._mapping} | stated

    def wrench(self, tool: PoseSource | None) -> WrenchColumns | None:
        """The columns of the wrench on the tool. None if there is none, or with `wrench=none`."""
        found = self._vectors.wrenches()
        if (wanted := self._mapping.get("wrench")) == NONE:
            return None
        if wanted is not None:
            arrays = map(self._vectors.numbered, owners := self._vectors.owners_of_numbered())
            found += [
                WrenchColumns(o, a[:3], a[3:])
                for o, a in zip(owners, arrays, strict=True)
                if len(a) == 6
            ]
            return self._named("wrench", found)
        measured = [each for each in found if not says(each.name, names.COMMANDED)]
        # Beside a plain x, y and z, or without a pose, a table's other columns are extra channels.
        if not measured and (self._table.contents or (tool and tool.name != PLAIN)):
            loose = respelled_wrenches(self._table)
            is_clear = len(loose) == 1 and not may_be_frankas_wrench(loose[0].force[0])
            measured = loose if is_clear else []
        plain = [each for each in measured if "," in each.name]
        # A WrenchStamped comes from a sensor, and a wrench among a robot's state from its model.
        best = plain or [each for each in measured if self._stands_alone(each)] or measured
        # A Franka publishes several copies of one estimate.
        conventions = {each: wrench_convention((each.force + each.torque)[0]) for each in best}
        if FRANKA_TOOL in conventions.values():
            copies = [each for each in best if conventions[each] is FRANKA_TOOL]
            best = [each for each in best if not conventions[each]] or _first_per_robot(copies)
        own = on_side_of(tool.name if tool else "", [each.name for each in best])
        best = [each for each in best if each.name in own]
        best.sort(key=lambda each: says(each.name, names.FIXED_FRAMES))
        return self._only("wrench", best, [] if plain else found) if best else None

    def _likeliest_tool(self) -> PoseSource:
        if plain := [pose for pose in self._poses if pose.name == PLAIN]:
            return plain[0]
        measured = [pose for pose in self._poses if not says(pose.name, names.COMMANDED)]
        measured = [pose for pose in measured if not is_frankas_other_pose(pose.name)]
        measured = _without_forces(self._table, measured)
        moving = [
            c
            for c in self._chains
            if not says(c.frame, names.COMMANDED) and self.transforms.moves(c.frame)
        ]
        unnamed: list[PoseSource] = [p for p in measured if not says(p.name, names.OBJECT)]
        unnamed += [
            c
            for c in moving
            if self.transforms.is_leaf(c.frame) and not says(c.frame, names.OBJECT)
        ]
        topics: list[PoseSource] = [pose for pose in measured if says(pose.name, names.TOOL)]
        if frankas := [pose for pose in measured if is_frankas_tool(pose.name)]:
            topics = [*_first_per_robot(frankas)]
        tools = [chain for chain in moving if says(chain.frame, names.TOOL)]
        # Of a flange, a tool on it and the tool's tip, the last does the work.
        carriers = {above for chain in tools for above in self.transforms.ancestry(chain.frame)[1:]}
        frames: list[PoseSource] = [chain for chain in tools if chain.frame not in carriers]
        # In a table, actions are the motion if nothing else is. In a data set they may be steps.
        actions: list[PoseSource] = [
            pose
            for pose in self._poses
            if not says(pose.name, names.COMMANDED - names.ACTION | names.OBJECT)
            if says(pose.name, names.ACTION) and not self._actions
        ]
        if not (best := topics or frames or unnamed or actions):
            raise self._no_tool()
        every: list[PoseSource] = [*self._poses, *moving]
        best.sort(key=lambda each: says(each.name, names.LEADING))
        return self._only("pose", best, every)

    def _only(self, key: str, best: list[Candidate], among: list[Candidate]) -> Candidate:
        """The only one of `best`, with a note on the others. Several raise a `Question`."""
        if len(best) > 1:
            every = list(dict.fromkeys(each.name for each in (*best, *among)))
            raise Question(
                f"It has several candidates for the tool's {key}: {listed(every)}.",
                {key: best[0].name},
            )
        if others := [each.name for each in among if each.name != best[0].name]:
            self._table.assumed.append(
                f"The tool's {key} is {best[0].name}, not {listed(others, 6)}. "
                f"--map {key}=NAME picks another."
            )
        return best[0]

    def _pose(self, key: str) -> PoseSource:
        """The pose that the mapping names under `key`: columns, or a chain as `tf:BASE:FRAME`."""
        wanted = self._mapping[key]
        if not wanted.startswith("tf:"):
            return self._named(key, self._poses + self._chains)
        base, _, frame = (part.strip("/") for part in wanted.removeprefix("tf:").rpartition(":"))
        chain = Chain(base or self.transforms.ancestry(frame)[-1], frame)
        if not any(self.transforms.between(*chain) or ()):
            links = [f"{link.parent} → {child}" for child, link in self.transforms.links.items()]
            raise RecordingError(
                f"{self._table.source} has no transforms that lead to {wanted}. "
                f"It has {listed(links, 60) or 'none at all'}. Give --map {key}=tf:BASE:FRAME."
            )
        return chain

    def _named(self, key: str, found: list[Candidate]) -> Candidate:
        wanted, by_name = self._mapping[key], {each.name: each for each in found}
        if len(fitting := matching(wanted, list(by_name))) == 1:
            return by_name[fitting[0]]
        if fitting or key in ("pose", "wrench"):
            choices = listed(fitting or list(by_name))
            remedy = f"Choose from {choices}, or" if choices else f"{self._table.described} Now"
            raise RecordingError(
                f"{self._table.source}: {key}={wanted} fits {'several' if fitting else 'nothing'}. "
                f"{remedy} list the columns with commas between them."
            )
        raise RecordingError(
            f"{self._table.source} has no column or pose {wanted} for {key}. "
            f"{self._table.described} If {key} is meant as a setting, those are "
            f"{', '.join(SETTINGS)}."
        )

    def _stands_alone(self, wrench: WrenchColumns) -> bool:
        """Whether the wrench's message has only a header besides, as a `WrenchStamped` does."""
        scope = words(wrench.name)[:-1]
        beside = {
            w[len(scope)]
            for w in map(words, self._table.columns)
            if w[: len(scope)] == scope and w[len(scope) :]
        }
        return words(wrench.name)[-1:] == ("wrench",) and beside == {"header", "wrench"}

    def _no_tool(self) -> RecordingError:
        """The error for a missing tool pose: a `Question` if the numbers or a URDF suggest one."""
        table, is_bag = self._table, self._table.arrival_s is not None
        others = [pose.name for pose in self._poses] + [chain.name for chain in self._chains]
        joints = has_joints(table)
        if joints and table.urdf:
            return Question("The URDF is the bag's own.", {"urdf": table.urdf}, settled=True)
        if not is_bag and (guess := guess_pose(table) or guess_position(table)):
            return guess
        remedy = (
            f"Its poses look like objects, commands or fixed frames: {listed(others)}. "
            "If one is the tool's, pick it with --map pose=NAME."
            if others
            else "If a topic holds it as plain numbers, name those with --map pose=FIELDS."
            if is_bag
            else "Name its columns with --map position=A,B,C, or do without by --map pose=none."
        )
        remedy = f"To compute it from the joints, give --urdf FILE. {remedy}" if joints else remedy
        return RecordingError(
            " ".join(
                [f"{table.source} has no tool pose.", table.described, *table.warnings, remedy]
            )
        )


def _without_forces(table: Table, poses: list[PoseColumns]) -> list[PoseColumns]:
    """The poses, less those that only end in x, y and z and are forces, as `force_ext_x` is."""
    if all(pose.is_explicit for pose in poses):
        return poses
    forces = {half for each in respelled_wrenches(table) for half in (each.force, each.torque)}
    return [pose for pose in poses if pose.is_explicit or pose.position not in forces]


def _lacks_tool(table: Table, mapping: Mapping, vectors: Vectors) -> bool:
    """Whether a table needs a tool, and has none unless its names are respelled."""

    def measured(poses: list[PoseColumns]) -> bool:
        return any(not says(p.name, names.COMMANDED - names.ACTION | names.OBJECT) for p in poses)

    poses = vectors.poses()
    if table.arrival_s is not None or mapping.get("pose") == NONE:
        return False
    if measured(_without_forces(table, poses)) or matching(
        mapping.get("pose", ""), [pose.name for pose in poses]
    ):
        return False
    is_labelled = any(name.lower() in GROUND_TRUTH for name in table.columns)
    return not is_labelled and measured(Vectors(list(table.columns), respelled=True).poses())


def _first_per_robot(copies: list[Candidate]) -> list[Candidate]:
    """The first candidate in each namespace, since a Franka publishes several copies."""
    return list({each.name.lower().partition("franka")[0]: each for each in copies[::-1]}.values())


def _is_object(pose: PoseColumns, actions: frozenset[str]) -> bool:
    native = all(
        column.lower().startswith(f"{pose.name.lower()}.{axis}")
        for column, axis in zip(pose.position, "xyz", strict=False)
    )
    if (
        native
        and pose.name not in actions
        and "/" not in pose.name
        and not pose.name.startswith((".", "field."))
    ):
        return True
    others = names.COMMANDED - names.ACTION | actions | names.TOOL
    return pose.is_explicit and pose.name != PLAIN and not says(pose.name, others)


def _short_name(pose: PoseSource) -> str:
    """An object's name from its pose's: `/objects/cup/pose` is cup, `/markers/3/pose` markers_3."""
    if isinstance(pose, Chain):
        return pose.frame
    if pose.position[0].lower().startswith(f"{pose.name.lower()}.x"):
        return pose.name
    steps = [step for step in re.split(r"[./]", pose.name) if set(words(step)) - names.FILLER]
    name = "_".join(steps[-2:] if steps and steps[-1].isdecimal() else steps[-1:])
    return re.sub(r"_pose(_stamped)?$", "", name) or "object"
