"""Finds what holds a load up, so that it can be kept up wherever the arm stands still.

Vectors are in the base frame.
"""

cimport cython
cimport numpy as cnp

from numeric cimport vector
from spatial cimport *

cnp.import_array()

# Less than this weight, or this rise of the target, is not worth bearing.
cdef double LEAST_N = 1.5, LEAST_M = 0.002
# A force is a weight if it keeps within STEADY of itself while the tool travels ALOFT_M: in any
# direction if it points within the cosine PLUMB of the presumed vertical, and otherwise both along
# itself and across, which neither friction nor a surface allows.
cdef double STEADY = 0.1, ALOFT_M = 0.005, PLUMB = 0.9
# The load hangs whole from this share of its weight on, and is gone or set down under that one.
cdef double WHOLE = 0.8, GONE = 0.25
# The rise is averaged over this much travel, at speeds above that of a pose's noise.
cdef double TRUSTED_M = 0.03, CREEPING_M_S = 0.005
cdef double SMOOTHING_S = 0.05, LONGEST_LAG_S = 0.5


@cython.final
cdef class Bearing:
    """The weight that hangs on the tool, and the overlay and the lead that have held it up."""

    cdef Vec vertical, down, force, steady_force, steady_from, velocity, lead, torque
    cdef Rigid tool
    cdef double lift_n, rise_m, hanging_n, share, lag_above, lag_below, step_m
    cdef bint begun, feeling, empty, grasping, lent_rise, lent_lift
    cdef readonly double weight_n

    def __init__(self):
        self.presume((0.0, 0.0, -1.0))

    def presume(self, down):
        self.vertical = self.down = Vec(down[0], down[1], down[2])

    def interrupt(self):
        self.begun = False

    def feel(self, tool, wrench, holding, double dt_s):
        cdef Rigid now = unpack(tool)
        cdef Vec force = Vec(0, 0, 0) if wrench is None else rotate(now.q, load(vector(wrench, 6)))
        cdef double blend = dt_s / (SMOOTHING_S + dt_s)
        if not self.begun:
            self.force, self.steady_from, self.velocity, self.begun = force, now.p, Vec(0, 0, 0), True
        elif dt_s > 0:
            self.force = towards(self.force, blend, force)
            self.velocity = towards(self.velocity, blend, times(1 / dt_s, plus(now.p, -1, self.tool.p)))
        self.step_m = max(min(length(plus(now.p, -1, self.tool.p)), (length(self.velocity) - CREEPING_M_S) * dt_s), 0.0)
        self.tool, self.feeling, self.empty = now, wrench is not None, holding is False
        if self.feeling:
            self.weigh(bool(holding))
            self.hanging_n = dot(force, self.down)
            self.share = min(max(self.hanging_n / (WHOLE * self.weight_n), 0.0), 1.0) if self.weight_n else 0.0
            if self.share < GONE and not holding:
                self.weight_n, self.share, self.down = 0.0, 0.0, self.vertical
        else:
            self.share = bool(holding)

    def note(self, command, double dt_s):
        cdef double blend = dt_s / (SMOOTHING_S + dt_s)
        cdef Vec force, torque
        force.x, force.y, force.z, torque.x, torque.y, torque.z = command.wrench
        if command.gripper is not None:
            self.grasping = command.grasp
        self.lead = towards(self.lead, blend, plus(unpack(command.pose).p, -1, self.tool.p))
        # Across the vertical, a lead in free motion is all lag.
        cdef Vec across = plus(self.velocity, -dot(self.velocity, self.down) * (self.share > 0), self.down)
        self.lag_above += dot(self.lead, across) * dt_s
        self.lag_below += dot(across, across) * dt_s
        cdef double lag_s = min(max(self.lag_above / (self.lag_below + 1e-9), 0.0), LONGEST_LAG_S)
        cdef bint aloft = not self.weight_n or abs(dot(self.force, self.down) - self.weight_n) < (1 - WHOLE) * self.weight_n
        # Once the load hangs, a lead that moves nothing does not bear it: the arm may be stopped.
        cdef double trust = min(self.step_m / TRUSTED_M, 1.0) if self.share else 1.0
        if aloft and not self.lent_rise:
            self.rise_m += (max(-dot(plus(self.lead, -lag_s, self.velocity), self.down), 0.0) - self.rise_m) * trust
        if aloft and not self.lent_lift:
            self.lift_n += (max(-dot(rotate(self.tool.q, force), self.down), 0.0) - self.lift_n) * blend
            self.torque = towards(self.torque, blend, torque)
        self.lent_rise = self.lent_lift = False

    def keep_whole(self):
        self.share = self.weight_n > 0 or self.share

    @property
    def weight(self):
        cdef Vec weight = rotate(conjugate(self.tool.q), times(self.share * self.weight_n, self.down))
        return weight.x, weight.y, weight.z

    @property
    def rise(self):
        cdef Vec rise = times(-self.share * self.rise_m * (self.rise_m > LEAST_M), self.down)
        return rise.x, rise.y, rise.z

    def lend_rise(self):
        self.lent_rise = True
        return self.rise

    def overlay(self):
        if not (self.share and self.lift_n > LEAST_N):
            return None
        self.lent_lift = True
        # A motion may have lifted for a heavier load than this one.
        cdef double lift_n = min(self.lift_n, self.weight_n or self.lift_n)
        return in_tool(self.tool.q, times(-self.share * lift_n, self.down), times(self.share, self.torque))

    def upward(self, wrench):
        cdef Vec force = rotate(self.tool.q, Vec(wrench[0], wrench[1], wrench[2]))
        return in_tool(self.tool.q, times(min(dot(force, self.down), 0.0), self.down), Vec(0, 0, 0))

    def relieved(self, wrench):
        if not (self.weight_n or (self.grasping and self.empty)):
            return None
        if self.hanging_n > (GONE * self.weight_n or LEAST_N) if self.feeling else not self.empty:
            return None
        cdef Vec force = rotate(self.tool.q, Vec(wrench[0], wrench[1], wrench[2]))
        cdef double lift_n = -dot(force, self.down)
        if lift_n <= LEAST_N:
            return None
        cdef Vec rest = plus(force, lift_n, self.down)
        return in_tool(self.tool.q, rest, times(length(rest) / length(force), Vec(wrench[3], wrench[4], wrench[5])))

    cdef void weigh(self, bint holding) noexcept:
        """Takes the force for the load's weight, if it has stayed the same over enough of a way."""
        cdef double force_n = length(self.force)
        if length(plus(self.force, -1, self.steady_force)) > STEADY * force_n + LEAST_N / 3:
            self.steady_force, self.steady_from = self.force, self.tool.p
        if force_n < LEAST_N:
            return
        cdef Vec along = times(1 / force_n, self.force), way = plus(self.tool.p, -1, self.steady_from)
        cdef bint plumb = dot(along, self.down) > PLUMB, lengthways = abs(dot(way, along)) > ALOFT_M
        cdef bint sideways = length(cross(way, along)) > ALOFT_M
        if plumb and (lengthways or (holding and sideways)):
            self.weight_n = dot(self.force, self.down)
        elif holding and not self.weight_n and abs(dot(way, along)) > 4 * ALOFT_M < length(cross(way, along)):
            self.weight_n, self.down = force_n, along


cdef inline Vec towards(Vec start, double share, Vec end) noexcept:
    return plus(start, share, plus(end, -1, start))


cdef inline tuple in_tool(Quat turn, Vec force, Vec torque):
    """The (6,) wrench in the tool frame, of a force in the base frame and a torque in the tool's."""
    force = rotate(conjugate(turn), force)
    return force.x, force.y, force.z, torque.x, torque.y, torque.z
