"""A cell whose tool is a parallel gripper."""

from msgspec.structs import replace

from ..model import Command, Observation
from .cell import Cell

OPEN_M = 0.08


class FingeredCell(Cell):
    """A cell with a parallel gripper, whose observations include the opening and the grasp."""

    def __init__(
        self, seed: int = 0, fault: str | None = None, part: str = "", arm: str = ""
    ) -> None:
        super().__init__(seed, fault, part, arm)
        self.fingers = [self.model.geom(name).id for name in ("left", "right")]

    def reset(self) -> None:
        super().reset()
        first = self.model.joint("left").qposadr[0]
        self._travels, self._opening = (
            self.data.qpos[first : first + 2],
            self.data.actuator("fingers").ctrl,
        )
        self._travels[:] = OPEN_M / 2
        self.grip(closed=False)

    def read(self) -> Observation:
        return replace(super().read(), gripper=self.opening_m, grasp=float(self.grasping))

    def apply(self, command: Command) -> None:
        super().apply(command)
        if command.gripper is not None:
            self.grip(command.grasp, command.gripper)

    def grip(self, closed: bool, opening_m: float = OPEN_M) -> None:
        """Squeezes if `closed`, and otherwise moves the fingers to `opening_m`."""
        self._opening[0] = -0.01 if closed else opening_m

    @property
    def opening_m(self) -> float:
        return float(self._travels[0] + self._travels[1])

    @property
    def squeezing(self) -> bool:
        """Whether the fingers are commanded to close, even on nothing."""
        return bool(self._opening[0] < 0)

    @property
    def grasping(self) -> bool:
        """Whether the fingers squeeze, and both touch something that keeps them apart."""
        if not self.squeezing or self.opening_m < 0.003:
            return False
        return set(self.fingers) <= set(self.data.contact.geom.ravel().tolist())
