"""All that is known during a run: parts with their own owners, which leaves share by `RunState`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from msgspec.structs import replace
from py_trees.behaviour import Behaviour

from ..cython_ext.bearing import Bearing
from ..cython_ext.servo import Servo
from ..model import Command, Goal, Observation, Pose, Recording, Skill, Task
from ..model.channels import POSITION, ZERO
from ..model.measurements.events import MISSED_GRASP, UNFAMILIAR, UNKNOWN, Event, What
from ..model.measurements.hiding import SHORTEST_S, HiddenTimes, gets_hidden
from ..model.measurements.tool import ToolWeight
from ..model.objects.anchors import REACH_M, SMALLEST_ACTION, Anchors
from ..model.objects.frame import CONTACT, Frame
from ..model.objects.handling import SQUEEZED_SHARE
from ..model.objects.roles import Binding
from ..model.objects.world import Stock
from ..model.skills.kinds import Context
from .alarms import AlarmState
from .budget import RecoveryBudget
from .clock import Clock
from .controls import Controls
from .doubts import Doubts
from .extras import ExtrasTare
from .history import EventHistory
from .limits import Limits
from .perception import Perception
from .progress import TaskProgress
from .standing import standing_at
from .steadying import Readings
from .symptoms import symptoms
from .trail import Trail

NO_TASK = Task("", 0, (), (), (), ())

Factory = Callable[..., Behaviour]
"""Makes a user's behaviour from the cycle and a step's named arguments, as a `Leaf` class does."""


class Hindsight(Protocol):
    """What the rest of a replayed recording says of a skill that it begins at `start_s`."""

    def end_s(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> float | None:
        """When the recording goes on from the skill: infinite if never, and None if unknown."""

    def misfit(self, task: Task, skill: Skill, origin: Pose, start_s: float) -> float:
        """How unlike the skill the recording is. Infinite if there is nothing to compare."""


class Setup(NamedTuple):
    """What stays the same throughout a run."""

    limits: Limits = Limits()
    goals: Sequence[Goal] = ()
    behaviours: Mapping[str, Behaviour | Factory] = {}
    """The user's own behaviours, by the names that steps call them."""
    start_at: Skill | None = None
    replayed: Recording | None = None
    dry: bool = False
    """Whether this is a dry run, in which the robot touches nothing and so moves no objects."""
    hindsight: Hindsight | None = None
    period_s: float = 0.01
    realtime: bool = False
    yields_after_s: float = 0.0
    objects: Mapping[str, str] = {}
    """For a name that the task was taught with, the object to take in its place."""


class RunState:
    """The state that the executor, the gate and the leaves share during a run.

    `driven` is true if the robot follows commands, and false in a replay.
    """

    def __init__(self, setup: Setup, *, driven: bool) -> None:
        self.setup, self.driven, self.task = setup, driven, NO_TASK
        self.observation, self.t, self.dt_s = Observation(0.0, Pose()), 0.0, 0.0
        self.sent = Command(Pose())
        """The last command that went out. Motions start from it, so the target never jumps."""
        self.stalled = False
        """Whether the arm does not follow its target, so that motions and timeouts should wait."""
        self.clock, self.bearing = Clock(setup.period_s, realtime=setup.realtime), Bearing()
        self.attended = False
        """Whether there is a teacher to ask."""
        self.controls, self.events, self.alarms = Controls(), EventHistory(), AlarmState()
        self.anchors, self.trail = Anchors(), Trail()
        self.anchors.binding = Binding(setup.objects)
        self.reported, self.laps = self.observation, 0
        """The observation as the robot gave it, and how many laps of loops have ended."""
        self.perception = Perception(setup.limits.tracking_stale_s)
        self.readings = Readings()
        self.progress, self.budget = TaskProgress(), RecoveryBudget()
        self.servo = Servo(setup.limits.correction_m, setup.limits.measured_force_n)
        self.watched = self.observation
        """The observation as monitors get it, with its extra channels zeroed."""
        self._tool: ToolWeight | None = None
        self.extras = ExtrasTare(NO_TASK, midway=True)
        self._first_t: float | None = None
        self._interrupted = True
        self._hideable: set[str] = set()
        self._hidden_times: HiddenTimes | None = None

    def begin_task(self, task: Task) -> None:
        """Adopts `task`, and sets up the storages, the zeroing and the perception for it."""
        self.task, self.anchors.stock, self._tool = task, Stock(task.world), task.tool
        if self._first_t is None:
            self.bearing.presume(task.down)
            self.extras = ExtrasTare(task, midway=self.setup.start_at is not None)
        self.anchors.reach_m = REACH_M * max((each.scale.length for each in task.skills), default=1)
        strokes = [
            abs(after.opening - before.opening) / skill.widest_opening
            for skill in task.skills
            for before, after in pairwise(skill.gripper)
            if before.grasp != after.grasp and before.opening != after.opening
        ]
        self.anchors.smallest_action = min([SMALLEST_ACTION, *(each / 2 for each in strokes)])
        moved = {each.object for skill in task.skills for each in skill.object_effects}
        if moved and all(skill.motion.shown and skill.motion.fixed_path for skill in task.skills):
            self.anchors.fixtures = {
                n for each in task.demonstrations for n in each.objects
            } - moved
        self._hideable = {
            n for each in task.demonstrations for n in each.objects if gets_hidden(each, n)
        }
        # At another place than was shown, the hand may hide what it did not then.
        for roles in map(task.roles_of, task.flow):
            self._hideable |= {each.effect.place.partition("/")[0] for each in roles.relocations}
            self._hideable |= {*roles.objects} if roles.relocations else set()
        if (replayed := self.setup.replayed) is not None:
            self._hidden_times = HiddenTimes(replayed, self._hideable)
        firsts = [each.rows(slice(1)) for each in task.demonstrations]
        elsewhere = {n for each in firsts for n in each.objects if each.poses(n)[0, :3].any()}
        doubts = Doubts(take.recording for take in task.takes)
        self.perception = Perception(
            self.setup.limits.tracking_stale_s, elsewhere, doubts, self.anchors.reach_m
        )

    def advance(self, observation: Observation) -> None:
        """Takes a new cycle's observation: filters it, and updates the clock, the anchors, the
        sensor's zero and the trail."""
        if self.driven:
            self.reported, observation = observation, self._perceived(observation)
        elif self._hidden_times is not None:
            observation = self._hidden_times.filtered(observation)
        if self._first_t is None:
            self._first_t = observation.t
        interrupted, self._interrupted = self._interrupted, False
        self.dt_s = 0.0 if interrupted else self.clock.step(observation.t - self.observation.t)
        self.observation, self.t = observation, observation.t - self._first_t
        self.watched = (
            self.extras.zeroed(observation, self.t) if self.extras.biases else observation
        )
        self.anchors.update(observation)
        self.readings.add(observation.objects)
        self.alarms.tare.measure(
            observation.wrench if self._tool is None else self.measured_wrench, self.dt_s
        )
        self.trail.add(observation.pose)
        if self.driven:
            sensed = observation.grasp is not None or observation.gripper is not None
            holding = self.anchors.holding if sensed else None
            # Zeros under a load may be the sensor's death, which takes a moment to be sure of.
            numb = observation.wrench is None or (holding and observation.wrench == ZERO)
            wrench = None if numb else self.alarms.tare.sharp
            self.bearing.feel(observation.pose, wrench, holding, self.dt_s)
        if interrupted:
            self.sent = standing_at(observation.pose, self.bearing)

    def recast(self, binding: Binding) -> None:
        """Sees the objects through another binding, from this very cycle on."""
        old, progress = self.anchors.binding, self.progress
        if binding == old:
            return
        for name in {*old.aliases, *old.shifts, *binding.aliases, *binding.shifts}:
            self.perception.forget(name)
        renamed = {name: binding.taught_name(old.real_name(name)) for name in progress.left}
        progress.left = {renamed[name]: each for name, each in progress.left.items()}
        progress.unchecked = {renamed[name] for name in progress.unchecked}
        self.anchors.recast(binding)
        self.observation = self._perceived(self.reported)
        self.anchors.update(self.observation)

    def _perceived(self, seen: Observation) -> Observation:
        """The observation with the objects as the skills know them, and only the trusted ones."""
        if (binding := self.anchors.binding).aliases or binding.shifts:
            ages_s = {a: seen.object_ages_s.get(name, 0.0) for a, name in binding.aliases.items()}
            ages_s = {**seen.object_ages_s, **ages_s} if seen.object_ages_s else {}
            seen = replace(seen, objects=binding.viewed(seen.objects), object_ages_s=ages_s)
        return self.perception.filtered(seen)

    @property
    def measured_wrench(self) -> tuple[float, ...] | None:
        """The measured wrench in N and Nm, without the tool's weight."""
        seen = self.observation
        if self._tool is None or seen.wrench is None:
            return seen.wrench
        return self._tool.subtracted_from(seen.wrench, seen.pose.quat_wxyz)

    def completed(self, context: Context, anchors: Anchors) -> Context:
        """The context for planning a skill, with what is known of the agenda and the load."""
        return context._replace(
            agenda=self.progress.agenda,
            down=self.task.down,
            load_n=self.bearing.weight_n * anchors.holding,
            grip=anchors.grip if anchors.saw_pick_up else None,
        )

    def interrupt(self) -> None:
        """Notes that the robot was held or guided, so the next cycle starts from where it is."""
        self._interrupted, self.stalled = True, False
        self.bearing.interrupt()

    def is_tracked(self, name: str) -> bool:
        """Whether only the robot can say where the object is. A storage counts once reported."""
        if self.task.world.knows(name):
            return self.perception.has_heard_of(name)
        return not (name.startswith(CONTACT) or name in self.anchors.placed)

    def is_hidden(self, name: str) -> bool:
        """Whether the hand explains why an object is not seen, as it did in the demonstrations."""
        return name in self._hideable and self.anchors.is_at_hand(name)

    def with_hidden_objects(self) -> Observation:
        """The observation, with each object that the hand hides where it is believed to be."""
        seen = self.observation
        hidden = {
            name: self.anchors.believed(name)
            for name in self._hideable
            if self.is_hidden(name)
            and (name not in seen.objects or seen.object_ages_s.get(name, 0.0) > SHORTEST_S)
        }
        return replace(seen, objects={**seen.objects, **hidden}) if hidden else seen

    def doubt_about(self, frame: Frame) -> str | None:
        """Why the tool should not be sent to where `frame` seems to be, if there is a reason."""
        name = (frame.object or "").partition("/")[0]
        if not (self.driven and self.perception.has_heard_of(name)):
            return None
        return self.perception.doubts.about(name, self.anchors.origin(Frame(name)), frame)

    def why_unseen(self, name: str) -> str:
        """The message for an object that is missing from the observation."""
        reason = self.perception.lost_reasons.get(name, "the robot does not report it")
        return f"{self.anchors.binding.real_name(name)} cannot be found: {reason}"

    def report(self, what: What, skill: Skill, message: str = "", kind: str | None = None) -> None:
        """Adds an event to the run's history, at the present time."""
        self.events.add(Event(self.t, what, skill.name, message, kind))

    def unfamiliar(self, skill: Skill, message: str) -> None:
        """Sets the alarm for a tool that is too far from the demonstrations for its signals to be
        judged."""
        self.alarms.alarm = Event(self.t, "unfamiliar", skill.name, message, UNFAMILIAR, POSITION)

    def anomaly(
        self,
        skill: Skill,
        message: str,
        channels: Iterable[str] = (),
        *,
        diagnosed: bool = False,
        flagged: bool = False,
    ) -> Event:
        """Sets the alarm for an anomaly, and reports it. With `diagnosed`, the anomaly shows in the
        signals, and the diagnoser names its kind from them."""
        alarms, diagnoser, kind = self.alarms, self.task.diagnoser, None
        evidence = tuple(alarms.evidence) or (alarms.alarm.evidence if alarms.alarm else ())
        if self.driven and self._has_missed_its_grasp(skill):
            kind, self.anchors.known_empty = MISSED_GRASP, True
        elif diagnosed and evidence and diagnoser is not None:
            kind = diagnoser.diagnose(symptoms(evidence))
        alarms.alarm = Event(
            self.t, "anomaly", skill.name, message, kind or UNKNOWN, (*channels,), flagged, evidence
        )
        self.events.add(alarms.alarm)
        return alarms.alarm

    def _has_missed_its_grasp(self, skill: Skill) -> bool:
        """Whether the fingers have shut on nothing, in a task that was shown what to do then."""
        seen, held = self.observation, [each.opening for each in skill.gripper if each.grasp]
        if not (
            held and self.sent.grasp and any(e.anomaly == MISSED_GRASP for e in self.task.edges)
        ):
            return False
        if seen.grasp is not None:
            return not seen.grasp
        shut = min(SQUEEZED_SHARE * min(held), SMALLEST_ACTION * skill.widest_opening)
        return seen.gripper is not None and seen.gripper < shut
