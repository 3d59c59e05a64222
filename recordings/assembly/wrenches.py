"""Converts a file's wrench to what the environment exerts on the tool, in the tool frame."""

import numpy as np

from ...model.channels import FORCE, TORQUE
from ...model.frozen import Array
from ..columns.drivers import FRANKA_BASE, UR_RTDE, Convention, wrench_convention
from ..columns.poses import as_full_poses, compose, inverse, rotate_vectors
from ..columns.vectors import WrenchColumns
from ..tables.mapping import Mapping
from ..tables.names import FIXED_FRAMES, says, words
from ..tables.table import Block, Table
from . import flaws
from .plausibility import convention_warnings
from .samples import Samples


def read_wrench(
    table: Table, wrench: WrenchColumns, mapping: Mapping, samples: Samples
) -> dict[str, Array]:
    """The force and torque channels by name, each (n,) in N or Nm at the samples' times.

    The file's sign and frame come from the mapping, or else from the driver's convention or the
    message's header.
    """
    names = wrench.force + wrench.torque
    rows, values = table.block(names)
    if not len(rows):
        table.warnings.append(f"{wrench.name} has no numbers, so there is no wrench.")
        return {}
    header_frame = samples.frame_of(names[0], own=True)
    known = wrench_convention(table.origins.get(names[0], names[0]), header_frame)
    in_base = known.frame == "base" if known else header_frame and header_frame == samples.base
    sign = mapping.get("wrench_sign", known.sign if known else "on_tool")
    frame = mapping.get("wrench_frame", "base" if in_base else "tool")
    quantities = ["force"] * len(wrench.force) + ["torque"] * len(wrench.torque)
    values = values * [
        (-1.0 if sign == "by_tool" else 1.0) * (table.si_factor(name, quantity, mapping) or 1.0)
        for name, quantity in zip(names, quantities, strict=True)
    ]
    series = samples.series(Block(rows, values), names[0], "the wrench")
    table.warnings += flaws.stuck(series)
    if series.t is not samples.t:
        table.warnings += flaws.gaps("the wrench", series.t, samples.t[-1])
    values = samples.sampled(series)
    if known and "wrench_sign" not in mapping and sign == "by_tool":
        table.assumed.append(
            f"The wrench is {known.driver}, which counts what the tool exerts, so its sign was "
            "turned. --map wrench_sign=on_tool leaves it as it is."
        )
    sensor = _sensor_in_tool(table, mapping, samples, frame, header_frame)
    if sensor is not None:
        sensor[:, :3] += _torque_origin(table, mapping, known, as_full_poses(samples.tool), values)
        halves = [rotate_vectors(sensor, half) for half in np.hsplit(values, len(names) // 3)]
        if len(halves) == 2:
            halves[1] += np.cross(sensor[:, :3], halves[0])
        values = np.hstack(halves)
    elif known is None and mapping.keys().isdisjoint({"wrench_sign", "wrench_frame"}):
        table.assumed.append(
            "The wrench acts on the tool, and is in its frame. If not, give "
            "--map wrench_sign=by_tool or --map wrench_frame=base."
        )
    is_open = sensor is None and not header_frame and "wrench_frame" not in mapping
    if is_open and says(table.origins.get(names[0], names[0]), FIXED_FRAMES):
        table.warnings.append(
            f"{wrench.name} is taken to be in the tool's frame, despite its name. If it is along "
            "the base's axes, give --map wrench_frame=base, and else wrench_frame=tool."
        )
    if wrench.force and not {"wrench_sign", "wrench_frame"} <= mapping.keys():
        table.warnings += convention_warnings(samples.t, samples.tool, values[:, :3], sign, frame)
    return dict(zip(FORCE[: len(wrench.force)] + TORQUE, values.T, strict=False))


def _sensor_in_tool(
    table: Table, mapping: Mapping, samples: Samples, frame: str, header_frame: str
) -> Array | None:
    """(n, 7) poses of the wrench's frame in the tool frame. None if nothing needs transforming."""
    if frame == "base":
        table.assumed.append(
            "The wrench is along the base's axes, and was turned into the tool's. "
            "--map wrench_frame=tool leaves it as it is."
        )
        return inverse(as_full_poses(samples.tool) * [0, 0, 0, 1, 1, 1, 1])
    elsewhere = "wrench_frame" not in mapping and header_frame not in ("", samples.base)
    if elsewhere and (sensor := samples.poses_from_tf(samples.base, header_frame)) is not None:
        table.assumed.append(f"The wrench was carried from {header_frame} to the tool, by /tf.")
        return compose(inverse(as_full_poses(samples.tool)), sensor)
    return as_full_poses(np.zeros((len(samples.t), 3))) if "tcp_offset" in mapping else None


def _torque_origin(
    table: Table, mapping: Mapping, known: Convention | None, tool: Array, values: Array
) -> Array:
    """The point that the file's torque is about.

    Args:
        tool: (n, 7) poses of the tool in the base frame.
        values: (n, 6) wrenches in N and Nm along the file's axes, or (n, 3) for half a wrench.

    Returns:
        (n, 3), (1, 3) or (3,) positions in m, in the tool frame.
    """
    if values.shape[1] < 6:
        return np.zeros(3)
    logged = [name for name in table.columns if words(name)[-3:-1] == ("tcp", "offset")]
    if "tcp_offset" in mapping or (known is UR_RTDE and len(logged) == 6):
        stated = [float(each) for each in mapping.get("tcp_offset", "").split(",") if each]
        offset = np.pad(stated, (0, 6 - len(stated))) if stated else table.block(logged).values[-1]
        half_rad = np.linalg.norm(offset[3:]) / 2
        quaternion = [np.cos(half_rad), *(offset[3:] / 2 * np.sinc(half_rad / np.pi))]
        table.assumed.append("The torque was carried from the flange to the tool, by tcp_offset.")
        return inverse(np.array([[*offset[:3], *quaternion]]))[:, :3]
    if known is UR_RTDE:
        table.warnings.append(
            "A UR's RTDE gives the torque about the flange, and the log does not say where the "
            "tool is on it. Log tcp_offset too, or give it as --map tcp_offset=X,Y,Z[,RX,RY,RZ]."
        )
    # libfranka does not say which point this torque is about. If that is the base's origin, most
    # of the torque is the force's moment about it.
    about_tool = values[:, 3:] - np.cross(tool[:, :3], values[:, :3])
    if known is FRANKA_BASE and np.abs(about_tool).sum() < np.abs(values[:, 3:]).sum() / 2:
        table.assumed.append("The torque is about the base's origin, and was carried to the tool.")
        return inverse(tool)[:, :3]
    return np.zeros(3)
