"""The root of a task's tree, which follows the gate's jumps and the operator's controls."""

from collections.abc import Iterator, Sequence

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..leaves import Cycle
from ..leaves.laps import LEFT_OVER_S
from ..leaves.leaf import RUNNING
from ..leaves.plan import Plan
from ..model.measurements.events import ROUND
from ..model.tasks.graph import END
from .composites import Series, aim_at
from .skill_tree import SkillTree


class TaskRoot(Series):
    """SUCCESS after the task's last round. FAILURE if a skill cannot recover, or on a stop.

    While paused, the root is RUNNING and ticks no child. After a pause, or after a tree around it
    has pre-empted it, it continues where it left off: starting over could drop what the robot
    carries.
    """

    def __init__(self, name: str, cycle: Cycle, children: Sequence[Behaviour]) -> None:
        super().__init__(name, cycle.gate, children)
        self._state = cycle.state
        self.ticked = False
        """Set by each tick that reaches a child, for the executor to clear."""
        self.find_skills()

    def find_skills(self) -> None:
        """Indexes the skills' subtrees by number. Call it whenever subtrees have been swapped."""
        self._skills = {n.skill.id: n for n in self.iterate() if isinstance(n, SkillTree)}

    def refill(self, children: Sequence[Behaviour]) -> None:
        """Replaces all children, after the task's graph has changed."""
        self.remove_all_children()
        self.add_children(list(children))

    def tick(self) -> Iterator[Behaviour]:
        yield from super().tick() if self._before_tick() else [self]

    def _before_tick(self) -> bool:
        """Handles a stop, a pause, a flag and a jump. Returns whether to tick the children."""
        gate, controls = self._gate, self._state.controls
        if controls.stop_reason is not None:
            self.stop(Status.INVALID)
            self.status, self.feedback_message = Status.FAILURE, controls.stop_reason
            return False
        if self.status is not RUNNING:
            self._begin()
        if controls.paused:
            return False
        self.ticked = True
        if gate.idle:
            gate.proceed()
        if controls.flagged:
            self._handle_flag()
        return gate.jump is None or self._jump()

    def stop(self, new_status: Status = Status.INVALID) -> None:
        if self.status is RUNNING and new_status is Status.INVALID:
            self._gate.suspend(torn_down=True)
        super().stop(new_status)

    def _handle_flag(self) -> None:
        """Turns a flag into an alarm, unless a running or starting skill's `Watch` will."""
        gate, state = self._gate, self._state
        entering = gate.jump is not None and not gate.jump.to_recovery
        if gate.skill and not (gate.is_running or entering) and state.controls.take_flag():
            state.anomaly(gate.skill, "flagged by the teacher", flagged=True)
            gate.recover(gate.skill)

    def _jump(self) -> bool:
        """Follows the gate's jump. False if that ends the round."""
        jump = self._gate.take_jump()
        if jump.skill_id == END:
            if jump.afresh:
                self._begin()
            else:
                self._end(Status.SUCCESS)
            return jump.afresh
        tree = self._skills[jump.skill_id]
        if aim_at(tree.recoveries if jump.to_recovery else self._start_of(tree, jump.afresh), self):
            return True
        self._state.controls.stop_reason = f"it cannot go on with {tree.name}, which was pruned"
        return self._before_tick()

    def _start_of(self, tree: SkillTree, afresh: bool) -> Behaviour:
        return tree

    def _end(self, status: Status) -> None:
        state, last = self._state, self._gate.skill
        self._gate.end_round(finished=status is Status.SUCCESS)
        rounds, done, recording = state.task.rounds, state.progress.round, state.setup.replayed
        time_left = recording is None or recording.duration_s - state.t > LEFT_OVER_S
        if status is Status.SUCCESS and rounds > 1 and done % rounds and time_left:
            of = f" of {rounds}" if isinstance(rounds, int) else ""
            state.report("decision", last or state.task.flow[-1], f"round {done + 1}{of}", ROUND)
            self._begin()
        else:
            self.stop(status)


class Repertoire(TaskRoot):
    """The root of an unordered task, which ticks `Plan` and the skill that it chose in turn."""

    def __init__(self, name: str, cycle: Cycle, skills: Sequence[SkillTree]) -> None:
        self._plan = Plan(cycle)
        super().__init__(name, cycle, [self._plan, *skills])

    def _start_of(self, tree: SkillTree, afresh: bool) -> Behaviour:
        """The node to jump to. A recovery or a retry may outdate the plan, so it plans again."""
        if not afresh or tree.parent is not self:
            return tree
        self._gate.forget_entry()
        return self._plan

    def _after(self, child: Behaviour) -> Behaviour | None:
        if child is not self._plan:
            return self._plan if isinstance(child, SkillTree) else super()._after(child)
        return None if self._plan.chosen is None else self._skills[self._plan.chosen]
