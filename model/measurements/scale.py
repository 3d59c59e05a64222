"""How large and how forceful a task is, and what counts as contact in it."""

from collections.abc import Sequence

import numpy as np

from ..channels import (
    FORCES,
    MODALITIES,
    POSITION,
    TARGET_POSITION,
    TORQUES,
    VELOCITY,
    WRENCH,
    channels_of,
)
from ..frozen import Array, Frozen, Positive
from .recording import Recording

CONTACT_N = 4.0
"""The force from which the tool counts as in contact, in a task of the standard scale."""
UNTOUCHED_SHARE = 0.65
"""A contact is over once the force has fallen to this share of the contact force."""


class Scale(Frozen, frozen=True, eq=True, omit_defaults=True):
    """Factors on the length and force constants that learning and monitoring compare signals with.

    The constants are stated for the standard task: half a metre across, with a usual wrist sensor.
    """

    length: Positive = 1.0
    force: Positive = 1.0

    @property
    def contact_n(self) -> float:
        """The force at which a contact begins."""
        return CONTACT_N * self.force

    @property
    def untouched_n(self) -> float:
        """The force at which a contact is over."""
        return UNTOUCHED_SHARE * self.contact_n

    @property
    def inverse(self) -> "Scale":
        return Scale(1 / self.length, 1 / self.force)

    @property
    def signal_floors(self) -> Array:
        """(14,) the least standard deviation of each signal, in its modality's unit."""
        factors = {VELOCITY.name: self.length, FORCES.name: self.force, TORQUES.name: self.force}
        return np.array(
            [m.floor * factors.get(m.name, 1.0) for m in MODALITIES for _ in m.channels]
        )

    def times(self, recording: Recording) -> Recording:
        """The recording with its positions and wrenches multiplied by this scale."""
        lengths: Sequence[str] = [*POSITION, *TARGET_POSITION] + [
            channel for name in recording.objects for channel in channels_of(name, POSITION)
        ]
        recording = recording.with_columns(lengths, recording.columns(lengths) * self.length)
        return recording.with_columns(WRENCH, recording.wrenches * self.force)
