"""A simulated cell that can be reset between runs, for serving over ROS."""

from collections.abc import Iterator

from .person import Person
from .scenes import open_cell


class Rehearsal:
    """Holds a scene's current cell as `robot`, and replaces it at each `reset`."""

    def __init__(
        self, scene: str, seed: int, fault: str | None, period_s: float, arm: str | None
    ) -> None:
        self._scene, self._period_s, self._arm = scene, period_s, arm
        self.reset(seed, fault)

    def reset(self, seed: int, fault: str | None) -> None:
        """Opens a new cell, with the period rounded to a whole number of physics steps."""
        self.robot = open_cell(self._scene, seed, fault, arm=self._arm)
        timestep_s = self.robot.model.opt.timestep
        self.robot.period_s = max(round(self._period_s / timestep_s), 1) * timestep_s

    @property
    def goal_met(self) -> bool:
        return self.robot.goal_met

    def guide(self) -> Iterator[None]:
        """The person demonstrates the recovery if the fault has struck, and otherwise the task."""
        cell = self.robot
        return Person(cell).guide(cell.strokes() if cell.fault_began_s is None else cell.recovery())
