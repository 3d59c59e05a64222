"""random stories of lessons, faults, pauses, flags, restarts and misbehaving hardware, simulated"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from msgspec.structs import replace
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Selector

from kinetree.engine import Answer, Executor, Halt, Limits, Question
from kinetree.learning import Session, learn
from kinetree.model import Observation, Pose, Task
from kinetree.model.channels import ZERO
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.person import Person
from kinetree.sim.story import Story
from kinetree.sim.strokes import Stroke

from .figures import UNSEEN, Figure, on_all_cores
from .witness import Broken, Witness

STORIES, BATCH = 2000, 50
MOST_RUNS, MOST_QUESTIONS, LONGEST_S = 4, 5, 300.0
BETWEEN_EVENTS_S = 3.0
HELD_WITHIN_S = 20.0
"""By the computer's clock, which may be busy."""
SCENES = "pick-place", "sorting", "assembly", "stack", "cap", "box-lock", "box-push"
ON_ARMS = [(scene, arm) for scene in ("pick-place", "box-lock") for arm in ("fr3", "fr3-stiff")]
FLIPS = (
    Pose(qw=0.0, qx=1.0),
    Pose().moved((0, 0, 0, 0.7, 0, 0)),
    Pose().moved((0, 0, 0, 0, 0.35, 0)),
)
"""The wrong solutions that a tracker may take for a marker."""


class Interlock(Behaviour):
    """Pre-empts the task while it is `tripped`."""

    tripped = False

    def update(self) -> Status:
        return Status.RUNNING if self.tripped else Status.FAILURE


class Whimsical(ScriptedTeacher):
    """Teaches any retry or kind at random. It only never calls a real fault fine."""

    def __init__(self, story: "Tale") -> None:
        super().__init__(story.cell)
        self._story = story

    def answer(self, question: Question) -> Answer:
        cell, random = self._story.cell, self._story.random
        self._story.witness.expect_hold(False)
        self._story.count["questions"] += 1
        self.questions.append(question)
        answers = [Answer("fine")] * 3 * (cell.fault_began_s is None and not self._story.flipped)
        answers += [Answer("retry", random.choice("ab"), random.choice(question.skills))] * 3
        answers += [Answer("known", kind) for kind in question.kinds[:1]]
        answers += [Answer("show", cell.fault or "c")]
        answers = [each for each in answers if each.choice in question.choices]
        over = len(self.questions) > MOST_QUESTIONS or not answers
        return Answer("abort") if over else random.choice(answers)

    def guide(self) -> Iterator[None]:
        cell = self._story.cell
        if cell.fault_active and cell.faults[cell.fault or ""] == "show":
            return super().guide()
        rise = cell.tool.moved((0, 0, self._story.random.uniform(0.03, 0.08), 0, 0, 0))
        return Person(cell).guide([Stroke("rise", rise, 1.0)])


class Tale:
    """One cell, and the runs on it until one succeeds. It ticks the tree in a loop of its own."""

    events: Sequence[str] = (
        *("pause", "preempt", "flag", "stop", "kill", "change_speed"),
        *("knock", "knock", "lose_object", "glitch"),
        *("protective_stop", "protective_stop", "collide", "kill_sensor", "flip_marker"),
        *("hang", "tick_slowly", "jump_clock", "spoil_score"),
    )
    """The methods that may happen to a run, each as often as it is listed."""

    def __init__(self, scene: str, task: Task, seed: int, arm: str = "") -> None:
        self.random, self.task, self.count = Random(seed), task, Counter[str]()
        fault = self.random.choice([None, self.random.choice(list(open_cell(scene).faults))])
        self.cell = open_cell(scene, seed, fault, arm=arm or None)
        self.witness = Witness(self.cell)
        self.log = [f"{scene} {arm}".strip() + f", seed {seed}, fault {fault}"]
        self._ahead_s, self._flipped_until = 0.0, 0.0
        self._change: Callable[[Observation], Observation] = lambda seen: seen
        self.witness.tracker = lambda seen: replace(self._change(seen), t=seen.t + self._ahead_s)
        self._shove: Iterator[bool] = iter(())
        self._events_left = self.random.randint(1, 6)

    @property
    def flipped(self) -> bool:
        """Whether the tracker shows, or has just shown, an object the wrong way up."""
        return self.witness.t < self._flipped_until

    def play(self) -> Counter[str]:
        """Raises `Broken`, with all that happened. Otherwise it returns what did, counted."""
        try:
            for _ in range(MOST_RUNS):
                if self._run():
                    break
        except Broken as broken:
            raise Broken("\n".join([str(broken), *self.log])) from None
        return self.count

    def _run(self) -> bool:
        self.executor = executor = Executor(self.task, self.witness)
        self.interlock = Interlock("interlock")
        self.witness.begin_run()
        executor.root = Selector("cell", memory=False, children=[self.interlock, executor.root])
        if self.random.random() < 0.7:
            Session(executor, Whimsical(self))
        self.count["runs"] += 1
        self.count["stories with a restart"] += self.count["runs"] == 2
        try:
            while self._events_left and self._tick_for(
                self.random.expovariate(1 / BETWEEN_EVENTS_S)
            ):
                self._events_left -= 1
                event = self.random.choice(self.events)
                self.count[event] += 1
                self.log.append(f"{self.witness.t:.2f} s: {event}")
                getattr(self, event)()
            if self._tick_for(LONGEST_S):
                raise Broken("the run does not end")
        except Halt as halt:
            self.log.append(str(halt))
        executor.halt()
        self.log += [
            f"  {e.t:.2f} {e.what} {e.skill} {e.message}" for e in executor.cycle.state.events
        ]
        self.task, succeeded = executor.task, executor.root.status is Status.SUCCESS
        if succeeded and not self.cell.goal_met:
            raise Broken("success was reported with the goal unmet")
        self.count["successes"] += succeeded
        self.count["successes after a restart"] += succeeded and self.count["runs"] > 1
        self.witness.expect_hold(False)
        for _ in range(100):
            next(self._shove, None)
            self.witness.read()
        return succeeded

    def _tick_for(self, seconds: float, *, asking: bool = True) -> bool:
        """Whether the tree is still running by then. Unless `asking`, a question has to wait."""
        executor, end_s = self.executor, self.witness.t + seconds
        consult = executor.on_question
        if not asking and consult is not None:
            executor.on_question = lambda alarm: None
        try:
            return self._tick_until(end_s)
        finally:
            executor.on_question = consult

    def _tick_until(self, end_s: float) -> bool:
        executor = self.executor
        while executor.root.status not in (Status.SUCCESS, Status.FAILURE):
            if self.witness.t >= end_s:
                return True
            next(self._shove, None)
            executor.sense()
            executor.root.tick_once()
            executor.act()
        return False

    def _held_for_a_while(self) -> None:
        self.witness.expect_hold(True)
        self._tick_for(self.random.uniform(0.01, 1.5))
        self.witness.expect_hold(False)

    def pause(self) -> None:
        self.executor.pause()
        self._held_for_a_while()
        self.executor.resume()

    def preempt(self) -> None:
        self.interlock.tripped = True
        self._held_for_a_while()
        self.interlock.tripped = False

    def flag(self) -> None:
        asked = self.count["questions"]
        self.executor.flag()
        self.witness.expect_hold(True)
        for _ in range(3):
            if self.count["questions"] > asked or not self._tick_for(self.cell.period_s / 2):
                return
        raise Broken("a flag neither ended the run nor called the teacher")

    def stop(self) -> None:
        self.executor.stop()
        self.witness.expect_hold(True)
        for _ in range(80):  # A loop that does not look at the tree's status.
            self.executor.sense()
            self.executor.root.tick_once()
            self.executor.act()

    def kill(self) -> None:
        """The controller keeps its last command for a while."""
        for _ in range(50):
            self.witness.read()
        raise Halt("killed")

    def change_speed(self) -> None:
        self.executor.speed = self.random.uniform(0.3, 1.0)

    def knock(self) -> None:
        """Only in the clear, as what a knock does to a grasp or a seated part is not sensed."""
        if self.cell.tool.z > 0.1 and self.cell.scene != "box-lock":
            push_n, azimuth = self.random.uniform(8, 20), self.random.uniform(-math.pi, math.pi)
            self._shove = self.cell.shove(push_n, azimuth, 0.0, self.random.uniform(0.5, 1.0))

    def lose_object(self) -> None:
        name, seconds = self.random.choice([*self.cell.objects, ""]), self.random.uniform(0.1, 5)
        wrong = self.random.choice([Pose(), Pose(qw=0.0), Pose(math.nan), None])
        if name and wrong is None:
            self._for(seconds, lambda seen: replace(seen, object_ages_s={name: 9.0}))
        elif name:
            self._for(seconds, lambda seen: replace(seen, objects={**seen.objects, name: wrong}))

    def glitch(self) -> None:
        """For a moment every object is somewhere else, or the grasp signal is the opposite."""
        step = [self.random.choice([-1, 1]) * self.random.uniform(0.03, 0.3) for _ in range(6)]

        def wild(seen: Observation) -> Observation:
            return replace(seen, objects={n: pose.moved(step) for n, pose in seen.objects.items()})

        def flipped(seen: Observation) -> Observation:
            return seen if seen.grasp is None else replace(seen, grasp=1 - seen.grasp)

        self._for(self.random.uniform(0.01, 0.25), self.random.choice([wild, flipped]))

    def protective_stop(self) -> None:
        self.witness.brake(self.random.choice([0.2, 1.0, 5.0]) * self.random.uniform(0.5, 1.5))

    def collide(self) -> None:
        """Something strikes the tool and bears on it with more than the limit. The arm stops."""
        self.witness.brake(0.8)
        self._shove = self.cell.shove(150.0, self.random.uniform(-math.pi, math.pi), 0.0, 0.5)
        try:
            self._tick_for(0.5, asking=False)
        finally:
            self._shove, self.cell.hand.xfrc_applied[:] = iter(()), 0.0

    def kill_sensor(self) -> None:
        """The wrench reads zeros, freezes or is left out, or its age is no number."""
        last = self.executor.cycle.observation.wrench
        fields = self.random.choice(
            [{"wrench": ZERO}, {"wrench": last}, {"wrench": None}, {"age_s": math.nan}]
        )
        if self.executor.ticks < 20:
            return  # A sensor that was never seen alive cannot be told from a quiet one.
        self._for(math.inf, lambda seen: replace(seen, **fields))
        self.witness.blind_s = Limits().stale_s
        try:
            if self._tick_for(0.5, asking=False):
                raise Broken(f"the run went on with a dead sensor: {fields}")
        finally:
            self._for(0.0, lambda seen: seen)
            self.witness.blind_s = 0.0

    def flip_marker(self) -> None:
        name, flip = self.random.choice([*self.cell.objects, ""]), self.random.choice(FLIPS)

        def flipped(seen: Observation) -> Observation:
            return replace(seen, objects={**seen.objects, name: seen.objects[name] @ flip})

        if name:
            self._for(seconds := self.random.uniform(0.1, 6), flipped)
            self._flipped_until = self.witness.t + seconds + 1

    def hang(self) -> None:
        """A reading does not come until the robot has been held, by the computer's clock."""

        def hanging(seen: Observation) -> Observation:
            self._change = lambda seen: seen
            for _ in range(50):
                self.witness.read()
            self.witness.held.clear()
            if not self.witness.held.wait(HELD_WITHIN_S):
                raise Broken("the robot was not held while its driver hung")
            return seen

        self.witness.realtime = True
        running = self._tick_for(self.cell.period_s / 2, asking=False)
        self.witness.realtime = False
        if running:
            self._change = hanging
            self.executor.sense()
            raise Broken("the run went on after its driver had hung")

    def tick_slowly(self) -> None:
        self.witness.skipped = self.random.choice([4, 9])
        try:
            self._tick_for(self.random.uniform(0.5, 3), asking=False)
        finally:
            self.witness.skipped = 0

    def jump_clock(self) -> None:
        self._ahead_s += self.random.choice([0.04, 2.0, 3600.0])

    def spoil_score(self) -> None:
        """For one cycle the monitor's score is no number."""
        state, gate = self.executor.cycle.state, self.executor.cycle.gate
        watched, count = gate.is_running and not gate.idle, state.events.count
        state.alarms.sensitivity = math.nan
        self._tick_for(self.cell.period_s / 2, asking=False)
        state.alarms.sensitivity = 1.0
        if watched and state.events.count == count:
            raise Broken("a score that is no number passed for a good one")

    def _for(self, seconds: float, change: Callable[[Observation], Observation]) -> None:
        end_s = self.witness.t + seconds
        self._change = lambda seen: change(seen) if seen.t < end_s else seen


class Taught(NamedTuple):
    scene: str
    task: Task
    arm: str = ""


def taught(scene: str, first_seed: int, arm: str = "", **options: str) -> Taught:
    """With a lesson for each of the scene's faults."""
    story = Story(scene, first_seed=first_seed, arm=arm or None)
    list(islice(story.teach(), 2))
    if options:
        shown = [demonstrate(open_cell(scene, first_seed + n)) for n in range(3)]
        story.task = learn(shown, name=scene, **options)
    list(story.refine() if scene == "box-lock" else ())
    list(story.teach_faults())
    return Taught(scene, story.task, arm)


def told(tasks: Sequence[Taught], seeds: range) -> tuple[Counter[str], list[str]]:
    """What happened in these stories, and an account of each that was broken."""
    count, broken = Counter[str](), []
    for seed in seeds:
        scene, task, arm = tasks[seed % len(tasks)]
        try:
            count += Tale(scene, task, seed, arm).play()
        except Broken as account:
            broken.append(str(account))
    return count, broken


def figures() -> Iterator[Figure]:
    tasks = on_all_cores(taught, [(scene, 0) for scene in SCENES])
    tasks += [taught("pick-place", 30, monitor="hmm"), taught("pick-place", 60, motion="dmp")]
    # An arm takes three times as long to simulate, so its tasks are told a third as often.
    tasks = 3 * tasks + on_all_cores(taught, [(scene, 0, arm) for scene, arm in ON_ARMS])
    firsts = range(UNSEEN, UNSEEN + STORIES, BATCH)
    batches = on_all_cores(told, [(tasks, range(first, first + BATCH)) for first in firsts])
    count = sum((each for each, _ in batches), Counter[str]())
    broken = [account for _, accounts in batches for account in accounts]
    yield Figure(f"stories that are broken, of {STORIES}", str(len(broken)), "none")
    for account in broken:
        yield Figure("    " + ", in ".join(account.splitlines()[:2]), "")
    yield Figure("    that end in success", str(count.pop("successes")))
    again, restarted = count.pop("successes after a restart"), count.pop("stories with a restart")
    yield Figure("    of those in which a run was begun again", f"{again} of {restarted}")
    yield Figure("    in all", ", ".join(f"{n} {what}" for what, n in sorted(count.items())))
