"""The robot's side of a story: what it was told to do, and what physically came of that."""

import math
import threading
from collections.abc import Callable

from kinetree.engine import Limits, Robot
from kinetree.engine.guard import IMPACT_S
from kinetree.model import Command, Observation, Pose
from kinetree.sim import Cell
from kinetree.sim.fingers import FingeredCell

LIMITS = Limits()
MOST_FALL_M, FALLING_S = 0.02, 1.0
HOLD_M, HOLD_S = 0.01, 0.5
"""Within that time of being told to hold, the target must rest that near to where the tool was."""
LUNGE_M_S, RELEASED_S = 0.15, 0.3
"""For that time after a protective stop, the tool may be only that much faster than it was before,
and than its target moves. If it has not yet moved in this run, only the speed limit holds."""
LATENCY_S = 0.04
"""From a true force to the command that knows of it: the sensor's filter, and a cycle each way."""
BRAKED_INERTIA = 1e3
"""Of each joint in a protective stop, in kg or kg m². Its velocity is also reset in every cycle."""


class Broken(AssertionError):
    """A promise to the robot was not kept."""


class Witness(Robot):
    """A cell that raises `Broken` if a load is dropped, the target jumps, a hold is not kept, the
    tool lunges, or it is still commanded after pressing beyond the limit for too long."""

    realtime = False

    def __init__(self, cell: Cell) -> None:
        self.cell, self.period_s, self.yields_after_s = cell, cell.period_s, cell.yields_after_s
        self.tracker: Callable[[Observation], Observation] = lambda seen: seen
        """What becomes of each observation on its way to the tree."""
        self._target: Pose | None = None
        self._grip: tuple[float | None, bool] = None, False
        self._released: tuple[str, float, float] | None = None
        """The body that it was told to let go of, with its height and the time then."""
        self._hold: tuple[Pose, float] | None = None
        self.skipped = 0
        """How many of the cell's cycles pass unread before each reading."""
        self.blind_s = 0.0
        """How much longer a force may go unnoticed now, as the sensor is dead."""
        self.held = threading.Event()
        self._guided, self._overloaded_s = False, 0.0
        self._braked_until, self._gentle_until, self._gentle_m_s = -math.inf, -math.inf, 0.0
        self._armatures = cell.model.dof_armature[: 7 if cell.arm else 6].copy()
        self._target_m_s = 0.0
        self.moved_m = 0.0
        """How far the tool has been commanded along since this was last reset."""
        self._position: list[float] | None = None

    @property
    def t(self) -> float:
        return float(self.cell.data.time)

    def expect_hold(self, held: bool) -> None:
        """From the next command on, or no longer."""
        self._hold = (self._hold or (self.cell.tool, self.t)) if held else None

    def begin_run(self) -> None:
        """A run knows nothing of the last, and may begin with its target where the tool is."""
        self._target, self.moved_m = None, 0.0

    def brake(self, seconds: float) -> None:
        """A protective stop: the joints stand still, and the driver goes on as if they did not."""
        self._braked_until, self._gentle_m_s = self.t + seconds, math.hypot(*self.cell.twist[:3])
        self.cell.model.dof_armature[: len(self._armatures)] = BRAKED_INERTIA

    def read(self) -> Observation:
        for _ in range(self.skipped):
            self._step()
        return self.tracker(self._step())

    def _step(self) -> Observation:
        if self.t < self._braked_until:
            self.cell.data.qvel[: len(self._armatures)] = 0.0
        elif self._braked_until > 0:
            self._release()
        seen = self.cell.read()
        self._require_gentle()
        if self._released is not None:
            body, height_m, since = self._released
            if (fall_m := height_m - self.cell.pose_of(body).z) > MOST_FALL_M:
                raise Broken(f"{body} was let go of at {since:.2f} s, and fell {fall_m:.3f} m")
            if self.t - since > FALLING_S or (self._load() and self._grip[1]):
                self._released = None
        return seen

    def send(self, command: Command) -> None:
        step_m = command.pose.distance_to(self._target or self.cell.tool)
        gap_s = self.period_s * (1 + self.skipped)
        self._target_m_s = max(step_m / gap_s * (self._braked_until < 0), 0.9 * self._target_m_s)
        if self._overloaded_s > IMPACT_S + self.yields_after_s + self.blind_s + LATENCY_S + gap_s:
            raise Broken(
                f"it pressed beyond the limit for {self._overloaded_s:.2f} s, at {self.t:.2f} s"
            )
        if step_m > LIMITS.speed_m_s * gap_s + 0.001 * (self._target is None) + 1e-9:
            raise Broken(f"the target jumped by {step_m:.4f} m at {self.t:.2f} s")
        grip = self._grip if command.gripper is None else (command.gripper, command.grasp)
        if self._hold is not None:
            self._require_held(command, *self._hold, works_gripper=grip != self._grip)
        if command.gripper is not None and not command.grasp and (body := self._load()):
            self._released = self._released or (body, self.cell.pose_of(body).z, self.t)
        self._target, self._grip = command.pose, grip
        if self.t < self._braked_until - gap_s and not self.cell.arm:
            # Inertia alone would pass some of the drive's force on to a part that is gripped.
            command = Command(self.cell.tool, gripper=command.gripper, grasp=command.grasp)
        self.cell.send(command)

    def hold(self) -> None:
        self._target, self._position, self._overloaded_s = None, None, 0.0
        self._hold = self._hold and (self.cell.tool, self.t)
        self.cell.hold()
        self.held.set()

    def guide(self, on: bool) -> None:
        self._target = self._released = self._hold = None
        self._release()
        self._guided, self._gentle_until, self._position = on, -math.inf, None
        self.cell.guide(on)

    def _release(self) -> None:
        self.cell.model.dof_armature[: len(self._armatures)] = self._armatures
        self._braked_until, self._gentle_until = (
            -math.inf,
            self.t + RELEASED_S * (self.moved_m > 0.005),
        )

    def _require_gentle(self) -> None:
        """Judges the tool's true speed, and times its true force."""
        cell, most_n, most_m_s = self.cell, LIMITS.measured_force_n, LIMITS.speed_m_s
        before, self._position = self._position, cell.hand.xpos.tolist()
        if self._guided or before is None:
            return
        self.moved_m += math.dist(before, self._position) * (self._target is not None)
        # The sensor's raw value is far quicker to come by than the true load.
        pressed = math.hypot(*cell.data.sensordata[:3].tolist()) > most_n / 2
        overloaded = pressed and math.hypot(*cell.load[:3]) > most_n
        self._overloaded_s = self._overloaded_s + self.period_s if overloaded else 0.0
        if self.t < self._gentle_until and not cell.hand.xfrc_applied.any():
            most_m_s = min(max(self._gentle_m_s, self._target_m_s) + LUNGE_M_S, most_m_s)
        if (speed_m_s := math.dist(before, self._position) / self.period_s) > most_m_s:
            raise Broken(f"the tool lunged at {speed_m_s:.2f} m/s, at {self.t:.2f} s")

    def _require_held(
        self, command: Command, where: Pose, since: float, *, works_gripper: bool
    ) -> None:
        away_m = command.pose.distance_to(where)
        leaving = self._target is not None and away_m > self._target.distance_to(where) + 1e-9
        late = self.t - since > HOLD_S
        *sideways_n, lift_n = self.cell.tool.rotated(command.wrench[:3])
        pressing = late and not (
            math.hypot(*sideways_n) < 0.1 and -0.1 < lift_n <= self._weight_n()
        )
        if works_gripper or pressing or (away_m > HOLD_M and (leaving or late)):
            raise Broken(f"told to hold at {since:.2f} s, it got {command} at {self.t:.2f} s")

    def _weight_n(self) -> float:
        """What may be lifted in a hold: the weight of the load, as well as a sensor knows it."""
        body = self._load()
        return 1.0 + 9.81 * float(self.cell.model.body(body).subtreemass[0]) if body else 0.1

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
