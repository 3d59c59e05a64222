"""The subtree of one skill."""

from collections.abc import Sequence

from py_trees import composites
from py_trees.behaviour import Behaviour

from ..leaves import (
    AskTeacher,
    Cycle,
    Diagnosed,
    Insert,
    Move,
    Reached,
    Ready,
    Rejoin,
    Retry,
    Settle,
    Touched,
    Watch,
)
from ..leaves.reuse_answer import ReuseAnswer
from ..leaves.switch import Switch, alternatives
from ..leaves.user_step import UserStep
from ..model import Skill, Task
from ..model.tasks.task import Edge
from ..motions.behaviour import BehaviourMotion
from ..runtime.preconditions import does_work
from .composites import FirstOf, Series, Together


class SkillTree(FirstOf):
    """Runs a skill or, if it fails, a recovery, a retry, a switch or a question to the teacher."""

    def __init__(self, cycle: Cycle, task: Task, skill: Skill, inherited: Sequence[Edge]) -> None:
        """For a skill of a recovery, `inherited` has the retries of the skill that failed."""
        self.skill, self.inherited, self._cycle = skill, inherited, cycle
        self._taught = self._answers(task, skill)
        self._retries = [edge for edge in self._taught if edge.kind == "retry"]
        branches = {"recovery": self._recovery, "retry": self._retry}
        reuse = ReuseAnswer(cycle, skill)
        reusing = [reuse, Settle(cycle), Retry(cycle, skill, lambda: reuse.targets)]
        recoveries = [
            *(
                branches[answer](task, kind)
                for answer, kind in dict.fromkeys((e.kind, e.anomaly) for e in self._taught)
            ),
            composites.Sequence("as taught elsewhere", memory=True, children=reusing),
            *[Switch(cycle, skill)] * bool(alternatives(task, skill)),
            AskTeacher(cycle, skill),
        ]
        self.answers = recoveries[: len({(e.kind, e.anomaly) for e in self._taught})]
        """The branches of the recoveries and retries that were taught, here or further up."""
        self.recoveries = composites.Selector("recover", memory=True, children=recoveries)
        run = Series("if ready", cycle.gate, [Ready(cycle, skill), self._running(task)])
        super().__init__(skill.name, [run, self.recoveries])

    def is_outdated(self, task: Task) -> bool:
        """Whether the skill, its recoveries or its retries differ in this revision of the task."""
        skill = task.skill(self.skill.id)
        return skill is not self.skill or self._answers(task, skill) != self._taught

    def _answers(self, task: Task, skill: Skill) -> list[Edge]:
        """The skill's recoveries and retries in the order to try, then the inherited retries."""
        own = task.answers(skill)
        retried = {edge.anomaly for edge in own if edge.kind == "retry"}
        return own + [edge for edge in self.inherited if edge.anomaly not in retried]

    def _running(self, task: Task) -> Behaviour:
        cycle, skill = self._cycle, self.skill
        leaves: list[Behaviour] = [Watch(cycle, skill)]
        following = [each for each in task.following(skill) if each.motion.fixed_path]
        if isinstance(skill.motion, BehaviourMotion):
            leaves.append(UserStep(cycle, skill, skill.motion.step))
        elif skill.motion.guarded:
            leaves += [Move(cycle, skill), Touched(cycle, skill)]
        elif skill.motion.inserts:
            leaves.append(Insert(cycle, skill, following))
        elif task.has_pose:
            leaves += [Move(cycle, skill), Reached(cycle, skill, following)]
        return Together("run", leaves)

    def _recovery(self, task: Task, kind: str) -> Behaviour:
        edge = next(e for e in self._taught if (e.kind, e.anomaly) == ("recovery", kind))
        cycle, skills = self._cycle, task.chain(task.skill(edge.target))
        steps = [
            Diagnosed(cycle, self.skill, kind, "recovery"),
            Settle(cycle),
            *(SkillTree(cycle, task, skill, self._retries) for skill in skills),
            Rejoin(cycle, self.skill, vouched=any(map(does_work, skills))),
        ]
        return Series(kind, cycle.gate, steps)

    def _retry(self, task: Task, kind: str) -> Behaviour:
        cycle = self._cycle
        targets = [task.skill(edge.target) for edge in self._retries if edge.anomaly == kind]
        diagnosed = Diagnosed(cycle, self.skill, kind, "retry")
        steps = [diagnosed, Settle(cycle), Retry(cycle, self.skill, targets)]
        return composites.Sequence(kind, memory=True, children=steps)
