"""Commands typed during a run: pausing, stepping, breakpoints and the speed."""

from ..engine import Executor
from ..model import KinetreeError
from .output import tell

HELP = (
    "Type a letter and Enter: p pauses, c continues, s runs one skill, b SKILL sets or clears a "
    "breakpoint, g SKILL goes to a skill, v 0.5 sets the speed. Enter alone flags a fault."
)


class Keys:
    """Carries out the commands typed during a run, and says where the run has paused."""

    def __init__(self) -> None:
        self._last_reported: tuple[bool, str | None] = (False, None)
        self._jump_pending = False

    def obey(self, executor: Executor, line: str) -> None:
        """Carries out one typed line.

        An unknown line flags a fault, since whoever hits the keys in haste means that. While the
        run is paused, it prints the help instead.
        """
        try:
            match line.strip().split(maxsplit=1):
                case ["p"]:
                    executor.pause()
                case ["c"]:
                    executor.resume()
                case ["s"]:
                    executor.step()
                case ["b", skill]:
                    executor.breakpoints = {executor.task.skill(skill).name} ^ {
                        *executor.breakpoints
                    }
                    tell(f"Breakpoints: {', '.join(executor.breakpoints) or 'none'}.")
                case ["g", skill]:
                    executor.go_to(skill)
                    self._jump_pending = True
                case ["v", speed]:
                    executor.speed = float(speed)
                case _ if executor.paused:
                    tell(HELP)
                case _:
                    executor.flag()
        except KinetreeError as error:
            tell(str(error), "yellow")
        except ValueError:
            tell("Give the speed as a number, as in v 0.5.", "yellow")

    def report(self, executor: Executor) -> None:
        """Says, once each, that a jump to a skill was refused or that the run has paused."""
        if self._jump_pending and (refusal := executor.refusal) is not None:
            self._jump_pending = False
            if refusal:
                tell(f"Refused: {refusal}.", "yellow")
        now = (True, executor.next_skill) if executor.paused else (False, None)
        if now != self._last_reported and executor.paused:
            tell(f"Paused{f'. Next: {now[1]}' if now[1] else ''}.", "bold")
            if not self._last_reported[0]:
                tell(HELP)
        self._last_reported = now
