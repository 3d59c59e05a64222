"""A user's own py_trees behaviour, as a step of a task."""

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Failure
from py_trees.common import Status
from py_trees.decorators import Decorator

from ..model import KinetreeError, Skill
from ..model.skills.written import BehaviourStep
from ..runtime.cycle import Cycle


class UserStep(Decorator):
    """Returns the status of the user's behaviour. A FAILURE raises an alarm, as in any skill."""

    def __init__(self, cycle: Cycle, skill: Skill, step: BehaviourStep) -> None:
        super().__init__("your own", _make_behaviour(cycle, skill, step))
        self._cycle, self._skill = cycle, skill

    def update(self) -> Status:
        child, gate = self.decorated, self._cycle.gate
        if child.status is Status.RUNNING or not gate.is_running:
            return Status.RUNNING
        if child.status is Status.SUCCESS:
            gate.finish(self._skill)
        else:
            why = f"{child.name} failed: {child.feedback_message}".removesuffix(": ")
            self._cycle.state.anomaly(self._skill, why, diagnosed=True)
            gate.fail(self._skill)
        return child.status


def _make_behaviour(cycle: Cycle, skill: Skill, step: BehaviourStep) -> Behaviour:
    """The user's behaviour for `step`.

    If none was given, a placeholder stands in: a tree that is only displayed needs just the name.
    """
    given = cycle.state.setup.behaviours.get(step.name, Failure(step.name))
    if isinstance(given, Behaviour):
        if isinstance(given.parent, UserStep) and given.parent._skill.id != skill.id:
            raise KinetreeError(
                f"{step.name} is used in two steps. Give its class, not an instance."
            )
        return given
    try:
        made = given(cycle, **step.arguments)
    except TypeError as error:
        raise KinetreeError(
            f"{skill.name}: {step.name} cannot be made ({error}). It is given the cycle, and "
            "then what stands under `with`."
        ) from None
    if not isinstance(made, Behaviour):
        raise KinetreeError(
            f"{skill.name}: {step.name} gave {made!r}. Return a py_trees behaviour."
        )
    return made
