"""The one place that decides whether a skill can be entered, and where the tree goes on."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from ..model import Observation, Pose, Skill
from ..model.measurements.events import MIDWAY, REPLANNED
from ..model.objects.world import Stock
from ..model.skills.kinds import Plan
from ..model.skills.path import length
from ..model.tasks.graph import END, START
from . import ledger, preconditions, targets
from .aiming import Aim
from .attempt import Attempt
from .casting import cast
from .entering import attempt_for, located, plan_for
from .hidden_contacts import hidden_contact_forces
from .locating import guess_grasp, is_at, locate_in
from .preconditions import Entry
from .progress import TaskProgress
from .state import RunState


class Refusal(NamedTuple):
    """Why a skill may not be entered."""

    reason: str
    firm: bool = True
    """False if a teacher may overrule it."""
    unfamiliar: bool = False
    """Whether the reason is an unfamiliar pose."""


class Jump(NamedTuple):
    """Where the tree goes on in its next tick."""

    skill_id: int
    to_recovery: bool = False
    """Whether to go on at the skill's recoveries, with the alarm still standing."""
    afresh: bool = False
    """Whether the skill begins anew. With `END` for a skill, the whole task does."""


class Router(Protocol):
    """Knows the workcell, and the ways through it of the skills ahead."""

    def is_ready(self, entry: Entry) -> bool:
        """Whether it knows the way of this entry. If not, it finds that before the next tick."""

    def routed(self, plan: Plan) -> tuple[Plan, str] | str:
        """The plan of the skill that is entered, and words for its detour. Or why it is barred."""

    def blocker(self, poses: list[Pose]) -> str | None:
        """The name of what is now in the way of a path that the tool has come by."""


class Gate:
    """Checks preconditions, and decides which skill runs next.

    Leaves and teachers ask with `go_to`, the tree follows `jump`, and `enter` has the last word. No
    skill moves the robot without an attempt, and only `enter` begins one.
    """

    def __init__(self, state: RunState) -> None:
        self.skill: Skill | None = None
        """The skill that the tree is at."""
        self.attempt: Attempt | None = None
        self.aim: Aim | None = None
        """What moves the frame of `attempt`."""
        self.refusal: Refusal | None = None
        """Why `attempt` should not run, if there is a reason."""
        self.jump: Jump | None = None
        self.idle = True
        """Whether the task has yet to begin, was interrupted, or is over."""
        self.failed = False
        """Whether the skill's alarm is being dealt with."""
        self.paused_before: Skill | None = None
        """The skill that a breakpoint, a step or the operator has made the next."""
        self.router: Router | None = None
        self._state = state
        self._entry: Entry | None = None
        self._entered_with: Observation | None = None
        self._chosen: Skill | None = None
        """The skill that the operator chose. What it skips counts as done only once it is
        entered."""
        self._why_not_located: str | None = None
        """Why the place to begin could not be found."""
        self._why_not_cast: str | None = None
        self._begun = self._torn_down = False
        self._zero_unverified = False
        """Whether the run began midway with a load, under which the force sensor was zeroed."""

    # Whether a skill may be entered

    def check(self, entry: Entry, *, from_here: bool = True) -> Refusal | None:
        """Why `entry` is refused, or None if its preconditions hold. A replay is never refused.

        Without `from_here`, the tool is assumed to go to the skill's start first.
        """
        state, skill = self._state, entry.skill
        if not state.driven:
            return None
        if reason := (
            preconditions.would_drop(state, entry)
            or preconditions.sets_down_in_mid_air(state, entry)
            or preconditions.lacks_load(state, entry)
            or preconditions.unknown_frame(state, entry)
            or preconditions.follows_what_fell(state, entry)
            or preconditions.skips_work(state, entry)
        ):
            return Refusal(reason)
        if from_here and (reason := preconditions.displaced(state, entry)):
            return Refusal(reason, firm=state.anchors.holding)
        if from_here and entry.origin is None and (reason := state.doubt_about(skill.frame)):
            return Refusal(reason, firm=False)
        if from_here and entry.why != "next" and skill.motion.fixed_path:
            ran = state.progress.ran(skill, entry.progress_s, resumes=entry.why == "resume")
            return _unfamiliar(attempt_for(state, entry, ran or skill, self.attempt))
        return None

    def unseen(self, objects: Iterable[str]) -> str | None:
        """The first by name of the `objects` that the robot should report, and does not now."""
        state = self._state
        lacking = (n for n in objects if not (n in state.observation.objects or state.is_hidden(n)))
        return min((n for n in lacking if state.driven and self._is_tracked(n)), default=None)

    def awaits_its_way(self, entry: Entry) -> bool:
        """Whether the workcell must be surveyed before the skill can be entered."""
        hopeless = self._why_not_located or self._why_not_cast
        return not (self.router is None or hopeless or self.router.is_ready(entry))

    def pauses_before(self, entry: Entry) -> bool:
        """Pauses the run if a breakpoint or stepping says so, and returns whether it did. The run
        pauses once for each arrival at the skill."""
        controls, skill = self._state.controls, entry.skill
        wanted = skill.id in controls.breakpoints or (controls.stepping and self._begun)
        passed = self.paused_before is not None and self.paused_before.id == skill.id
        if passed or not wanted or entry.why == "resume":
            return False
        self.paused_before, controls.paused = skill, True
        return True

    def enter(self, skill: Skill) -> Attempt:
        """Begins an attempt at `skill`. If `refusal` is then firm, the attempt may not move the
        robot."""
        state, last = self._state, self.attempt
        entry, self.paused_before = self.approach(skill), None
        if self._chosen is not None and self._chosen.id == skill.id:
            ledger.skip_to(state, skill)
        self._chosen = None
        reason = self._why_not_located or self._why_not_cast
        self.refusal = Refusal(reason) if reason else self.check(entry)
        barred = self.refusal is not None and self.refusal.firm
        if not barred and (reason := self._why_no_frame(entry)):
            self.refusal, barred = Refusal(reason), True
        plan = Plan(skill) if barred else plan_for(state, entry, last)
        routed = (plan, "") if self.router is None else self.router.routed(plan)
        if isinstance(routed, str) and not barred:
            self.refusal, barred = Refusal(routed), True
        plan, detour = (plan, "") if barred or isinstance(routed, str) else routed
        if detour:
            state.progress.rerouted.add(skill.id)
        elif entry.why != "resume":
            state.progress.rerouted.discard(skill.id)
        self.attempt = attempt = attempt_for(state, entry, plan.skill, last)
        if not barred and (reason := targets.path_at_base(state, attempt, skill.frame)):
            self.refusal, barred = Refusal(reason), True
        if state.driven and state.task.hand_n and state.task.has_hand_force(skill):
            attempt.hidden_contact_n = hidden_contact_forces(
                attempt.skill, state.setup.limits.force_n
            )
        self.aim = Aim(state, attempt, entry.origin or state.anchors.origin(plan.skill.frame))
        attempt.afresh = last is None or entry.why != "next" or state.alarms.alarm is not None
        if last is not None and last.skill.motion.inserts and skill.works_gripper:
            attempt.keep_offset()
        if last is not None and not (state.driven or attempt.afresh):
            attempt.follow(last)
        state.alarms.alarm = self._why_not_located = None
        self._entered_with = state.observation
        if barred:
            return attempt

        if self.refusal is None and state.driven:
            self.refusal = _unfamiliar(attempt)
        if self.refusal is None and plan.objection:
            self.refusal = Refusal(plan.objection, firm=False)
        self._entry, self._begun, state.progress.planned[skill.id] = None, True, plan.skill
        if entry.why != "resume":
            self._begin(entry, plan, attempt, detour)
        elif detour:
            state.report("decision", skill, detour, REPLANNED)
        return attempt

    def attempt_at(self, skill: Skill) -> Attempt | None:
        """The attempt at `skill` that is running or was begun in this cycle, if any."""
        fresh = self._entered_with is self._state.observation
        return self.attempt if skill is self.skill and (fresh or self.is_running) else None

    def approach(self, skill: Skill) -> Entry:
        """Notes that the tree has come to `skill`, and returns the entry by which it came."""
        if self._entry is None or self._entry.skill.id != skill.id:
            self._entry = Entry(skill, "next" if self._begun else "start")
        self.skill, self.failed, self._why_not_cast = skill, False, cast(self._state, skill)
        return self._entry._replace(skill=skill)

    def followed(self, entry: Entry) -> set[str]:
        """The objects whose poses the entry needs now. A held object keeps its last pose.

        The first skill of a run also needs every storage that only the robot can locate.
        """
        state, skill = self._state, entry.skill
        held = {state.anchors.held} - skill.motion.goal_objects
        goals = (goal for goal in state.setup.goals if goal.object in skill.motion.goal_objects)
        names = {
            name.partition("/")[0] if state.task.world.knows(name) else name
            for name in skill.objects | {goal.frame for goal in goals if goal.frame}
        }
        if not self._begun:
            names |= targets.unlocated_storages(state)
        return set() if entry.origin is not None else {name for name in names if name not in held}

    # Where to go on

    def go_to(self, *entries: Entry) -> Entry | Refusal:
        """Jumps to the first of `entries` that is allowed or, if none is, to the first that a
        teacher could allow. Failing that, returns why the first is refused."""
        refusals = []
        for entry in entries:
            replanned = self._state.task.unordered and entry.progress_s is None
            refusals.append(None if replanned else self.check(entry))
            if refusals[-1] is None:
                return self._jump_to(entry)
        for entry, refusal in zip(entries, refusals, strict=True):
            if refusal is not None and not refusal.firm:
                return self._jump_to(entry)
        reason = refusals[0].reason if refusals[0] else ""
        return Refusal(f"it cannot go on with {entries[0].skill.name}: {reason}")

    def choose(self, skill: Skill) -> str:
        """Goes on with `skill` at the operator's request. Returns why that is refused, or ""."""
        if self.failed:
            return "an alarm is being dealt with"
        if not self._begun:
            guess_grasp(self._state)
        if isinstance(named := locate_in(self._state, skill), str):
            return named
        # Unlike a start that was named, it skips no work that the objects do not show as done.
        entry = named._replace(why="rejoin" if self._begun else "start")
        if refusal := self.check(entry) or self.check(named):
            return f"it cannot go on with {skill.name}: {refusal.reason}"
        if preconditions.does_work(skill) and not is_at(self._state, skill):
            return f"the tool is not where {skill.name} begins. Choose the skill that leads there"
        self._jump_to(entry)
        self.paused_before, self._chosen, self._why_not_located = skill, skill, None
        return ""

    def follow(self, skill: Skill | None) -> None:
        """Jumps along an edge of the graph: to a skill elsewhere in the tree, or with None to the
        task's end."""
        self.jump, self._entry = Jump(END if skill is None else skill.id), None

    def take_jump(self) -> Jump:
        """Returns the pending jump, and clears it."""
        assert self.jump is not None
        jump, self.jump = self.jump, None
        return jump

    def forget_entry(self) -> None:
        """Drops the pending entry and the alarm, as the planner will choose the next skill."""
        self._entry = self._state.alarms.alarm = None

    def recover(self, skill: Skill, kind: str | None = None) -> None:
        """Jumps to the recoveries of `skill`. The standing alarm becomes that skill's and, if
        `kind` is given, of that kind."""
        alarms = self._state.alarms
        if alarms.alarm is not None:
            alarms.alarm = replace(alarms.alarm, skill=skill.name, kind=kind or alarms.alarm.kind)
        self.fail(skill)
        self.jump = Jump(skill.id, to_recovery=True)

    def resume(self) -> None:
        """Goes on with the present skill from where it was, or else starts the task. `enter` checks
        the preconditions again."""
        attempt, skill, task = self.attempt, self.skill, self._state.task
        if skill is None or not self._begun or all(s.id != skill.id for s in task.skills):
            self._start()
        elif self._entry is not None and self._entry.skill.id == skill.id:
            self._jump_to(self._entry)
        elif attempt is not None and self.aim is not None and attempt.skill.id == skill.id:
            self._jump_to(Entry(task.skill(skill.id), "resume", attempt.resume_s, self.aim.anchor))
        else:
            self._jump_to(Entry(task.skill(skill.id), "rejoin"))

    def reconsider(self, objects: set[str]) -> None:
        """Restarts the running skill if it follows one of `objects`, whose poses were wrong."""
        if self.is_running and self.skill is not None and self.skill.objects & objects:
            self._jump_to(Entry(self.skill, "retry"))

    # What has happened

    @property
    def is_running(self) -> bool:
        return self.attempt is not None and not self.attempt.over

    @property
    def is_lost(self) -> bool:
        """Whether the run could not tell where to begin, and has yet to enter a skill."""
        return self._why_not_located is not None

    def give_up_lap(self, first: Skill) -> None:
        """Drops the alarm of a loop's lap, after the tool has gone back to its `first` skill."""
        self.skill, self.failed, self._entry, self.attempt = first, False, None, None
        self._state.alarms.alarm, self._begun = None, True
        self._state.alarms.start_afresh()

    def fail(self, skill: Skill) -> None:
        """Marks `skill` as failed, and ends the attempt."""
        self.skill, self.failed = skill, True
        if self.attempt is not None:
            self.attempt.over = True

    def finish(self, skill: Skill, contact: Pose | None = None) -> None:
        """Records that `skill` has succeeded. `contact` is where it touched something, if it
        did."""
        ledger.note_reached(self._state, skill, contact, self.aim.anchor if self.aim else None)

    def decided(self, source: int, target: int, agenda: Sequence[Skill] = ()) -> None:
        """Records that the fork after `source`, or the planner, has chosen the skill `target`."""
        progress, graph = self._state.progress, self._state.task.graph
        progress.passes[source] += 1
        progress.agenda = list(agenda)
        if not agenda and graph.loops(source, target):
            progress.ever_done -= graph.after(target)

    # The task as a whole

    def proceed(self) -> None:
        """Starts or resumes the task, when it is ticked after being `idle`."""
        torn_down, self.idle, self._torn_down = self._torn_down, False, False
        if self.jump is not None:
            return
        if not self.failed or self.skill is None:
            self._state.alarms.start_afresh()
            self.resume()
        elif torn_down:
            self.recover(self.skill)

    def suspend(self, *, torn_down: bool = False) -> None:
        """Marks the task as paused or, if its running nodes were `torn_down`, as pre-empted."""
        self.idle = True
        self._torn_down |= torn_down

    def end_round(self, *, finished: bool) -> None:
        """Resets the progress for the next round of the task.

        After a round that was `finished`, the next begins at the start with the storages as at
        first. After any other, it must find its place as a new run does.
        """
        state = self._state
        state.progress = TaskProgress(state.progress.round + finished)
        state.budget.renew()
        self.skill = self.jump = self._entry = None
        self.idle, self.failed, self._begun = True, False, finished

    def start_over(self) -> None:
        """Abandons the round, with its attempt and its alarm, and resets the storages."""
        state = self._state
        self.end_round(finished=False)
        self.attempt = state.alarms.alarm = None
        state.anchors.stock = Stock(state.task.world)

    def _is_tracked(self, name: str) -> bool:
        return self._state.is_tracked(name) or name in targets.unlocated_storages(self._state)

    def _why_no_frame(self, entry: Entry) -> str | None:
        """Why the entry has nowhere to go: an object is unseen or, as the run begins, any target
        lies in the robot's base."""
        state = self._state
        if (name := self.unseen(self.followed(entry))) is None:
            return targets.written_at_base(state) if state.driven and not self._begun else None
        storage = state.task.world.storages.get(name)
        if storage is None or storage.tracked or state.perception.has_heard_of(name):
            return state.why_unseen(name)
        return (
            f"{state.why_unseen(name)}, and with no `pose` it would lie in the robot's own base; "
            "track it, or give it a pose"
        )

    def _start(self) -> None:
        state = self._state
        found = None
        if self._begun and self.skill is None:
            state.anchors.stock = Stock(state.task.world)
            state.anchors.placed.clear()
        elif state.driven and not state.task.unordered:
            found = located(state, lambda entry: not self.check(entry))
        if isinstance(found, Entry):
            ledger.skip_to(state, self._jump_to(found).skill)
        elif self.skill is not None:
            self.jump, self._entry = Jump(END, afresh=True), None
        self._why_not_located = found if isinstance(found, str) else None

    def _jump_to(self, entry: Entry) -> Entry:
        afresh, graph = entry.progress_s is None, self._state.task.graph
        if entry.why == "switch" and self.skill is not None:
            self._state.progress.abandoned |= graph.after(self.skill.id) - graph.after(
                entry.skill.id
            )
        self._entry, self.jump = entry, Jump(entry.skill.id, afresh=afresh)
        if self.attempt is not None:
            self.attempt.over = True
        return entry

    def _begin(self, entry: Entry, plan: Plan, attempt: Attempt, detour: str) -> None:
        state, skill, graph = self._state, entry.skill, self._state.task.graph
        ledger.note_begun(state, entry, self.aim.anchor if self.aim else None)
        untouched = not (state.anchors.holding or skill.works_gripper)
        if entry.why in ("start", "named") and skill.id not in graph.targets[START]:
            self._zero_unverified = not untouched
        elif self._zero_unverified and untouched:
            self._zero_unverified = False
            state.alarms.zero_again(state.measured_wrench)
        state.alarms.excused &= state.alarms.anomalous.holds
        if state.alarms.excused and graph.is_last(skill.id):
            state.alarms.start_afresh()  # An old excuse must not pass a new fault as a success.
        if skill.motion.fixed_path or entry.progress_s is None:
            state.trail.mark(skill.id)
        words = MIDWAY if attempt.index else detour
        state.report("started", skill, words, plan.variant)
        if plan.reason and not plan.objection:
            state.report("decision", skill, plan.reason)


def _unfamiliar(attempt: Attempt) -> Refusal | None:
    if attempt.is_familiar:
        return None
    return Refusal(unfamiliar_words(length(attempt.offset)), firm=False, unfamiliar=True)


def unfamiliar_words(away_m: float) -> str:
    """The message for a tool that is in an unfamiliar pose, `away_m` from the path."""
    return (
        f"unfamiliar pose, {100 * away_m:.0f} cm from the taught path; "
        "it carries on from here only under supervision"
    )
