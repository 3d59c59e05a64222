"""Decides when loosely named columns count as a pose or a wrench: only if the table lacks one.

`tip_positions_0` or `M11` may be the pose, but beside `x`, `y` and `z` they are something else.
"""

from ...model.channels import GROUND_TRUTH
from ..tables import names
from ..tables.mapping import SETTINGS, Mapping
from ..tables.names import is_loosely_spelled, matching, says
from ..tables.table import Table
from .guessing import rotations
from .matrices import matrices
from .vectors import Vectors, WrenchColumns


def has_commands(table: Table, mapping: Mapping) -> bool:
    """Whether `action` means what was commanded, as in data sets and beside an arm's joints. In
    other tables it is a name like any other."""
    return bool(table.contents) or "urdf" in mapping


def respelled_wrenches(table: Table) -> list[WrenchColumns]:
    """A table's measured wrenches, also those with names such as `F_ext_x` or `wrench_meas_0`."""
    if table.arrival_s is not None:
        return []
    found = Vectors(list(table.columns), respelled=True).wrenches()
    return [each for each in found if each.force and not says(each.name, names.COMMANDED)]


def columns_of_vectors(table: Table, mapping: Mapping) -> list[str]:
    """The columns among which poses and wrenches are looked for. In a file of arrays, all."""
    columns = list(table.columns)
    loose = {name for name in columns if is_loosely_spelled(name)}
    loose |= {name for matrix in matrices(columns) for name in matrix.columns}
    loose |= {
        name
        for pose in Vectors(columns).poses()
        if len(pose.position) == 12
        for name in pose.position
    }
    loose -= table.origins.keys()
    for key in mapping.keys() - SETTINGS:
        loose -= set(matching(mapping[key], columns))
    if table.contents or not loose:
        return columns
    firm = Vectors([name for name in columns if name not in loose])
    poses = [pose for pose in firm.poses() if not says(pose.name, names.OBJECT)]
    poses = [pose for pose in poses if not says(pose.name, names.COMMANDED - names.ACTION)]
    if not poses and not any(name.lower() in GROUND_TRUTH for name in columns):
        return columns
    if not firm.wrenches():
        loose -= {name for each in Vectors(columns).wrenches() for name in each.force + each.torque}
    if not any(pose.rotation or len(pose.position) > 3 for pose in poses):
        owners = {pose.name for pose in poses}
        own = {matrix.columns[0] for matrix in matrices(columns) if matrix.owner in owners}
        for found in rotations(table, loose):
            is_orientation = not poses or not says(found.columns[0], frozenset({"poses"}))
            if is_orientation and (len(found.columns) <= 9 or not poses or found.columns[0] in own):
                loose -= set(found.columns)
    return [name for name in columns if name not in loose]
