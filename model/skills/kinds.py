"""What a kind of motion or of monitor provides, and finding a kind by its name.

A kind is a frozen struct: its fields are its stored form, and its `tag` is its name.
"""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, TypeVar

import msgspec

from ..errors import TaskError
from ..frozen import Array, Frozen
from ..measurements.observation import Observation
from ..measurements.pose import Pose
from ..measurements.recording import Recording
from ..measurements.tool import DOWN, Direction
from ..objects.frame import Frame
from ..objects.goal import Goal
from ..objects.situation import Situation

if TYPE_CHECKING:
    from ...fitting.examples import Examples
    from ..tasks.task import Task
    from .skill import Skill

WINDOW_S = 0.3
"""How long an anomaly must last. Knocks, and slightly early or late contacts, are shorter."""


class Kind(Frozen, frozen=True):
    """The base of `Motion` and `Monitor`: a model that is stored with a skill, named by its tag."""

    group: ClassVar[str]
    """The entry point group of other packages' kinds, and the package of the built-in ones."""

    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)

    def check(self, skill: Skill) -> None:
        """Raises ValueError if the loaded fields are damaged. `shapes` are checked already."""


class Context(NamedTuple):
    """What is known as a skill begins, for `Motion.plan`."""

    situation: Situation
    target: Pose
    """The tool's present target, where a motion must begin."""
    twist: tuple[float, ...]
    """(6,) the tool's twist in m/s and rad/s, if the skill before hands over while moving."""
    origin: Pose
    """The skill's frame, in the base frame."""
    task: Task | None = None
    goals: Sequence[Goal] = ()
    agenda: Sequence[Skill] = ()
    """The skills of a repertoire that were last found to lead to the goals."""
    replayed: Recording | None = None
    """In a replay, the rest of the recording."""
    down: Direction = DOWN
    """Gravity's direction in the base frame."""
    load_n: float = 0.0
    """The weight that has been felt of what the gripper holds."""
    grip: Pose | None = None
    """The pose in the tool frame that a tracked load had as it was grasped."""


class Plan(NamedTuple):
    """A skill as it is to be run this time."""

    skill: Skill
    objection: str | None = None
    """Why the skill should not begin, if so. A teacher may overrule that."""
    variant: str | None = None
    """The name of the variant that was chosen."""
    reason: str = ""
    """Why that variant was chosen."""


class Stepper(Protocol):
    """One pass of a motion along a skill's path."""

    @property
    def progress_s(self) -> float:
        """The time along the path so far. The motion is over once it reaches the path's duration,
        and may pass it."""

    @property
    def state(self) -> Array:
        """(6,) the target as a state of the path, in m."""

    @property
    def wrench(self) -> Array:
        """(6,) the wrench expected on the tool at this state, in N and Nm in the tool frame."""

    def step(self, dt_s: float) -> None:
        """Advances by `dt_s` of the skill's own time, which runs slower at a lower speed."""


M = TypeVar("M", bound="Motion")


class Motion(Kind, frozen=True):
    """Leads the tool's target through a skill. A kind needs `fit` and `start`."""

    group: ClassVar[str] = "kinetree.motions"
    shown: ClassVar[bool] = True
    """Whether the motion is learned from demonstrations. False if it is written in a task file."""
    fixed_path: ClassVar[bool] = True
    """Whether every pass has the same path. False if `plan` lays out a new one each time."""
    plans: ClassVar[bool] = False
    """Whether the motion predicts where it leaves the objects, as planning for a goal needs."""
    starts_midway: ClassVar[bool] = False
    """Whether a tool that is already on the path begins from where it is."""

    @classmethod
    def fit(cls: type[M], examples: Examples) -> M:
        """Fits the motion to a skill's examples. Import in here whatever only fitting needs."""
        raise NotImplementedError(f"{cls.__name__} needs a class method fit(examples).")

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        """Learns the whole skill. A kind that departs from the examples' path overrides this."""
        return examples.skill(cls.fit(examples))

    def plan(self, skill: Skill, context: Context) -> Plan:
        """Adapts the skill to the context as it begins. By default the skill is unchanged."""
        return Plan(skill)

    def start(self, skill: Skill, progress_s: float) -> Stepper:
        """Starts a pass of the motion, `progress_s` along the skill's path."""
        raise NotImplementedError(f"{type(self).__name__} needs a method start(skill, progress_s).")

    @property
    def roams(self) -> bool:
        """Whether it may take the tool anywhere, along no path that is known beforehand."""
        return False

    @property
    def guarded(self) -> bool:
        """Whether the motion ends on contact, and not at its subgoal."""
        return False

    @property
    def inserts(self) -> bool:
        """Whether the motion goes by what it feels, into a seat, and not along its path."""
        return False

    @property
    def anchored(self) -> bool:
        """Whether the motion leads to a place of its own. If not, it acts wherever the tool is."""
        return True

    @property
    def variant_names(self) -> list[str]:
        """The names of the motion's variants, if there are several."""
        return []

    @property
    def goal_objects(self) -> set[str]:
        """The objects that the motion is planned with, and that a goal may therefore name."""
        return set()

    def frames_of(self, skill: Skill) -> Sequence[Frame]:
        """All the frames that the motion follows."""
        return [skill.frame]


class Sample(msgspec.Struct, frozen=True, gc=False):
    """One moment of a skill, as a monitor is given it in fitting and in a run."""

    observation: Observation
    dt_s: float
    """The time since the previous sample, in the skill's own time."""
    progress: float
    """The share of the skill's path that is done."""
    rate: Array
    """(6,) the rate of change of the tool's state, in m per second of the skill's own time."""
    wrench: list[float] | None
    """(6,) the measured wrench in N and Nm, smoothed and without the sensor's bias."""
    deviation: float
    """How far the signals are from the skill's envelope. Above 1 is outside it."""


class Detector(Protocol):
    """One pass of a monitor through a skill."""

    def score(self, sample: Sample) -> float:
        """The sample's anomaly score, where above 1 is anomalous. Called once per cycle."""

    def explain(self) -> str | tuple[str, Sequence[str]] | None:
        """The last score in words, and perhaps the channels to blame. A detector may do without
        this method: the envelope then says what is furthest from the demonstrations."""


W = TypeVar("W", bound="Monitor")


class Monitor(Kind, frozen=True):
    """Tells whether a skill's signals are anomalous. A kind needs `fit` and `start`."""

    group: ClassVar[str] = "kinetree.monitors"
    needs_examples: ClassVar[bool] = True
    """Whether the monitor needs recordings. False if it can watch a written step without any."""

    @classmethod
    def fit(cls: type[W], skill: Skill, examples: Examples) -> W:
        """Fits the monitor to a skill's examples. Import in here whatever only fitting needs."""
        raise NotImplementedError(f"{cls.__name__} needs a class method fit(skill, examples).")

    def start(self, skill: Skill, progress_s: float) -> Detector:
        """Starts a pass of the monitor, `progress_s` along the skill's path."""
        raise NotImplementedError(f"{type(self).__name__} needs a method start(skill, progress_s).")

    def noticed_n(self, skill: Skill) -> float | None:
        """The force that raises an alarm at a typical place, along the least sensitive axis.

        None if the monitor watches no force, or cannot say.
        """
        return None

    @property
    def persistence_s(self) -> float:
        """How long the score must stay above 1 to raise an alarm."""
        return WINDOW_S

    @property
    def extras(self) -> set[str]:
        """The extra channels that the robot must report for this monitor."""
        return set()


K = TypeVar("K", bound=Kind)
_registered: dict[tuple[str, str], type[Kind]] = {}


def register(kind: type[K]) -> type[K]:
    """A class decorator for a `Motion` or `Monitor`, so that tasks can name it by its `tag`."""
    if not (issubclass(kind, Motion | Monitor) and isinstance(kind.__struct_config__.tag, str)):
        raise TaskError(
            f'{kind.__name__} is no kind. Subclass Motion or Monitor, with frozen=True, tag="NAME".'
        )
    importlib.import_module(kind.group)
    name = str(kind.__struct_config__.tag)
    other = _registered.get((kind.group, name), kind)
    if name == "auto" or other.__module__ != kind.__module__:
        raise TaskError(f"The name {name!r} is taken. Give {kind.__name__} another tag.")
    _registered[kind.group, name] = kind
    return kind


def kind_named(base: type[K], name: str) -> type[K]:
    """The kind of `Motion` or `Monitor` with that name. The name itself is never imported."""
    importlib.import_module(base.group)
    if (base.group, name) not in _registered:
        from importlib.metadata import entry_points  # Slow to import, and seldom needed.

        for point in entry_points(group=base.group, name=name):
            try:
                register(point.load())
            except (ImportError, AttributeError) as error:
                raise TaskError(
                    f"{point.value}, which provides {name!r}, cannot be loaded: {error}. Install "
                    "its package again."
                ) from None
    if (kind := _registered.get((base.group, name))) is None or not issubclass(kind, base):
        known = [n for (group, n), k in _registered.items() if group == base.group and _offered(k)]
        raise TaskError(
            f"There is no {base.__name__.lower()} {name!r} installed, only {', '.join(known)}. "
            f"Install the package that has it in the entry point group {base.group}, or import "
            "the module that registers it."
        )
    return kind


def _offered(kind: type[Kind]) -> bool:
    """Whether a user can choose this kind by name. Written motions cannot be chosen."""
    return not issubclass(kind, Motion) or kind.shown
