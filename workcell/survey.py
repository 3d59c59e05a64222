"""Goes through the skills ahead in thought, to find their routes and what bars them."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import Observation, Pose, Skill
from ..model.channels import ZERO
from ..model.frozen import Array
from ..model.objects.frame import heading_rad
from ..model.skills.kinds import Context
from ..runtime.casting import binding_for
from ..runtime.preconditions import Entry
from ..runtime.state import RunState
from .description import Workcell
from .passing import Barred, Passage, Passer
from .rerouting import rerouted, timed
from .ways import Way


class Route(NamedTuple):
    """What was found for one skill."""

    start: Pose
    passages: list[Passage]
    detour: Skill | None
    """The skill as it must be run, if not as it was taught."""

    @property
    def around(self) -> str:
        return ", ".join(dict.fromkeys(each.around for each in self.passages if each.around))


class Survey:
    """One pass in thought through the skills from an entry on. It changes nothing of the run.

    It ends where the rest depends on what happens: at a fork, a touch, a user's behaviour, or the
    end of a lap. `sides` are the headings to take symmetric objects by, in rad.
    """

    def __init__(
        self, state: RunState, workcell: Workcell, joints: Array | None, sides: dict[str, float]
    ) -> None:
        self._state, self._workcell, self.anchors = state, workcell, copy.deepcopy(state.anchors)
        self._passer = Passer(workcell, state.setup.limits, state.task.down, joints)
        self.anchors.sides, self._tool, self._is_displaced = sides, state.observation.pose, False
        self.moved = set[str]()
        """The objects that the skills so far move."""
        self.symmetric: dict[str, tuple[int, float]] = {}
        """For each symmetric object that is yet to be gripped, its sides and the heading taken."""

    def routes(self, entry: Entry) -> dict[int, Route]:
        """The route of each skill by its id. Raises `Barred` at the first that has none."""
        task, found = self._state.task, dict[int, Route]()
        loop, chain = task.roles_of(entry.skill).loop, [entry.skill]
        for skill in () if task.unordered else task.chain(entry.skill)[1:]:
            if (
                task.roles_of(skill).loop != loop
                or chain[-1].motion.guarded
                or chain[-1].motion.roams
            ):
                break
            chain.append(skill)
        for before, skill, after in zip(
            [entry.skill, *chain], chain, [*chain[1:], None], strict=False
        ):
            try:
                self._cast(skill, before)
                if not all(map(self.anchors.has_pose_of, skill.objects)):
                    break
                found[skill.id] = self._route(Entry(skill, "next") if found else entry, after)
            except Barred as error:
                raise Barred(f"{skill.name} cannot be done: {error}" if found else error) from None
            if skill.effect is not None:
                self.anchors.stock.apply(skill.effect)
        return found

    def _cast(self, skill: Skill, before: Skill) -> None:
        roles = self._state.task.roles_of(skill)
        if roles.step != self._state.task.roles_of(before).step:
            if isinstance(found := binding_for(self._state, roles, self.anchors), str):
                raise Barred(found)
            self.anchors.recast(found[0])

    def _route(self, entry: Entry, following: Skill | None) -> Route:
        skill, start, way, anchors = entry.skill, self._tool, self._way(entry), self.anchors
        points = np.column_stack([way.states, np.arange(len(way.states))])
        # The rows before an entry midway are kept, as its time along the path counts them.
        parts, passages, last = (
            [points[0 if entry.progress_s else way.first : way.first + 1]],
            [],
            way.first,
        )
        self.moved |= {anchors.binding.real_name(each.object) for each in skill.object_effects}
        own = {anchors.binding.real_name(name).partition("/")[0] for name in skill.objects}
        for stretch in way.stretches(self._state.task.down):
            self._arrive(self._tool, stretch.grasp)
            scene, last = self._workcell.scene(anchors), stretch.last
            self.moved |= {each.name for each in scene.moving}
            hands_over = (
                skill.motion.fixed_path and last == len(points) - 1 and self._begins_free(following)
            )
            found = self._passer.through(
                way, stretch, scene, own | self.moved, may_end_elsewhere=hands_over
            )
            taught = points[stretch.first : last + 1]
            parts.append(
                (taught if found.rows is None else timed(way, found.poses[:, :3], found.rows))[1:]
            )
            passages.append(found)
            self._arrive(Pose(*found.poses[-1].tolist()), None)
        is_changed = self._is_displaced or any(each.rows is not None for each in passages)
        self._is_displaced = any(each.ends_elsewhere for each in passages)
        if not is_changed:
            return Route(start, passages, None)
        points = np.vstack([*parts, points[last + 1 :]])
        return Route(start, passages, rerouted(way, points, ends_elsewhere=self._is_displaced))

    def _way(self, entry: Entry) -> Way:
        state, anchors, skill = self._state, self.anchors, entry.skill
        frame, origin = skill.frame, anchors.origin(skill.frame)
        if frame.symmetry and frame.object and not anchors.holding:
            self.symmetric.setdefault(frame.object, (frame.symmetry[0], heading_rad(origin)))
        ran = state.progress.ran(skill, entry.progress_s, resumes=entry.why == "resume")
        if ran is None:
            situation = anchors.situation(
                Observation(0.0, self._tool, grasp=float(anchors.holding))
            )
            context = Context(situation, self._tool, ZERO, origin, state.task, state.setup.goals)
            ran = skill.motion.plan(skill, state.completed(context, anchors)).skill
        return Way.of(ran, entry.origin or anchors.origin(ran.frame), self._tool, entry.progress_s)

    def _begins_free(self, skill: Skill | None) -> bool:
        """Whether a learned skill would reach its own end from another start."""
        if (
            self._workcell.is_guessed
            or skill is None
            or skill.frame.from_tool
            or not skill.motion.fixed_path
        ):
            return False
        way = Way(skill, self.anchors.origin(skill.frame), 0, skill.path.states)
        first = next(way.stretches(self._state.task.down))
        length_m = math.dist(way.states[0, :3], way.states[first.last, :3])
        return first.is_free and length_m > 2 * self._workcell.margin_m

    def _arrive(self, tool: Pose, grasp: bool | None) -> None:
        """Takes the tool to be at a pose, with its gripper closed, opened or as it was."""
        self._tool, holds = tool, self.anchors.holding if grasp is None else grasp
        self.anchors.update(Observation(0.0, tool, grasp=float(holds)))


def surveys(
    state: RunState, workcell: Workcell, joints: Array | None, entry: Entry
) -> Iterator[Survey]:
    """A survey of the task as it would go, then one for each other side of a symmetric object."""
    is_committed = state.anchors.holding or entry.why == "resume"
    yield (
        first := Survey(state, workcell, joints, dict(state.anchors.sides) if is_committed else {})
    )
    for name, (count, heading) in first.symmetric.items():
        for turns in (1, -1, 2)[: count - 1]:
            yield Survey(state, workcell, joints, {name: heading + turns * math.tau / count})
