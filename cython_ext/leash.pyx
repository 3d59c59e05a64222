"""Keeps the target near an arm that does not follow it.

Translation and rotation are judged apart, as each has its own friction. Rotations are multiplied by
a lever and torques divided by it, so that the same constants serve both.
"""

cimport cython
from libc.math cimport INFINITY

from spatial cimport *

cdef double LEVER_M = 0.15
# An arm stands still until it has moved STILL_M. The target may then go FREE_M further ahead, plus
# FRICTIONS times the lead that this arm has needed to set off, which is UNTRIED_M until it has
# set off or stalled.
cdef double STILL_M = 0.00075, FREE_M = 0.002, FRICTIONS = 2.0, UNTRIED_M = 0.0175
# An arm answers its target within this time. One that has not is stalled.
cdef double RESPONSE_S = 0.1
# A tool that presses feels at least this much more force for each metre that its target goes on.
cdef double SOFTEST_N_M = 150.0, FELT_N = 2.0, SMOOTHING_S = 0.05
# After a stall the target sets off at this speed, and speeds up at this rate.
cdef double GENTLE_M_S = 0.02, GENTLE_M_S2 = 0.1


@cython.final
cdef class Tether:
    """The leash of the translation or of the rotation. A lead is the step from tool to target."""

    cdef Vec force, first_force, force_at_rest, lead_at_rest, earlier_lead
    cdef double friction_m, stretch_m, still_s, taut_s, pressed_n, hardest_n, earned_m
    cdef bint has_set_off, taut

    cdef void moved(self, Vec step, Vec lead) noexcept:
        """Learns the arm's friction: the least lead that kept it going through a stretch of motion,
        which began with nothing holding the tool back."""
        cdef double needed_m = dot(lead, step) / length(step)
        cdef double opposed_n = -dot(plus(self.force, -1, self.first_force), step) / length(step)
        if self.still_s > RESPONSE_S or not self.has_set_off:
            if needed_m > STILL_M and max(self.pressed_n, opposed_n) < FELT_N and not self.taut:
                self.friction_m = max(self.friction_m, self.stretch_m)
                self.stretch_m, self.has_set_off = dot(self.earlier_lead, step) / length(step), True
        elif needed_m > 0:
            self.stretch_m = min(self.stretch_m, needed_m + STILL_M)
        self.still_s = 0.0

    cdef Vec allowed(self, Vec lead, Vec wanted, Vec force, bint answered, double dt_s) noexcept:
        """As much of the `wanted` lead as the arm's answers so far account for."""
        self.force = plus(self.force, dt_s / (SMOOTHING_S + dt_s), plus(force, -1, self.force))
        self.earlier_lead = plus(self.earlier_lead, dt_s / (RESPONSE_S + dt_s), plus(lead, -1, self.earlier_lead))
        self.still_s += dt_s
        cdef Vec change = plus(self.force, -1, self.force_at_rest)
        cdef bint stalled = self.taut_s > RESPONSE_S
        # The force on an arm that is stopped does not change as its target comes back.
        if answered or length(lead) < STILL_M or (stalled and length(change) > FELT_N + self.pressed_n):
            self.force_at_rest, self.lead_at_rest = self.force, lead if stalled else wanted
            self.taut, self.taut_s, self.pressed_n, self.hardest_n, self.earned_m = False, 0.0, 0.0, 0.0, 0.0
            return wanted

        cdef double most_m = FREE_M + FRICTIONS * (max(self.friction_m, self.stretch_m, 0.0) if self.has_set_off else STILL_M if stalled else UNTRIED_M)
        cdef double share = dot(wanted, self.lead_at_rest) / (dot(self.lead_at_rest, self.lead_at_rest) + 1e-18)
        cdef Vec granted = times(0.0 if stalled else min(max(share, 0.0), 1.0), self.lead_at_rest)
        cdef Vec more = plus(wanted, -1, granted)
        cdef double more_m = length(more) + 1e-12
        if not stalled:
            self.pressed_n = -dot(change, more) / more_m
            if self.pressed_n < 0:
                self.force_at_rest, self.pressed_n = plus(self.force_at_rest, -self.pressed_n / more_m, more), 0.0
            # A force must go on rising with the lead. One that steps up and stays is a knock.
            if self.pressed_n > self.hardest_n:
                self.earned_m += (self.pressed_n - self.hardest_n) / SOFTEST_N_M
                self.earned_m = min(self.earned_m, length(plus(lead, -1, granted)) + FELT_N / SOFTEST_N_M)
                self.hardest_n = self.pressed_n
            most_m += min(self.earned_m, self.pressed_n / SOFTEST_N_M)
        self.taut_s = self.taut_s + dt_s * self.taut if more_m > most_m else 0.0
        self.taut = more_m > most_m
        return plus(granted, min(most_m / more_m, 1.0), more)


@cython.final
cdef class Leash:
    """Lets the target lead the tool only as far as motion, friction or a felt contact explains."""

    cdef Tether shift, turn
    cdef Rigid rest
    cdef double speed_m_s
    cdef bint begun, has_felt
    cdef readonly double stalled_s

    def __init__(self):
        self.shift, self.turn = Tether(), Tether()
        self.slacken()

    def slacken(self):
        self.begun, self.stalled_s, self.speed_m_s = False, 0.0, INFINITY

    def restrained(self, target, before, tool, wrench, bearing, double dt_s):
        cdef Rigid now = unpack(tool), goal = unpack(target), last = unpack(before)
        cdef Vec force = Vec(0, 0, 0), torque = Vec(0, 0, 0), rise
        cdef double[6] motion, lead, wanted, step
        if wrench is not None:
            force.x, force.y, force.z, torque.x, torque.y, torque.z = wrench
        force, torque = rotate(now.q, force), times(1 / LEVER_M, rotate(now.q, torque))
        if not self.begun:
            self.rest, self.shift.force, self.turn.force = now, force, torque
        if not self.has_felt:
            self.shift.first_force, self.turn.first_force, self.has_felt = force, torque, True
        scaled_step(self.rest, now, motion)
        rise.x, rise.y, rise.z = bearing
        cdef Rigid level = Rigid(plus(now.p, 1, rise), now.q)
        scaled_step(level, last, lead)
        scaled_step(level, goal, wanted)

        cdef bint shifted = length(load(motion)) > STILL_M, turned = length(load(motion + 3)) > STILL_M
        if shifted:
            self.shift.moved(load(motion), load(lead))
            self.rest.p = now.p
        if turned:
            self.turn.moved(load(motion + 3), load(lead + 3))
            self.rest.q = now.q
        shifted, self.begun = shifted or not self.begun, True
        store(self.shift.allowed(load(lead), load(wanted), force, shifted, dt_s), wanted)
        store(self.turn.allowed(load(lead + 3), load(wanted + 3), torque, shifted or turned, dt_s), wanted + 3)

        self.stalled_s = max(self.shift.taut_s - RESPONSE_S, self.turn.taut_s - RESPONSE_S, 0.0)
        self.speed_m_s = GENTLE_M_S if self.stalled_s else self.speed_m_s + GENTLE_M_S2 * dt_s
        for i in range(6):
            step[i] = wanted[i] - lead[i]
        cdef double step_m = max(length(load(step)), length(load(step + 3)))
        cdef bint leaving = length(load(wanted)) > length(load(lead)) or length(load(wanted + 3)) > length(load(lead + 3)) + STILL_M
        cdef bint hasty = leaving and not self.stalled_s and step_m > self.speed_m_s * dt_s
        if not (hasty or self.shift.taut or self.turn.taut):
            return None
        for i in range(6):
            wanted[i] = (lead[i] + step[i] * (self.speed_m_s * dt_s / step_m if hasty else 1.0)) / (1.0 if i < 3 else LEVER_M)
        return pack(stepped(level, wanted))


cdef inline void scaled_step(Rigid start, Rigid end, double* step) noexcept:
    step_between(start, end, step)
    store(times(LEVER_M, load(step + 3)), step + 3)
