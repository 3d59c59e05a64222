"""The leaf that drives the robot."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from py_trees.common import Status

from ..cython_ext import moving
from ..model import Command, Pose, Skill
from ..model.channels import POSITION
from ..model.frozen import Array
from ..model.objects.handling import Vector
from ..model.skills.lead import Lead
from ..model.skills.path import PATH_STEP_S, length
from ..runtime.cycle import Cycle
from ..runtime.effects import has_had_its_effect
from ..runtime.gripping import Gripping
from ..runtime.stepping import start_pass
from ..runtime.trail import gap_m
from .leaf import RUNNING, SkillLeaf

FREE_LAG_M, FULL_LAG_M = 0.02, 0.045
"""The motion slows once the tool lags its target by the first distance, and stops at the second."""
STEADY_ERROR_M, MIN_PACE = 0.008, 0.3
"""The motion slows, at most to `MIN_PACE`, while a larger steady error is being corrected."""
CLIPPED_M = 0.0005
"""The motion waits while the limits keep the command this far back, or it would cut corners."""
STALL_S = 3.0
"""A motion must cover a step of its path in this much of its own time, so that every skill ends."""
NEEDLESS_S = 1.0
"""A motion that is stuck for this long is finished, if its objects are where they should be."""
HEADROOM = 0.8
"""A path is paced for this share of the speed limits, as a tool overshoots its target's speed."""
LONG_CYCLE_S, STEPPED = 0.06, 0.8
"""In longer cycles the tool goes in spurts, so the path is paced for only this share of that."""
SLOW_M_S = 0.1
"""Bending a path towards the tool's start never makes it faster than the greater of its own top
speed and this."""


class Move(SkillLeaf):
    """RUNNING while commanding the skill's motion and gripper actions.

    FAILURE if the gate firmly refuses the skill, the motion makes no progress, or the tool does not
    reach the place where a load is released.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, f"Move ({skill.motion_name} in {skill.frame_name})")

    def initialise(self) -> None:
        super().initialise()
        state, attempt, skill = self._state, self.attempt, self.attempt.skill
        self._refusal = self.cycle.gate.refusal
        if self._refusal is not None and self._refusal.firm:
            return
        self._lead: Lead | None = None
        self._leads: Array | None = None
        if skill.lead is not None and not state.setup.dry:
            self._lead = skill.lead
            axes = np.array([attempt.origin.rotated(axis) for axis in np.eye(3)])
            self._leads = (skill.lead.offsets.reshape(-1, 2, 3) @ axes).reshape(-1, 6)
        if attempt.afresh:
            state.servo.reset()
        self._normals: list[Vector] | None = None
        if skill.surfaces is not None and not state.alarms.supervised:  # A helper is not fought.
            self._normals = [attempt.origin.rotated(row[:3]) for row in skill.surfaces.tolist()]
        state.servo.press_along((0.0, 0.0, 0.0))
        state.servo.guided = skill.guided and skill.lead is None  # A lead gives way by itself.
        if (attempt.afresh or not skill.motion.shown) and any(rise := state.bearing.rise):
            state.servo.bear(rise, None if self._leads is None else self._leads[attempt.index])
        self._refusal, self._pose = None, state.sent.pose
        self._target = attempt.chart.state(state.servo.wanted(self._pose), attempt.state)
        self._motion = start_pass(skill, attempt.progress_s)
        self._bends = attempt.funnels * (self._target - self._motion.state)
        self._paces, self._top_paces = self._paces_for(self._bends)
        self._last: Command | None = None
        self._gripping = Gripping(attempt, state.anchors, state.observation.t)
        self._duration_s, self._needless = skill.path.duration_s, False
        self._milestone_s, self._stuck_s = attempt.progress_s, 0.0
        # An escape's demonstrated force came from another fault, so exert no more than acts now.
        self._max_force_n = length(state.alarms.tare.wrench[:3]) if skill.escaping else math.inf

    def update(self) -> Status:
        if self._refusal is not None:
            return self.fail(self._refusal.reason, ())
        return RUNNING if self.attempt.over else self._drive()

    def _drive(self) -> Status:
        state, attempt = self._state, self.attempt
        if state.stalled and self._last is not None:
            return self._await_arm()
        motion, gripping, sent = self._motion, self._gripping, state.sent.pose
        progress_s, lag_m = motion.progress_s, moving.gap(self._target, attempt.state)
        row = round(progress_s / PATH_STEP_S)
        if lag_m > FREE_LAG_M:
            lag_m = self._unusual_lag_m(row)
        waiting = gripping.must_wait(progress_s, state.observation, lag_m)
        clipped = sent is not self._pose and gap_m(sent, self._pose) > CLIPPED_M
        speed, top_pace, bent_pace = state.controls.speed, self._top_paces[row], self._paces[row]
        top_pace = min(top_pace * STEPPED if state.dt_s > LONG_CYCLE_S else top_pace, 1.0)
        attempt.pace = pace = speed if speed < top_pace else top_pace
        pace = 0.0 if waiting or clipped else pace if pace < bent_pace else bent_pace
        if lag_m > FREE_LAG_M:
            pace *= max((FULL_LAG_M - lag_m) / (FULL_LAG_M - FREE_LAG_M), 0.0)
        if state.servo.working and state.servo.error_m > STEADY_ERROR_M:
            pace *= max(2 - state.servo.error_m / STEADY_ERROR_M, MIN_PACE)
        left_s = pace * state.servo.ease * state.dt_s
        while left_s > PATH_STEP_S + 1e-9:
            motion.step(PATH_STEP_S)
            left_s -= PATH_STEP_S
        motion.step(left_s)
        attempt.motion_s = progress_s = motion.progress_s
        moving.bend(self._target, motion.state, self._bends, progress_s / PATH_STEP_S)
        attempt.motion_done = (self._needless or progress_s >= self._duration_s) and gripping.done

        excused = attempt.motion_done or (waiting and not gripping.withheld_m)
        if excused or progress_s >= self._milestone_s + PATH_STEP_S:
            self._milestone_s, self._stuck_s = progress_s, 0.0
        elif not clipped:
            self._stuck_s += state.dt_s * (1.0 if lag_m > FREE_LAG_M or waiting else attempt.pace)
            if self._stuck_s > NEEDLESS_S and (aim := self.cycle.gate.aim):
                self._needless |= has_had_its_effect(state, attempt.skill, aim.anchor)
            if self._stuck_s > STALL_S and self._stuck_s > STALL_S * state.alarms.timeout_factor:
                return self.fail(self._why_stuck(lag_m), POSITION)
        self.cycle.command = self._last = self._command(row, 0.0 if clipped else state.dt_s)
        return RUNNING

    def _unusual_lag_m(self, row: int) -> float:
        """The tool's lag, without as much of a turn as the demonstrations differed by there."""
        behind_m, turn_m = np.linalg.norm((self._target - self.attempt.state).reshape(2, 3), axis=1)
        return math.hypot(behind_m, max(turn_m - self.attempt.skill.path.radii_m[row], 0.0))

    def _await_arm(self) -> Status:
        """Repeats the last command while the arm does not follow. With a force sensor, the
        supervisor ends that wait. Without one it may be an obstacle, so it raises an alarm."""
        state, self.cycle.command = self._state, self._last
        self._stuck_s += state.dt_s * (state.observation.wrench is None)
        if self._stuck_s <= STALL_S * state.alarms.timeout_factor:
            return RUNNING
        words = "the arm does not follow. Something blocks it, or it is in a protective stop"
        return self.fail(f"no progress for {self._stuck_s:.0f} s: {words}", POSITION)

    def _why_stuck(self, lag_m: float) -> str:
        if away_m := self._gripping.withheld_m:
            what = "load" if away_m == self.attempt.misplaced_m else "tool"
            return f"it does not let go, as the {what} is {100 * away_m:.1f} cm from its place"
        behind = f"the tool is stuck {100 * lag_m:.1f} cm behind its target"
        return f"no progress for {self._stuck_s:.0f} s: {behind}"

    def _command(self, row: int, dt_s: float) -> Command:
        """This cycle's command, at index `row` of the path. The correction grows for `dt_s`."""
        state, seen, lead = self._state, self._state.observation, self._lead
        expected, hidden_contact_n = self._motion.wrench, self.attempt.hidden_contact_n
        state.servo.hidden_contact_n = (
            hidden_contact_n[self.attempt.index] if hidden_contact_n else 0.0
        )
        if self._normals is not None:
            state.servo.press_along(self._normals[row])
        pose = tuple.__new__(  # Three times as quick as `Pose._make`.
            Pose,
            state.servo.target(
                self.attempt.chart.pose(self._target),
                seen.pose,
                seen.twist,
                None if seen.wrench is None else state.alarms.tare.wrench,
                expected,
                None if self._leads is None else self._leads[row],
                0.0 if lead is None else lead.lag_s,
                dt_s,
            ),
        )
        if not self.skill.lever_m:
            pose = Pose(*pose.position, *state.sent.pose.quat_wxyz)
        expected = expected if lead is None else expected - lead.wrenches[row]
        self._pose, wrench = pose, moving.opposing(expected, self._max_force_n)
        if (action := self._gripping.action) is None:
            return Command(pose, wrench)
        return Command(pose, wrench, action.opening, action.grasp)

    def _paces_for(self, bend: Array) -> tuple[list[float], list[float]]:
        """Two upper bounds on the pace (1 is as demonstrated) at each state of the bent path.

        Args:
            bend: (M, 6) the offsets that are added to the path's states, in m.

        Returns:
            (M,) the pace that makes up for the bend, and (M,) the highest that the limits allow.
        """
        path, limits = self.attempt.skill.path, self._state.setup.limits
        taught, bent = path.slopes(path.states), path.slopes(path.states + bend)
        top_m_s = max(np.linalg.norm(taught, axis=1).max(), SLOW_M_S)
        limit_shares = np.linalg.norm(bent.reshape(-1, 2, 3), axis=2) / (
            HEADROOM * limits.speed_m_s,
            HEADROOM * limits.spin_rad_s * (self.skill.lever_m or 1.0),
        )
        paces = top_m_s / np.maximum(np.linalg.norm(bent, axis=1), top_m_s)
        # A slow cycle's step may end where the path is faster than where it began.
        worst = sliding_window_view(np.pad(limit_shares.max(axis=1), (0, 3)), 4).max(axis=1)
        return paces.tolist(), (1 / np.maximum(worst, STEPPED)).tolist()
