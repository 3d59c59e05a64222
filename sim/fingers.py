"""A cell whose tool is a parallel gripper."""

from msgspec.structs import replace

from ..model import Command, Observation
from .cell import Cell

OPEN_M = 0.08


class FingeredCell(Cell):
    def __init__(self, seed: int = 0, fault: str | None = None, part: str = "") -> None:
        super().__init__(seed, fault, part)
        self.fingers = [self.model.geom(name).id for name in ("left", "right")]

    def reset(self) -> None:
        super().reset()
        self.data.qpos[6:8] = OPEN_M / 2
        self.grip(closed=False)

    def read(self) -> Observation:
        return replace(super().read(), gripper=self.opening_m, grasp=float(self.grasping))

    def apply(self, command: Command) -> None:
        super().apply(command)
        if command.gripper is not None:
            self.grip(command.grasp, command.gripper)

    def grip(self, closed: bool, opening_m: float = OPEN_M) -> None:
        self.data.ctrl[6] = -0.01 if closed else opening_m

    @property
    def opening_m(self) -> float:
        return float(self.data.qpos[6] + self.data.qpos[7])

    @property
    def grasping(self) -> bool:
        """The fingers squeeze, and both touch something that keeps them apart."""
        if self.data.ctrl[6] >= 0 or self.opening_m < 0.003:
            return False
        return set(self.fingers) <= set(self.data.contact.geom.ravel().tolist())
