"""What a leaf sees of the robot, and how it commands it."""

from ..model import Command, Observation
from ..model.measurements.events import Event
from .attempt import Attempt
from .gate import Gate
from .state import RunState, Setup


class Cycle:
    """One control cycle. Leaves read `observation` and may set `command`; they never talk to the
    robot.

    `state` and `gate` are for kinetree's own leaves.
    """

    def __init__(self, *, driven: bool = True, setup: Setup | None = None) -> None:
        self.command: Command | None = None
        """What to send this cycle. If no leaf sets it, the robot stays where it is."""
        self.outputs: dict[str, float] = {}
        """The robot's outputs to set after this tick."""
        self.state = RunState(setup or Setup(), driven=driven)
        self.gate = Gate(self.state)

    def begin(self, observation: Observation) -> None:
        """Opens a cycle. The executor calls it once before each tick."""
        self.command = None
        self.state.advance(observation)
        if revised := self.state.perception.revised:
            self.gate.reconsider(revised)
            revised.clear()
        if (attempt := self.gate.attempt) is not None and not attempt.over:
            if self.gate.aim is not None:
                self.gate.aim.update()
            attempt.locate(observation)
            if attempt.skill.surfaces is not None and observation.wrench is not None:
                force = self.state.alarms.tare.wrench[:3].tolist()
                attempt.feel(observation.pose, force, self.state.dt_s)

    @property
    def observation(self) -> Observation:
        """This cycle's observation, without the objects whose poses cannot be trusted now."""
        return self.state.observation

    @property
    def t(self) -> float:
        """Seconds since the first observation."""
        return self.state.t

    @property
    def dt_s(self) -> float:
        """Seconds since the previous observation: no more than usual after a stall or a jump of the
        clock, and 0 just after an interruption."""
        return self.state.dt_s

    @property
    def speed(self) -> float:
        """The share of its usual pace that a motion should keep."""
        return self.state.controls.speed

    @property
    def sent(self) -> Command:
        """The last command that went out. A motion that starts from it never makes a jump."""
        return self.state.sent

    @property
    def alarm(self) -> Event | None:
        """Why the present skill failed."""
        return self.state.alarms.alarm

    @property
    def attempt(self) -> Attempt | None:
        """The pass through the present skill, or the last one."""
        return self.gate.attempt
