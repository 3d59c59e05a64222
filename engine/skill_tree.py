"""The subtree of one skill."""

from collections.abc import Iterator, Sequence

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Selector

from ..leaves import (
    AskTeacher,
    Cycle,
    Diagnosed,
    Move,
    Reached,
    Ready,
    Rejoin,
    Retry,
    Settle,
    Touched,
    Watch,
)
from ..leaves.leaf import RUNNING
from ..leaves.reuse_answer import ReuseAnswer
from ..leaves.switch import Switch, alternatives
from ..leaves.user_step import UserStep
from ..model import Skill, Task
from ..model.task import Edge
from ..motions.behaviour import BehaviourMotion
from ..runtime.preconditions import does_work
from .composites import Series, Together


class SkillTree(Selector):
    """Runs a skill or, if it fails, a recovery, a retry, a switch or a question to the teacher."""

    def __init__(self, cycle: Cycle, task: Task, skill: Skill, inherited: Sequence[Edge]) -> None:
        """For a skill of a recovery, `inherited` has the retries of the skill that failed."""
        self.skill, self.inherited, self._cycle = skill, inherited, cycle
        self._recoveries, self._retries = self._answers(task, skill)
        kinds = dict.fromkeys(edge.anomaly for edge in self._retries)
        reuse = ReuseAnswer(cycle, skill)
        reusing = [reuse, Settle(cycle), Retry(cycle, skill, lambda: reuse.targets)]
        recoveries = [
            *(self._recovery(task, edge) for edge in self._recoveries),
            *(self._retry(task, kind) for kind in kinds),
            Series("as taught elsewhere", cycle.gate, reusing),
            *[Switch(cycle, skill)] * bool(alternatives(task, skill)),
            AskTeacher(cycle, skill),
        ]
        self.recoveries = Selector("recover", memory=True, children=recoveries)
        self._run = Series("if ready", cycle.gate, [Ready(cycle, skill), self._running(task)])
        super().__init__(skill.name, memory=True, children=[self._run, self.recoveries])

    def tick(self) -> Iterator[Behaviour]:
        """Ticks as py_trees' selector does, but faster while the skill runs."""
        if self.status is RUNNING and self.current_child is self._run:
            yield from self._run.tick()
            if (status := self._run.status) is not Status.FAILURE:
                if status is not RUNNING:
                    self.stop(status)
                yield self
                return
            yield from self.recoveries.tick()
            self.current_child = self.recoveries
            if self.recoveries.status is not RUNNING:
                self.stop(self.recoveries.status)
            yield self
        else:
            yield from super().tick()

    def is_outdated(self, task: Task) -> bool:
        """Whether the skill, its recoveries or its retries differ in this revision of the task."""
        skill = task.skill(self.skill.id)
        answers = self._answers(task, skill)
        return skill is not self.skill or answers != (self._recoveries, self._retries)

    def _answers(self, task: Task, skill: Skill) -> tuple[list[Edge], list[Edge]]:
        """The skill's recoveries, and its retries with the inherited ones for other kinds."""
        own = task.answers(skill, "retry")
        others = [e for e in self.inherited if all(e.anomaly != each.anomaly for each in own)]
        return task.answers(skill, "recovery"), own + others

    def _running(self, task: Task) -> Behaviour:
        cycle, skill = self._cycle, self.skill
        leaves: list[Behaviour] = [Watch(cycle, skill)]
        if isinstance(skill.motion, BehaviourMotion):
            leaves.append(UserStep(cycle, skill, skill.motion.step))
        elif skill.motion.guarded:
            leaves += [Move(cycle, skill), Touched(cycle, skill)]
        elif task.has_pose:
            following = [each for each in task.following(skill) if each.motion.fixed_path]
            leaves += [Move(cycle, skill), Reached(cycle, skill, following)]
        return Together("run", leaves)

    def _recovery(self, task: Task, edge: Edge) -> Behaviour:
        cycle, skills = self._cycle, task.chain(task.skill(edge.target))
        steps = [
            Diagnosed(cycle, self.skill, edge.anomaly, "recovery"),
            Settle(cycle),
            *(SkillTree(cycle, task, skill, self._retries) for skill in skills),
            Rejoin(cycle, self.skill, vouched=any(map(does_work, skills))),
        ]
        return Series(edge.anomaly, cycle.gate, steps)

    def _retry(self, task: Task, kind: str) -> Behaviour:
        cycle = self._cycle
        targets = [task.skill(edge.target) for edge in self._retries if edge.anomaly == kind]
        diagnosed = Diagnosed(cycle, self.skill, kind, "retry")
        return Series(
            kind, cycle.gate, [diagnosed, Settle(cycle), Retry(cycle, self.skill, targets)]
        )
