"""What the executor needs of a robot."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any

from msgspec.structs import replace

from ..model import Command, Observation, RobotError
from ..model.measurements.scenery import RobotKind, Scenery, Scenic


class Robot(ABC):
    """A Cartesian impedance controller with its sensors. Subclass it to drive your own."""

    period_s = 0.01
    realtime = True
    """Whether the wall clock paces the cycles. If not, `read` or `send` advances the robot's."""
    driven = True
    """False if commands have no effect, as in a replay."""
    simulated = False
    """True if nothing physical moves. The page warns of a real robot unless this says otherwise."""
    dry = False
    """True if the robot touches nothing, so that a missing wrench is not an error."""
    yields_after_s = 0.0
    """How long a stiff arm takes to begin giving way to an impact. A wrench may exceed its limit
    that much longer: a hold would arrive no sooner, and would leave the tool pressed in."""
    outputs: Collection[str] = ()
    """The names that `set_output` takes."""
    workcell: Mapping[str, Any] | None = None
    """The robot's own description of its surroundings, for runs that are given none."""

    @abstractmethod
    def read(self) -> Observation:
        """The latest measurements, without waiting.

        Raise `RobotError` if the robot is lost. Raise `Halt`, here or in `send`, to end the run for
        any other reason.
        """

    @abstractmethod
    def send(self, command: Command) -> None:
        """Passes a command to the controller. It is called once per cycle."""

    @abstractmethod
    def hold(self) -> None:
        """Stays at the present pose with no wrench overlay. The gripper keeps what it holds.

        If `read` or `send` hangs, this is called from another thread meanwhile.
        """

    def set_output(self, name: str, value: float) -> None:
        """Sets one of `outputs`, such as a machine's start signal, without waiting."""
        raise RobotError(f"{type(self).__name__} has no output {name}. Give it `set_output`.")

    def guide(self, on: bool) -> None:
        """Lets a person move the tool by hand, or ends that and holds. A simulator needs none of
        its own, since its teacher steps it."""
        if not self.simulated:
            raise RobotError(f"{type(self).__name__} cannot be guided by hand. Give it `guide`.")
        if not on:
            self.hold()


def scenery_of(robot: Robot) -> Scenery:
    """The kind of robot and, if it can tell, what its scene looks like."""
    kind: RobotKind = "dry" if robot.dry else "simulated" if robot.simulated else "real"
    own = robot.scenery() if isinstance(robot, Scenic) else Scenery(0.0, kind)
    return replace(own, robot=kind if robot.driven else "replayed")
