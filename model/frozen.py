"""The base of the data that a task is made of."""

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
"""Told the name of the work at hand, and the share of it that is done."""


def unwatched(work: str, done: float) -> None:
    """The `Progress` of a caller who does not care."""


class Frozen(msgspec.Struct, frozen=True, eq=False):
    """Immutable, its arrays included, so that revisions of a task can share their parts."""

    shapes: ClassVar[Shapes] = {}
    """Of its arrays, checked when they are read from a file. A letter stands for any one size."""

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if isinstance(value := getattr(self, name), np.ndarray):
                value.flags.writeable = False
