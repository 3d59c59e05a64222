"""Turns the pose that the tool should have into the target that brings it there.

Vectors are in the base frame.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from numeric cimport vector
from spatial cimport *

cnp.import_array()

# An error that the tool's speed would make up within this time is lag, and not a steady error.
cdef double LONGEST_LAG_S = 0.3
cdef double GAIN_PER_S = 2.5, CLOSE_M = 0.0015
# More force than this beyond the expected one is a contact, which is not pushed into.
cdef double TOUCH_N = 2.0
# The correction grows by at most UNANSWERED_M while the tool does not move, and then by SOFTEST times
# the distance that it moves. Only this keeps a robot without a force sensor from pushing into a contact.
cdef double UNANSWERED_M = 0.03, SOFTEST = 10.0
# Against a contact that the demonstrations could not show, this replaces UNANSWERED_M.
cdef double UNFELT_M = 0.008
# Whoever demonstrates through a target feels no force, and presses harder than the task needs. From
# SOFT_SHARE of the force limit on, such a target gives way at this speed for each newton more, and
# the motion slows, to stand still at EASING more.
cdef double SOFT_SHARE = 0.6, GIVE_M_S_N = 0.002, REGAIN_S = 1.0, EASING = 0.4
cdef double BLEND_S = 0.04, SLOW_S = 0.06
# A wrist's friction leaves the tool turned by a few degrees, which is corrected too, but no more.
# A demonstrated lead already allows for it, so with one the tool keeps its freedom to lie flat.
cdef double CLOSE_RAD = 0.01, MOST_RAD = 0.06, TOUCH_NM = 1.0
# Along a surface's normal, the target moves at this speed for each newton too much or too little.
cdef double PRESS_M_S_N = 0.003, DEEPEST_M = 0.03, LETTING_OFF_S = 0.1
# It gives way to a hinge or a rail at these speeds, for what is beyond SLACK, and this far at most.
cdef double YIELD_M_S_N = 0.002, YIELD_RAD_S_NM = 0.05, SLACK_N = 1.0, SLACK_NM = 0.15, YIELDED_M = 0.015
# A motion that is slower has no direction to tell work from constraint by.
cdef double CREEPING_M_S = 0.005


@cython.final
cdef class Servo:
    """Computes the target: the wanted pose, plus the demonstrated lead, plus a correction."""

    cdef readonly bint working, blocked
    cdef readonly double error_m, ease
    cdef public double hidden_contact_n
    cdef public bint guided
    cdef double most_m, left_m, soft_n
    cdef double[6] offset
    cdef Vec correction, turn, given, normal, pressed, yielded
    cdef Rigid before
    cdef bint begun

    def __init__(self, double most_m, double most_n=INFINITY):
        self.most_m, self.soft_n = most_m, SOFT_SHARE * most_n
        self.reset()

    def reset(self):
        """Drops the correction and the lead, so that the target is the wanted pose."""
        memset(self.offset, 0, sizeof(self.offset))
        self.correction, self.turn, self.left_m = Vec(0, 0, 0), Vec(0, 0, 0), UNANSWERED_M
        self.normal = self.pressed = self.yielded = Vec(0, 0, 0)
        self.given, self.ease = Vec(0, 0, 0), 1.0
        self.begun = self.working = self.blocked = False

    def bear(self, rise, lead):
        """Begins with the offset `rise`, of which the demonstrated `lead` is a part."""
        self.correction = Vec(rise[0], rise[1], rise[2])
        store(self.correction, self.offset)
        cdef Vec up = times(1 / length(self.correction), self.correction)
        if lead is not None:
            self.correction = plus(self.correction, -dot(load(vector(lead, 6)), up), up)

    def press_along(self, normal):
        self.normal.x, self.normal.y, self.normal.z = normal

    def wanted(self, target):
        """The wanted pose that a (7,) `target` stands for, without the present offset."""
        cdef double[6] back
        for i in range(6):
            back[i] = -self.offset[i]
        return pack(stepped(unpack(target), back))

    def target(self, wanted, tool, twist, measured, expected, lead, double lag_s, double dt_s):
        """Advances by `dt_s`, and returns the (7,) pose to command."""
        cdef Rigid goal = unpack(wanted), here = unpack(tool)
        cdef Vec velocity = Vec(twist[0], twist[1], twist[2]), surprise = Vec(0, 0, 0), torque = Vec(0, 0, 0)
        cdef double[6] ahead
        if measured is not None:
            surprise = rotate(here.q, plus(load(vector(measured, 6)), -1, load(vector(expected, 6))))
            torque = rotate(here.q, plus(load(vector(measured, 6) + 3), -1, load(vector(expected, 6) + 3)))
        cdef Vec normal = self.normal
        if measured is None or dot(rotate(here.q, load(vector(expected, 6))), normal) < TOUCH_N:
            normal = Vec(0, 0, 0)
        self.press(normal, surprise, dt_s)
        if self.guided and self.begun and measured is not None:
            step_between(self.before, goal, ahead)
            if length(load(ahead)) + length(load(ahead + 3)) / 10 > CREEPING_M_S * dt_s:
                self.follow_guide(across(across(surprise, load(ahead)), normal), across(torque, load(ahead + 3)), dt_s)
        else:
            self.yielded = times(REGAIN_S / (REGAIN_S + dt_s), self.yielded)
        if lead is None:
            step_between(here, goal, ahead)
            self.correct_turn(load(ahead + 3), Vec(twist[3], twist[4], twist[5]), torque, dt_s)
        elif measured is not None:
            self.give_way(rotate(here.q, load(vector(measured, 6))), dt_s)
        memset(ahead, 0, sizeof(ahead))
        # Where cycles are this slow, the step that the tool has yet to be sent is no error of its.
        cdef Vec due = self.before.p if self.begun and dt_s > SLOW_S else goal.p
        self.correct(across(plus(plus(due, 1, self.yielded), -1, here.p), normal), velocity, surprise, Vec(0, 0, 0) if lead is None else load(vector(lead, 6)), dt_s)

        if self.begun and dt_s > 0 and lag_s:
            step_between(self.before, goal, ahead)
            for i in range(6):
                ahead[i] *= lag_s / dt_s
        self.before, self.begun = goal, True
        store(plus(load(ahead), 1, plus(plus(self.correction, 1, self.given), 1, plus(self.pressed, 1, self.yielded))), ahead)
        store(plus(load(ahead + 3), 1, self.turn), ahead + 3)
        for i in range(6):
            ahead[i] += 0.0 if lead is None else vector(lead, 6)[i]
            self.offset[i] += (ahead[i] - self.offset[i]) * dt_s / (BLEND_S + dt_s)
        return pack(stepped(goal, self.offset))

    cdef void press(self, Vec normal, Vec surprise, double dt_s) noexcept:
        """Holds the expected force along a surface's unit normal, or lets off if that is zero."""
        if dot(normal, normal):
            self.pressed = shortened(plus(self.pressed, PRESS_M_S_N * dt_s * dot(surprise, normal), normal), DEEPEST_M)
        else:
            self.pressed = times(LETTING_OFF_S / (LETTING_OFF_S + dt_s), self.pressed)

    cdef void follow_guide(self, Vec force, Vec torque, double dt_s) noexcept:
        """Gives way to an unexpected wrench that does no work along the motion."""
        force, torque = plus(force, -1, shortened(force, SLACK_N)), plus(torque, -1, shortened(torque, SLACK_NM))
        self.yielded = shortened(plus(self.yielded, YIELD_M_S_N * dt_s, force), YIELDED_M)
        self.turn = shortened(plus(self.turn, YIELD_RAD_S_NM * dt_s, torque), MOST_RAD)

    cdef void give_way(self, Vec force, double dt_s) noexcept:
        cdef double size_n = length(force)
        self.ease = min(max(1 - (size_n / self.soft_n - 1) / EASING, 0.0), 1.0)
        if size_n > self.soft_n:
            self.given = plus(self.given, GIVE_M_S_N * dt_s * (1 - self.soft_n / size_n), force)
        else:
            self.given = times(REGAIN_S / (REGAIN_S + dt_s), self.given)

    cdef void correct_turn(self, Vec error, Vec spin, Vec surprise, double dt_s) noexcept:
        error = without_lag(error, spin)
        cdef double size = sqrt(dot(error, error))
        if dot(surprise, surprise) > TOUCH_NM * TOUCH_NM and dot(error, surprise) < 0:
            self.turn = times(1 / (1 + GAIN_PER_S * dt_s), self.turn)
        elif size > CLOSE_RAD:
            self.turn = plus(self.turn, GAIN_PER_S * dt_s * (1 - CLOSE_RAD / size), error)
            self.turn = times(min(MOST_RAD / sqrt(dot(self.turn, self.turn) + 1e-18), 1.0), self.turn)

    cdef void correct(self, Vec error, Vec velocity, Vec surprise, Vec lead, double dt_s) noexcept:
        cdef double force_squared = dot(surprise, surprise)
        error = without_lag(error, velocity)
        cdef bint touching = force_squared > max(TOUCH_N, self.hidden_contact_n) ** 2
        cdef bint probing = not touching and force_squared > TOUCH_N * TOUCH_N and dot(error, surprise) < 0
        self.blocked = touching and dot(error, surprise) < 0
        if self.blocked:
            error = plus(error, -dot(error, surprise) / force_squared, surprise)
        if touching and dot(self.correction, surprise) < 0:
            self.correction = plus(
                self.correction, -GAIN_PER_S * dt_s * dot(self.correction, surprise) / force_squared, surprise
            )
        self.error_m = sqrt(dot(error, error))
        self.working = False
        if self.error_m <= CLOSE_M:
            self.left_m = UNANSWERED_M
            return
        self.left_m = min(self.left_m + SOFTEST * dt_s * max(dot(velocity, error), 0.0) / self.error_m, UNFELT_M if probing else UNANSWERED_M)
        cdef Vec before = plus(self.correction, 1, lead)
        cdef Vec wanted = plus(before, GAIN_PER_S * dt_s * (1 - 0.5 * CLOSE_M / self.error_m), error)
        cdef double size = sqrt(dot(wanted, wanted)), was = sqrt(dot(before, before))
        cdef double allowed = min(self.most_m + sqrt(dot(lead, lead)), was + self.left_m)
        self.left_m = min(max(self.left_m - (min(size, allowed) - was), 0.0), UNANSWERED_M)
        self.correction = plus(times(min(allowed / (size + 1e-12), 1.0), wanted), -1, lead)
        self.working = self.error_m > 2 * CLOSE_M and size <= allowed and not self.blocked


cdef inline Vec across(Vec a, Vec direction) noexcept:
    """The part of a vector that is at right angles to a direction, or all of it for none."""
    return plus(a, -dot(a, direction) / (dot(direction, direction) + 1e-30), direction)


cdef inline Vec shortened(Vec a, double most) noexcept:
    return times(min(most / (length(a) + 1e-30), 1.0), a)


cdef inline Vec without_lag(Vec error, Vec velocity) noexcept:
    """The error without the part that `velocity` makes up within `LONGEST_LAG_S`."""
    cdef double closing = dot(error, velocity) / (dot(velocity, velocity) + 1e-12)
    return plus(error, -min(max(closing, 0.0), LONGEST_LAG_S), velocity)
