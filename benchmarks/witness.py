"""The robot's side of a story: what it was told to do, and what physically came of that."""

import math
from collections.abc import Callable

from kinetree.engine import Limits, Robot
from kinetree.model import Command, Observation, Pose
from kinetree.sim import Cell
from kinetree.sim.fingers import FingeredCell

MOST_FALL_M, FALLING_S = 0.02, 1.0
HOLD_M, HOLD_S = 0.01, 0.5
"""Within that time of being told to hold, the target must rest that near to where the tool was."""


class Broken(AssertionError):
    """A promise to the robot was not kept."""


class Witness(Robot):
    """A cell that raises `Broken` if a load is dropped, the target jumps or a hold is not kept."""

    realtime = False

    def __init__(self, cell: Cell) -> None:
        self.cell, self.period_s = cell, cell.period_s
        self.tracker: Callable[[Observation], Observation] = lambda seen: seen
        """What becomes of each observation on its way to the tree."""
        self._target: Pose | None = None
        self._grip: tuple[float | None, bool] = None, False
        self._released: tuple[str, float, float] | None = None
        """The body that it was told to let go of, with its height and the time then."""
        self._hold: tuple[Pose, float] | None = None

    @property
    def t(self) -> float:
        return float(self.cell.data.time)

    def expect_hold(self, held: bool) -> None:
        """From the next command on, or no longer."""
        self._hold = (self._hold or (self.cell.tool, self.t)) if held else None

    def read(self) -> Observation:
        seen = self.cell.read()
        if self._released is not None:
            body, height_m, since = self._released
            if (fall_m := height_m - self.cell.pose_of(body).z) > MOST_FALL_M:
                raise Broken(f"{body} was let go of at {since:.2f} s, and fell {fall_m:.3f} m")
            if self.t - since > FALLING_S or (self._load() and self._grip[1]):
                self._released = None
        return self.tracker(seen)

    def send(self, command: Command) -> None:
        step_m = command.pose.distance_to(self._target or self.cell.tool)
        if step_m > Limits().speed_m_s * self.period_s + 0.001 * (self._target is None) + 1e-9:
            raise Broken(f"the target jumped by {step_m:.4f} m at {self.t:.2f} s")
        grip = self._grip if command.gripper is None else (command.gripper, command.grasp)
        if self._hold is not None:
            self._require_held(command, *self._hold, works_gripper=grip != self._grip)
        if command.gripper is not None and not command.grasp and (body := self._load()):
            self._released = self._released or (body, self.cell.pose_of(body).z, self.t)
        self._target, self._grip = command.pose, grip
        self.cell.send(command)

    def hold(self) -> None:
        self._target = None
        self._hold = self._hold and (self.cell.tool, self.t)
        self.cell.hold()

    def guide(self, on: bool) -> None:
        self._target = self._released = self._hold = None
        self.cell.guide(on)

    def _require_held(
        self, command: Command, where: Pose, since: float, *, works_gripper: bool
    ) -> None:
        away_m = command.pose.distance_to(where)
        leaving = self._target is not None and away_m > self._target.distance_to(where) + 1e-9
        late = self.t - since > HOLD_S
        pressing = late and math.hypot(*command.wrench) > 1e-6
        if works_gripper or pressing or (away_m > HOLD_M and (leaving or late)):
            raise Broken(f"told to hold at {since:.2f} s, it got {command} at {self.t:.2f} s")

    def _load(self) -> str | None:
        """The body between the fingers, while they squeeze it."""
        cell = self.cell
        if not (isinstance(cell, FingeredCell) and cell.grasping):
            return None
        touched = [
            {int(cell.model.geom_bodyid[a + b - finger]) for a, b in pairs if finger in (a, b)}
            for pairs in [cell.data.contact.geom.tolist()]
            for finger in cell.fingers
        ]
        return next((cell.model.body(body).name for body in touched[0] & touched[1] if body), None)
