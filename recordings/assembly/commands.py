"""Reads the targets of the tool and the gripper from a data set's `action` columns."""

import numpy as np

from ...model.channels import GRIPPER, POSITION, TARGET_GRIPPER, TARGETS
from ...model.frozen import Array
from ..columns.grippers import GRIPPING, scaled_opening
from ..columns.poses import read_poses
from ..columns.spellings import has_commands
from ..columns.vectors import Vectors
from ..tables.mapping import Mapping
from ..tables.names import ACTION, on_side_of, says
from ..tables.table import Table
from .samples import Samples

LEAST_LAG_M, LAG_SHARE = 0.03, 0.25
"""A tool mostly stays this near its target, or within this share of the extent of its motion. An
action that lies further away is a step or a velocity, not a target."""


def read_commands(
    table: Table, mapping: Mapping, samples: Samples, measured: dict[str, Array]
) -> dict[str, Array]:
    """The `cmd_` channels by name, each (n,), from actions that the measured channels follow.

    Args:
        measured: The (n,) channels that were read so far. The targets have the same units.
    """
    if not has_commands(table, mapping):
        return {}
    actions = [name for name in table.columns if says(name, ACTION) and table.is_numeric(name)]
    if not actions or POSITION[0] not in measured or not mapping.keys().isdisjoint(ACTION):
        return {}
    tool, columns = samples.tool[:, :3], dict[str, Array]()
    reach_m = max(LEAST_LAG_M, LAG_SHARE * float(np.linalg.norm(np.ptp(tool, axis=0))))
    fingers = [name for name in actions if says(name, GRIPPING)]
    for pose in (each for each in Vectors(actions).poses() if len(each.position) == 3):
        positions = read_poses(table, pose._replace(rotation=()), mapping, plausible=False)
        if not len(positions.rows):
            continue
        targets = samples.sampled(samples.series(positions, pose.position[0], "the action"))
        if np.median(np.linalg.norm(targets - tool, axis=1)) > reach_m:
            table.assumed.append(f"{pose.name} is not where the tool went, so it is no target.")
            continue
        series = samples.series(read_poses(table, pose, mapping), pose.position[0], "the action")
        columns = dict(
            zip(TARGETS, series.poses_at(samples.t).T[: samples.tool.shape[1]], strict=False)
        )
        table.used |= {*pose.position, *pose.rotation}
        fingers = on_side_of(pose.name, fingers)
        break
    fingers = ["action.gripper"] if "action.gripper" in fingers else fingers
    if columns and len(fingers) == 1 and GRIPPER in measured:
        series = samples.series(table.block(fingers), fingers[0], "the gripper's action")
        opening = scaled_opening(table.copy(), fingers[0], samples.sampled(series)[:, 0], mapping)
        if np.median(np.abs(opening - measured[GRIPPER])) < np.ptp(measured[GRIPPER]):
            columns[TARGET_GRIPPER] = opening
            table.used.add(fingers[0])
    return columns
