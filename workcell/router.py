"""Keeps a run's routes up to date: surveys between ticks, and watches what moves."""

import numpy as np

from ..model import Pose, RobotError
from ..model.frozen import Array
from ..model.measurements.scenery import Fixture
from ..model.skills.kinds import Plan
from ..runtime.cycle import Cycle
from ..runtime.preconditions import Entry
from ..runtime.trail import gap_m
from .clearance import Clearance
from .description import Workcell
from .passing import Barred
from .shapes import BASE, TOOL, Scene, Solid, as_fixture
from .survey import Route, surveys
from .ways import spaced

WATCH_S = 0.05
"""How often tracked objects are compared with where they were surveyed."""
MOVED_SHARE = 0.4
"""An object has moved once it is this share of the margin from there."""
OFF_ROUTE_M = 0.03
"""A skill that begins this far from where it was expected to is surveyed again."""


class Router:
    """Answers the gate from the last survey. The executor makes a new one when it `is_due`."""

    def __init__(self, workcell: Workcell, cycle: Cycle) -> None:
        self._workcell, self._gate, self._state = workcell, cycle.gate, cycle.state
        self._routes: dict[int, Route] = {}
        self._running: Route | None = None
        self._wanted: Entry | None = None
        self._surveyed: int | None = None
        """The skill that the last survey began with, until it is entered."""
        self._barred: str | None = None
        self._lying: dict[str, Pose] = {}
        """Where each object lay then, but for those that the task moves."""
        self._own, self._watched_at, self._lap = set[str](), 0.0, (0, 0)
        self._joints: Array | None = None

    @property
    def fixtures(self) -> list[Fixture]:
        """The shapes to draw: those that were described, and none that were guessed."""
        return [] if self._workcell.is_guessed else [*map(as_fixture, self._workcell.shapes)]

    def is_ready(self, entry: Entry) -> bool:
        state, skill = self._state, entry.skill
        route = (
            self._routes.get(skill.id) if self._lap == (state.progress.round, state.laps) else None
        )
        holds = (
            route is not None
            and entry.why == "next"
            and gap_m(route.start, state.observation.pose) < OFF_ROUTE_M + skill.path.radii_m[0]
            and (route.detour is None or skill.motion.fixed_path)
        )
        self._wanted = None if holds or self._surveyed == skill.id else entry
        return self._wanted is None

    def routed(self, plan: Plan) -> tuple[Plan, str] | str:
        route, barred = self._routes.pop(plan.skill.id, None), self._barred
        self._running, self._surveyed, self._barred = route, None, None
        if barred or route is None or route.detour is None:
            return barred or (plan, "")
        return plan._replace(skill=route.detour), f"clear of {route.around or 'what is in the way'}"

    def blocker(self, poses: list[Pose]) -> str | None:
        if self._workcell.is_guessed or len(poses) < 2:
            return None
        scene = self._workcell.scene(self._state.anchors)
        clearance = Clearance(
            scene, poses[0], poses[-1], self._workcell.margin_m, self._own, touches=True
        )
        found = filter(None, map(clearance.blocker, spaced(np.array(poses), 0.015)[0].tolist()))
        return next((other for _, other in found), None)

    def is_due(self) -> bool:
        """Whether the robot must be held for `survey`: a skill waits for it, or something has moved
        into the way of the running one. That one is then interrupted."""
        state = self._state
        if self._wanted is not None:
            return True
        if state.t - self._watched_at < WATCH_S or not self._gate.is_running or self._gate.idle:
            return False
        self._watched_at, moved = state.t, self._moved()
        if not moved:
            return False
        standing = self._workcell.scene(state.anchors).standing
        solids = [each for each in standing if each.name in moved]
        if any(self._is_blocked(route, solids) for route in self._routes.values()):
            self._routes.clear()
        if self._running is not None and self._is_blocked(
            self._running, solids, state.observation.pose
        ):
            self._gate.suspend()
            return True
        return False

    def survey(self) -> None:
        """Finds the routes from the skill that waits, if one does. It may take a second."""
        state, entry, self._wanted = self._state, self._wanted, None
        if entry is None:
            return
        self._routes, self._barred, self._surveyed = {}, None, entry.skill.id
        self._lap = state.progress.round, state.laps
        self._require_tracked()
        for survey in surveys(state, self._workcell, self._joints_now(), entry):
            try:
                self._routes = survey.routes(entry)
            except Barred as error:
                self._barred = self._barred or str(error)
            else:
                self._barred, state.anchors.sides, self._own = (
                    None,
                    survey.anchors.sides,
                    survey.moved,
                )
                break
        self._lying = {}
        self._moved()

    def _moved(self) -> set[str]:
        """The objects that have come or moved since this was last asked."""
        anchors, least_m = self._state.anchors, MOVED_SHARE * self._workcell.margin_m
        moved = {
            name: pose
            for name, pose in anchors.real_poses.items()
            if name not in self._own
            and (name not in self._lying or gap_m(pose, self._lying[name]) > least_m)
        }
        self._lying |= moved
        return set(moved)

    def _is_blocked(self, route: Route, moved: list[Solid], tool: Pose | None = None) -> bool:
        """Whether a solid that has moved is near the route, or what is left of it from `tool`."""
        margin_m = self._workcell.margin_m
        away_m = [
            np.linalg.norm(p.poses[:, :3] - (tool or route.start)[:3], axis=1)
            for p in route.passages
        ]
        now = int(np.argmin([each.min() for each in away_m])) if tool and away_m else 0
        for index, passage in list(enumerate(route.passages))[now:]:
            scene, first = (
                Scene(passage.moving, moved),
                away_m[index].argmin() * (index == now),
            )
            least_m = (1 - MOVED_SHARE) * margin_m if passage.is_free else 0.0
            if any(
                (scene.gaps(pose, margin_m) < least_m).any() for pose in passage.poses[first::2]
            ):
                return True
        return False

    def _joints_now(self) -> Array | None:
        """The joints that put the tool where it is, coming from the arm's usual posture."""
        if (arm := self._workcell.arm) is None:
            return None
        joints, problem = arm.follow(arm.posture, np.array([self._state.observation.pose]))
        if problem is not None:
            raise RobotError(
                f"The workcell's arm cannot get to where the tool is, as {problem[1]}. Check its "
                "urdf, link, tool and joints."
            )
        return joints

    def _require_tracked(self) -> None:
        """Raises for a shape whose object is not known, unless that may be absent."""
        state, task = self._state, self._state.task
        known = {TOOL, BASE, *state.anchors.real_poses, *task.world.storages}
        known |= {name for skill in task.flow for name in task.roles_of(skill).objects}
        for name in {each.frame for each in self._workcell.shapes} - known - {*state.setup.objects}:
            if not (set(name) & set("*?[") or state.setup.dry or task.may_lack(name)):
                raise RobotError(
                    f"The workcell has a shape for {name}, which the robot does not report. Track "
                    "it or, if it is fixed, give the shape `with: base`."
                )
