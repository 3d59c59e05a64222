"""A file's wrench as what the environment exerts on the tool, in the tool frame."""

import numpy as np

from ..model.channels import FORCE, TORQUE
from ..model.frozen import Array
from . import flaws
from .mapping import Mapping
from .names import words
from .poses import compose, inverse, turned, whole
from .samples import Samples
from .table import Block, Table
from .units import factor
from .vectors import WrenchColumns


def read_wrench(
    table: Table, wrench: WrenchColumns, mapping: Mapping, samples: Samples
) -> dict[str, Array]:
    names = wrench.force + wrench.torque
    rows, values = table.block(names)
    if not len(rows):
        table.warnings.append(f"{wrench.name} has no numbers, so there is no wrench.")
        return {}
    quantities = ["force"] * len(wrench.force) + ["torque"] * len(wrench.torque)
    sign = -1.0 if mapping.get("wrench_sign") == "by_tool" else 1.0
    values *= [
        sign * (factor(name, quantity, mapping.get(f"{quantity}_unit"), table.source) or 1.0)
        for name, quantity in zip(names, quantities, strict=True)
    ]
    series = samples.series(Block(rows, values), names[0], "the wrench")
    table.warnings += flaws.stuck(series)
    if series.t is not samples.t:
        table.warnings += flaws.gaps("the wrench", series.t, samples.t[-1])
    values = samples.sampled(series)
    if (sensor := _sensor_in_tool(table, wrench, mapping, samples)) is not None:
        halves = [turned(sensor, half) for half in np.hsplit(values, len(names) // 3)]
        if len(halves) == 2:
            halves[1] += np.cross(sensor[:, :3], halves[0])
        values = np.hstack(halves)
    return dict(zip(FORCE[: len(wrench.force)] + TORQUE, values.T, strict=False))


def _sensor_in_tool(
    table: Table, wrench: WrenchColumns, mapping: Mapping, samples: Samples
) -> Array | None:
    """None if the wrench is in the tool frame already."""
    stated = mapping.get("wrench_frame")
    frame = samples.frame_of((wrench.force + wrench.torque)[0], own=True)
    # Universal Robots' RTDE gives it along the base's axes.
    rtde = words(wrench.name) == ("actual", "tcp", "force")
    if stated == "base" or (stated is None and (rtde or (frame and frame == samples.base))):
        table.assumed.append(
            "The wrench is along the base's axes, and was turned into the tool's. "
            "--map wrench_frame=tool leaves it as it is."
        )
        return inverse(whole(samples.tool) * [0, 0, 0, 1, 1, 1, 1])
    if stated is None and frame and (sensor := samples.looked_up(samples.base, frame)) is not None:
        table.assumed.append(f"The wrench was carried from {frame} to the tool, by /tf.")
        return compose(inverse(whole(samples.tool)), sensor)
    if stated is None and "wrench_sign" not in mapping:
        table.assumed.append(
            "The wrench acts on the tool, and is in its frame. If not, give "
            "--map wrench_sign=by_tool or --map wrench_frame=base."
        )
    return None
