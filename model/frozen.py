"""The immutable base class of a task's data, and shared type aliases."""

from collections.abc import Callable
from typing import Annotated, ClassVar

import msgspec
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Positive = Annotated[float, msgspec.Meta(ge=1e-9)]
NotNegative = Annotated[float, msgspec.Meta(ge=0)]
Shapes = dict[str, tuple[int | str, ...]]

Progress = Callable[[str, float], None]
"""A callback that is given the name of the current stage, and the share of it that is done."""


def no_progress(work: str, done: float) -> None:
    """A `Progress` callback that does nothing."""


class Frozen(msgspec.Struct, frozen=True, eq=False):
    """A struct that is immutable, arrays included, so that a task's revisions can share parts."""

    shapes: ClassVar[Shapes] = {}
    """The shape of each array field, checked on loading. A letter is one size throughout."""

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if isinstance(value := getattr(self, name), np.ndarray):
                value.flags.writeable = False
