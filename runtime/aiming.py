"""Moves a running skill's frame, so that the objects end up as demonstrated, not just the tool."""

import numpy as np

from ..model import Pose, Skill
from ..model.frozen import Array
from ..model.skills.path import PATH_STEP_S, length
from .attempt import Attempt
from .effects import has_had_its_effect
from .state import RunState
from .trail import gap_m

NOTICED_M, ATTENTIVE_S = 0.006, 0.4
"""A change of less than `NOTICED_M` in where the frame belongs is taken as tracker noise, as is one
that is seen just once, unless it follows a larger change within `ATTENTIVE_S`."""
CLOSE_M, BLEND_S, FASTEST_M_S = 0.001, 0.1, 0.25
"""The frame moves until it is within `CLOSE_M` of where it belongs, with the time constant
`BLEND_S`, and no faster than `FASTEST_M_S` at full speed."""
OFF_CENTRE_M = 0.04
"""A load this far from its demonstrated place in the gripper is neither compensated nor
released."""
LOST_M, LOST_S = 0.06, 0.5
"""A load counts as lost once it has been this far from its place in the gripper for this long."""
EXTRA_PUSH_M, EXTRA_PUSH_SHARE = 0.03, 0.3
"""A push may be extended by this distance, or by this share of the object's longest demonstrated
travel, whichever is more."""


def aimed(state: RunState, skill: Skill, anchor: Pose, progress_s: float) -> Pose:
    """The skill's frame `anchor`, shifted to compensate a load that is not held as demonstrated."""
    shift = _off_centre(state, skill, skill.path.index_at(progress_s))
    if shift is None or length(shift) < NOTICED_M / 2 or not _compensates(skill, shift):
        return anchor
    return _shifted(anchor, shift)


class Aim:
    """Keeps the frame of a running skill up to date.

    The frame follows an object that is being approached, compensates for how a load is held, and
    extends a push whose object has not yet moved as far as it should.
    """

    def __init__(self, state: RunState, attempt: Attempt, anchor: Pose) -> None:
        self._state, self._attempt, self.anchor = state, attempt, anchor
        """`anchor` is the skill's frame without the shift for a load or a push."""
        self.moving = False
        """Whether the frame is still moving to where it belongs."""
        self.lost_m = 0.0
        """How far the load is from its place in the gripper, once it counts as lost."""
        self.doubt: str | None = None
        """Why the frame has not followed its object, if that is so."""
        frame = attempt.skill.frame
        self._overruled = state.alarms.lenient and anchor == state.anchors.origin(frame)
        self._overruled &= state.doubt_about(frame) is not None
        self._shift: Array = np.subtract(attempt.origin.position, anchor.position)
        self._destination = attempt.origin
        self._updated_at = self._held_at = state.t
        self._noticed_at, self._was_off = -ATTENTIVE_S, False

    def update(self) -> None:
        """Finds where the frame belongs, once per path step, and moves it there smoothly. In a
        replay it moves at once."""
        state, attempt = self._state, self._attempt
        if state.t - self._updated_at >= PATH_STEP_S - 1e-6:
            self._updated_at = state.t
            self._update_destination()
        if self.moving:
            away_m, dt_s = gap_m(attempt.origin, self._destination), state.dt_s
            fastest_m = FASTEST_M_S * state.controls.speed * dt_s
            share = min(dt_s / (BLEND_S + dt_s), fastest_m / (away_m + 1e-9)) if state.driven else 1
            step = attempt.origin.step_to(self._destination)
            attempt.move_to(attempt.origin.moved([share * part for part in step]))
            self.moving = away_m > CLOSE_M

    def _update_destination(self) -> None:
        state, attempt, skill = self._state, self._attempt, self._attempt.skill
        anchor, shift = self.anchor, self._shift
        if max(attempt.progress_s, attempt.motion_s) < skill.follows_s:
            anchor = self._followed()
        if skill.load is not None:
            shift = self._shift_for_load()
        elif attempt.motion_done:
            shift = self._shift_for_push()
        if anchor is self.anchor and shift is self._shift:
            return
        is_off = gap_m(self._destination, place := _shifted(anchor, shift)) > NOTICED_M
        if is_off and self._was_off:
            self._noticed_at = state.t
        self._was_off = is_off
        if state.t - self._noticed_at < ATTENTIVE_S:
            self.anchor, self._shift, self._destination, self.moving = anchor, shift, place, True

    def _followed(self) -> Pose:
        """Where the frame's object now puts the frame, unless its pose is in doubt."""
        state, frame = self._state, self._attempt.skill.frame
        anchor, self.doubt = state.anchors.origin(frame, self.anchor), None
        if gap_m(anchor, self.anchor) > NOTICED_M and not self._overruled:
            self.doubt = state.doubt_about(frame)
        return self.anchor if self.doubt else anchor

    def _shift_for_load(self) -> Array:
        """(3,) the frame's shift in m that compensates the grip. Also notes a load that is lost or
        misplaced."""
        state, attempt, skill = self._state, self._attempt, self._attempt.skill
        shift = _off_centre(state, skill, attempt.index) if attempt.actions_begun < 2 else None
        away_m = 0.0 if shift is None else length(shift)
        if away_m < LOST_M:
            self._held_at = state.t
        elif state.t - self._held_at > LOST_S and not has_had_its_effect(state, skill, self.anchor):
            self.lost_m = away_m
        most_m = OFF_CENTRE_M if skill.motion.fixed_path else OFF_CENTRE_M / 2
        attempt.misplaced_m = away_m if away_m >= most_m else 0.0
        return shift if shift is not None and _compensates(skill, shift) else self._shift

    def _shift_for_push(self) -> Array:
        """(3,) the frame's shift in m that extends a push, by as much as the object will still be
        short once the tool has arrived."""
        skill, seen = self._attempt.skill, self._state.observation
        for effect in () if self._state.servo.blocked else skill.object_effects:
            if not (effect.pushed and effect.object in seen.objects) or self._state.setup.dry:
                continue
            ahead, end = np.array(self.anchor.rotated(effect.heading)), effect.conditions[0]
            short_m = seen.objects[effect.object].step_to(self.anchor @ end.place)[:3] @ ahead
            left_m = (
                seen.pose.step_to(Pose(*skill.chart(self.anchor).pose(skill.subgoal.state)))[:3]
                @ ahead
            )
            if short_m > end.within_m_along(effect.heading) / 3:
                most_m = max(EXTRA_PUSH_M, EXTRA_PUSH_SHARE * effect.moved_m[1])
                return np.asarray(ahead * np.clip(short_m - left_m, 0.0, most_m))
        return self._shift


def _off_centre(state: RunState, skill: Skill, row: int) -> Array | None:
    """(3,) the vector in m, in the base frame, from the load to its demonstrated place in the
    gripper at that row of the path. None in a replay, or unless a load is held and seen."""
    load, seen = skill.load, state.observation
    if load is None or not (state.driven and state.anchors.holding and load.object in seen.objects):
        return None
    tool = state.perception.tool_when_seen(load.object)  # An old pose is no slip.
    demonstrated = tool @ Pose(*load.offsets[min(row, len(load.offsets) - 1)].tolist())
    return np.subtract(demonstrated.position, seen.objects[load.object].position)


def _compensates(skill: Skill, shift: Array) -> bool:
    """Whether the frame should be moved by `shift`, (3,) in m, to compensate the grip.

    A skill in the frame of its own load moves the load by the same amount however it is held, and a
    planned skill has taken the grip into account already.
    """
    own_frame = skill.load is not None and skill.load.object == skill.frame.object
    return skill.motion.fixed_path and not own_frame and length(shift) < OFF_CENTRE_M


def _shifted(pose: Pose, shift: Array) -> Pose:
    """`pose` translated by `shift`, (3,) in m."""
    return pose.moved((*shift.tolist(), 0.0, 0.0, 0.0))
