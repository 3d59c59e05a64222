"""A behaviour of the user's, as a step of a task."""

from collections.abc import Callable

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Failure
from py_trees.common import Status
from py_trees.decorators import Decorator

from ..model import KinetreeError, Skill
from ..model.written import OwnMotion
from .cycle import Cycle

Factory = Callable[..., Behaviour]
"""Called with the cycle, and then with the step's arguments by name. A `Leaf` subclass is one."""


class Own(Decorator):
    """Returns what its child does. A FAILURE raises an alarm, like that of any other skill."""

    def __init__(self, cycle: Cycle, skill: Skill, motion: OwnMotion) -> None:
        super().__init__("your own", _made(cycle, skill, motion))
        self._cycle, self._skill = cycle, skill

    def initialise(self) -> None:
        self._attempt = self._cycle.enter(self._skill)

    def update(self) -> Status:
        child = self.decorated
        if child.status is Status.RUNNING or self._attempt.over:
            return Status.RUNNING
        if child.status is Status.SUCCESS:
            self._cycle.finish(self._skill)
        else:
            why = f"{child.name} failed: {child.feedback_message}".removesuffix(": ")
            self._cycle.sound_alarm(self._skill, why, ())
        return child.status


def _made(cycle: Cycle, skill: Skill, motion: OwnMotion) -> Behaviour:
    """A tree that is only shown needs no more than the name."""
    given = cycle.behaviours.get(motion.name, Failure(motion.name))
    if isinstance(given, Behaviour):
        if (
            given.parent is not None
            and isinstance(given.parent, Own)
            and given.parent._skill.id != skill.id
        ):
            raise KinetreeError(
                f"{motion.name} is used in two steps. Give its class, not an instance."
            )
        return given
    try:
        made = given(cycle, **motion.arguments)
    except TypeError as error:
        raise KinetreeError(
            f"{skill.name}: {motion.name} cannot be made ({error}). It is given the cycle, and "
            "then what stands under `with`."
        ) from None
    if not isinstance(made, Behaviour):
        raise KinetreeError(
            f"{skill.name}: {motion.name} gave {made!r}. Return a py_trees behaviour."
        )
    return made
