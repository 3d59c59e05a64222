"""The names of what is recorded, and the noise below which a difference means nothing."""

from typing import NamedTuple

POSITION = ("x", "y", "z")
ORIENTATION = ("qw", "qx", "qy", "qz")
POSE = POSITION + ORIENTATION
FORCE = ("fx", "fy", "fz")
TORQUE = ("tx", "ty", "tz")
WRENCH = FORCE + TORQUE
GRIPPER = "gripper"
GRASP = "grasp"
TARGET_POSITION = tuple(f"cmd_{channel}" for channel in POSITION)
TARGET_ORIENTATION = tuple(f"cmd_{channel}" for channel in ORIENTATION)
TARGET_GRIPPER = f"cmd_{GRIPPER}"
TARGETS = (*TARGET_POSITION, *TARGET_ORIENTATION, TARGET_GRIPPER)
"""The channels of what the robot was commanded, in a teleoperated or scripted demonstration."""
GROUND_TRUTH = ("label", "anomaly")

LEVER_M = 0.15
"""Turns rotations into lengths: a hand's distance from the wrist, so 1 cm weighs as much as 4°."""


class Modality(NamedTuple):
    """A group of signals that is scored together, such as the three forces."""

    name: str
    channels: tuple[str, ...]
    unit: str
    floor: float
    """The least standard deviation that a model may claim, however alike its recordings are."""
    columns: slice
    """The modality's columns in a vector of signals."""


VELOCITY = Modality("velocity", ("vx", "vy", "vz"), "m/s", 0.02, slice(0, 3))
SPIN = Modality("spin", ("wx", "wy", "wz"), "m/s", 0.02, slice(3, 6))
FORCES = Modality("force", FORCE, "N", 0.5, slice(6, 9))
TORQUES = Modality("torque", TORQUE, "Nm", 0.1, slice(9, 12))
OPENING = Modality("gripper", (GRIPPER,), "", 0.03, slice(12, 13))
HOLDING = Modality("grasp", (GRASP,), "", 0.1, slice(13, 14))
MODALITIES = (VELOCITY, SPIN, FORCES, TORQUES, OPENING, HOLDING)
"""In a vector of signals, spin is scaled by `LEVER_M` and the gripper by its widest opening."""

SIGNALS = tuple(channel for modality in MODALITIES for channel in modality.channels)
SIGNAL_FLOORS = tuple(modality.floor for modality in MODALITIES for _ in modality.channels)
RATE_COLUMNS = slice(VELOCITY.columns.start, SPIN.columns.stop)
WRENCH_COLUMNS = slice(FORCES.columns.start, TORQUES.columns.stop)
N_STATES = 6
N_MEASURED = len(SIGNALS) - RATE_COLUMNS.stop
"""The number of signals that are not velocities: wrench, gripper and grasp."""

EVIDENCE = (
    *SIGNALS,
    *(f"expected.{signal}" for signal in SIGNALS),
    *(f"distance.{modality.name}" for modality in MODALITIES),
)
"""The channels that are kept of the moments before an alarm. Velocities are in the tool frame."""

ZERO = (0.0,) * 6
"""A twist or a wrench of zero."""


def channels_of(name: str, group: tuple[str, ...] = POSE) -> tuple[str, ...]:
    """The channels of the object `name`."""
    return tuple(f"{name}.{channel}" for channel in group)
