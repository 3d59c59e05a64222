"""What an operator asks of a run."""

from ..model import KinetreeError, Skill


class Controls:
    """An operator's requests. Any thread may write them, and the control thread acts on them in its
    next cycle."""

    def __init__(self) -> None:
        self.paused = self.flagged = False
        self.stop_reason: str | None = None
        self.speed = 1.0
        """The share of the taught pace."""
        self.breakpoints: frozenset[int] = frozenset()
        """The ids of the skills before which the run pauses."""
        self.stepping = False
        """Whether the run pauses before every skill."""
        self.chosen: Skill | None = None
        """The skill that the operator wants next, until the control thread has put it to the
        gate."""
        self.refusal = ""
        """Why the last chosen skill was refused. Empty if it was accepted."""

    def set_speed(self, speed: float) -> None:
        if not 0 < speed <= 1:
            raise KinetreeError(
                f"A speed of {speed} is impossible. Give a share of the taught pace, above 0 and "
                "up to 1. To stand still, pause."
            )
        self.speed = float(speed)

    def take_flag(self) -> bool:
        """Whether a person has flagged a fault since this was last asked."""
        if flagged := self.flagged:
            self.flagged = False
        return flagged
