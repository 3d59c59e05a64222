"""Feels a part into its seat. Vectors are in the base frame.

Along the seat's axis the target goes by force. Across it and in turn, it goes to the expected place
until something is touched, searches while the part lies on the rim, and gives way once the part is
guided. Only the target is commanded, so any compliant controller will do.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, cos, fabs, sin

from numeric cimport vector
from spatial cimport *

cnp.import_array()

cdef enum Phase:
    ADVANCE, SEARCH, WIGGLE, BACK_OFF, RELAX, IS_SEATED, IS_SHUT, IS_JAMMED, IS_OPEN

ADVANCING, SEARCHING, WIGGLING, BACKING_OFF, RELAXING, SEATED, NO_HOLE, JAMMED, NO_STOP = range(9)

# The arm's stiffness is estimated as it presses, within these bounds. An error in force is then taken
# away with the time constant FORCE_S, and one in torque at TURN_RAD_NM_S.
cdef double USUAL_N_M = 1500.0, SOFTEST_N_M = 300.0, STIFFEST_N_M = 20000.0
cdef double FORCE_S = 0.15, TURN_RAD_NM_S = 0.08, MOST_TILT_RAD = 0.1, FASTEST_RAD_S = 0.5, SMOOTHING_S = 0.1
# An error in pose is taken away at this rate. In a search the target also goes FIRMER times the
# error further, or the joints' friction would make the tool stick and slip.
cdef double STEERING_PER_S = 4.0, FIRMER = 1.5
# The part is stopped once it has not gone PROGRESS_M for STOPPED_S, under most of the wanted force.
cdef double PROGRESS_M = 0.0002, STOPPED_S = 0.15, GIVING_UP_S = 4.0
# It has found an edge if it sinks by SUNK_M, and is inside from INSIDE_M on.
cdef double SUNK_M = 0.0005, INSIDE_M = 0.0035
# The turns of a spiral are PITCH_M apart. Each spiral goes from one share of the radius to another,
# at a share of the pitch and of the turn. The likeliest come first.
cdef double PITCH_M = 0.0014, SLIDING = 0.7, LAG_M = 0.0012, MOST_DRAG_M = 0.012
cdef enum:
    N_SPIRALS = 6
cdef double[N_SPIRALS][4] SPIRALS = [
    [0.0, 1.0, 1.0, 0.0], [0.0, 0.65, 1.0, 0.5], [0.0, 0.65, 1.0, -0.5],
    [0.0, 0.65, 0.5, 0.0], [0.65, 1.0, 1.0, 0.5], [0.65, 1.0, 1.0, -0.5],
]
# An edge holds the part back with twice the usual friction, and this share of the feeling force more.
cdef double EDGE_SHARE = 0.4, EDGE_S = 0.08
# A wiggle takes this long at a brisk speed, and up to twice as long on a slower arm.
cdef double WIGGLE_S = 1.6, BRISK_M_S = 0.02
# The whole insertion takes at most this long at that speed.
cdef double LONGEST_S = 75.0
# A jammed part is drawn back by this much, so many times.
cdef double BACK_M = 0.003
cdef int MOST_TRIES = 3, MOST_WIGGLES = 16
# The depth from a rim that was felt is right within this, and this share of itself.
cdef double DEPTH_M = 0.001, DEPTH_SHARE = 0.03


@cython.final
cdef class Seater:
    cdef readonly int phase
    cdef readonly double short_m, searched_m
    cdef Rigid seat, tool
    cdef Vec axis, u, v
    cdef double feeling_n, entering_n, pushing_n, radius_m, within_m, turn_rad, depth_m, speed_m_s
    cdef bint stops

    # The target, as a step from the seat; and the lead across the axis that it takes to touch nothing.
    cdef double along_m
    cdef Vec across, turn, sag, aim
    cdef Vec weight, force, torque, idle_torque, aside
    cdef double pressing_n, stiffness_n_m

    cdef double spent_s, phase_s, still_s, mark_m, level_m, rim_m, caught_s, friction_n
    cdef double angle, out_m, drag_m, spread_m, sweep_rad
    cdef Vec landed
    cdef int spiral, tries, wiggles
    cdef bint touched, inside, begun

    def __init__(self, seat, target, tool, weight, double speed_m_s, bint stops=True):
        cdef double[6] step
        self.seat, self.tool, self.speed_m_s, self.stops = unpack(seat.pose), unpack(tool), speed_m_s, stops
        self.axis.x, self.axis.y, self.axis.z = seat.axis
        self.weight.x, self.weight.y, self.weight.z = weight
        self.feeling_n, self.pushing_n = seat.feeling_n, seat.pushing_n
        self.entering_n = max(seat.entering_n, seat.feeling_n)
        self.radius_m, self.within_m, self.turn_rad, self.depth_m = seat.radius_m, seat.within_m, seat.turn_rad, seat.depth_m
        self.u = cross(self.axis, Vec(1, 0, 0) if fabs(self.axis.x) < 0.7 else Vec(0, 1, 0))
        self.u = times(1 / length(self.u), self.u)
        self.v = cross(self.axis, self.u)
        step_between(self.seat, unpack(target), step)
        self.along_m, self.across, self.turn = dot(load(step), self.axis), self.flat(load(step)), load(step + 3)
        self.short_m = self.mark_m = dot(plus(self.seat.p, -1, self.tool.p), self.axis)
        self.stiffness_n_m, self.rim_m, self.level_m = USUAL_N_M, INFINITY, -INFINITY
        self.friction_n = self.feeling_n / 2
        self.touched = self.inside = self.is_past_the_rim()

    def step(self, tool, wrench, double dt_s, double pace):
        cdef double[6] step
        self.tool = unpack(tool)
        self.feel(NULL if wrench is None else vector(wrench, 6), dt_s)
        self.phase_s += dt_s
        if self.short_m < self.mark_m - PROGRESS_M:
            self.mark_m, self.still_s = self.short_m, 0.0
        self.still_s += dt_s
        self.spent_s += dt_s * pace * self.speed_m_s / BRISK_M_S
        if self.spent_s > LONGEST_S and self.phase < RELAX:
            self.enter(IS_JAMMED if self.inside else IS_SHUT)
        if self.phase == ADVANCE:
            self.advance(dt_s, pace)
        elif self.phase == SEARCH:
            self.search(dt_s, pace)
        elif self.phase == WIGGLE:
            self.wiggle(dt_s, pace)
        elif self.phase == BACK_OFF:
            self.back_off(dt_s, pace)
        elif self.phase == RELAX:
            self.relax(dt_s)
        store(plus(self.across, self.along_m, self.axis), step)
        store(plus(self.turn, self.sweep_rad, self.axis), step + 3)
        return pack(stepped(self.seat, step))

    # The phases

    cdef void advance(self, double dt_s, double pace) noexcept:
        """Goes in, until the part is stopped: by the seat, the rim or a jam."""
        cdef bint home = self.is_home()
        cdef double wanted_n = self.pushing_n if self.inside or home else self.entering_n
        self.inside |= self.is_past_the_rim()
        self.touched |= self.inside or self.pressing_n > self.feeling_n / 2 or length(self.flat(self.force)) > 0.6 * self.feeling_n
        if self.touched:
            self.give_way(dt_s)
        else:
            pace *= self.steer(dt_s) * (1.0 if self.depth_m else SLIDING)
        self.press(wanted_n, pace * (0.35 if self.short_m < self.within_m else 1.0), dt_s)
        if not self.stops:
            self.along_m = min(self.along_m, 0.0)
            if self.short_m < DEPTH_M:
                self.enter(IS_SEATED)
        elif self.short_m < -self.within_m - INSIDE_M and not self.rim_m < INFINITY or self.gone_m() > self.depth_m + 2 * INSIDE_M > 2 * INSIDE_M:
            self.enter(IS_OPEN)
        elif self.still_s > STOPPED_S and self.pressing_n > 0.85 * wanted_n or self.still_s > GIVING_UP_S:
            self.enter(RELAX if home else WIGGLE if self.inside or self.short_m < self.level_m - SUNK_M else SEARCH)

    cdef void search(self, double dt_s, double pace) noexcept:
        """Slides over the rim in a spiral, until the part sinks or meets an edge."""
        cdef const double* spiral = SPIRALS[self.spiral]
        cdef Vec out = plus(times(cos(self.angle), self.u), sin(self.angle), self.v), ahead = cross(self.axis, out)
        cdef Vec wanted = times(self.out_m, out), error = plus(wanted, -1, self.aside)
        # Friction drags the tool behind and inwards by much the same all the way round.
        cdef double rate = STEERING_PER_S * dt_s, most_m = MOST_DRAG_M
        if length(self.flat(self.force)) > 2 * self.feeling_n:
            most_m = max(fabs(self.drag_m), fabs(self.spread_m))
        self.drag_m = clip(self.drag_m + rate * dot(error, ahead), most_m)
        self.spread_m = clip(self.spread_m + rate * dot(error, out), most_m)
        wanted = plus(plus(plus(wanted, 1, self.sag), self.drag_m, ahead), self.spread_m, out)
        self.across = towards(self.across, plus(wanted, FIRMER, error), 4 * self.speed_m_s * dt_s)
        pace *= min(max(1.5 - length(error) / LAG_M, 0.05), 1.0)
        cdef double step_rad = SLIDING * self.speed_m_s * pace * dt_s / max(self.out_m, PITCH_M)
        self.angle, self.out_m = self.angle + step_rad, self.out_m + spiral[2] * PITCH_M * step_rad / (2 * M_PI)
        self.turn_to(spiral[3] * self.turn_rad, dt_s)
        self.searched_m = max(self.searched_m, self.out_m)
        self.press(self.feeling_n, 0.5, dt_s)

        cdef double held_n = length(self.flat(self.force)) - max(self.pressing_n - self.feeling_n, 0.0) / 2
        self.caught_s = self.caught_s + dt_s if held_n > 2 * self.friction_n + EDGE_SHARE * self.feeling_n else 0.0
        self.friction_n += (min(held_n, self.feeling_n) - self.friction_n) * dt_s / (WIGGLE_S + dt_s)
        if self.has_sunk(dt_s) or self.caught_s > EDGE_S:
            self.across, self.caught_s = plus(self.aside, 1, self.sag), 0.0
            self.enter(ADVANCE if self.short_m < self.level_m - SUNK_M else WIGGLE)
            return
        if length(plus(self.aside, -1, self.landed)) > LAG_M and self.pressing_n > self.feeling_n / 2:
            self.rim_m = max(self.rim_m, self.level_m) if self.rim_m < INFINITY else self.level_m
        if self.out_m > spiral[1] * self.radius_m:
            if self.spiral == N_SPIRALS - 1:
                self.enter(IS_SHUT)
                return
            self.spiral += 1
            self.out_m = SPIRALS[self.spiral][0] * self.radius_m

    cdef void wiggle(self, double dt_s, double pace) noexcept:
        """Pushes harder and turns the part to and fro, which frees one that is askew."""
        cdef bint on_the_rim = not self.inside and (self.gone_m() < 2 * SUNK_M if self.rim_m < INFINITY else self.depth_m > 0)
        self.give_way(dt_s)
        self.press(min(2 * self.entering_n, self.pushing_n) if on_the_rim else self.pushing_n, 0.5, dt_s)
        # A chamfer often turns the part by itself, so the sweep begins small.
        cdef double done = self.phase_s * min(max(self.speed_m_s / BRISK_M_S, 0.5), 1.0) / WIGGLE_S
        self.sweep_rad = self.turn_rad * done * sin(4 * M_PI * done)
        if self.wiggles > MOST_WIGGLES:
            self.enter(IS_SHUT if on_the_rim else IS_JAMMED)
        elif self.has_sunk(dt_s):
            self.enter(ADVANCE)
        elif done > 1 and on_the_rim:
            self.friction_n = min(1.5 * self.friction_n, self.feeling_n)
            self.enter(SEARCH)
        elif done > 1:
            self.tries += 1
            self.enter(BACK_OFF if self.tries <= MOST_TRIES else IS_JAMMED)

    cdef void back_off(self, double dt_s, double pace) noexcept:
        """Draws the part back, to try again: at another turn, or further on in the search."""
        self.give_way(dt_s)
        self.press(-self.pushing_n, pace, dt_s)
        if self.short_m > self.level_m + BACK_M or self.phase_s > GIVING_UP_S:
            self.aim, self.touched, self.mark_m = self.aside, self.inside, self.short_m
            self.level_m, self.angle = -INFINITY, self.angle + M_PI / 2
            self.enter(ADVANCE)

    cdef void relax(self, double dt_s) noexcept:
        """Takes the force away, so that nothing springs as the part is let go."""
        self.give_way(dt_s)
        self.press(0.0, 4.0, dt_s)
        if self.pressing_n < self.feeling_n / 2 or self.phase_s > GIVING_UP_S / 4:
            self.enter(IS_SEATED)

    cdef void enter(self, Phase phase) noexcept:
        if phase == SEARCH:
            self.landed, self.drag_m, self.spread_m = self.aside, 0.0, 0.0
        if (phase == SEARCH or phase == WIGGLE) and not 0 < self.short_m - self.level_m < INSIDE_M:
            self.level_m = self.short_m
        if phase == ADVANCE:  # The part keeps the turn at which it has sunk.
            self.turn = plus(self.turn, self.sweep_rad, self.axis)
        self.sweep_rad = 0.0
        self.phase, self.phase_s, self.still_s = phase, 0.0, 0.0
        self.wiggles += phase == WIGGLE

    # What is known

    cdef void feel(self, const double* wrench, double dt_s) noexcept:
        cdef Vec from_seat = plus(self.tool.p, -1, self.seat.p), force, torque = Vec(0, 0, 0)
        cdef double share = dt_s / (SMOOTHING_S + dt_s)
        self.short_m, self.aside = -dot(from_seat, self.axis), self.flat(from_seat)
        cdef double lead_m = self.along_m + self.short_m
        if wrench == NULL:
            # Half of the lead is put down to lag and friction.
            self.force = times(-USUAL_N_M / 2, plus(plus(plus(self.across, -1, self.aside), -1, self.sag), lead_m, self.axis))
            self.pressing_n = -dot(self.force, self.axis)
            return
        force, torque = rotate(self.tool.q, load(wrench)), rotate(self.tool.q, load(wrench + 3))
        if not self.begun:
            self.idle_torque, self.begun = torque, True
            if length(plus(force, -1, self.weight)) < self.feeling_n / 2:
                self.weight = force
        self.force, self.torque = plus(force, -1, self.weight), plus(torque, -1, self.idle_torque)
        self.pressing_n = -dot(self.force, self.axis)
        if not self.touched and length(self.force) < self.feeling_n / 4:
            self.weight, self.idle_torque = plus(self.weight, share / 3, self.force), plus(self.idle_torque, share / 3, self.torque)
        if self.pressing_n > self.feeling_n / 2 and self.still_s > STOPPED_S / 2:
            self.stiffness_n_m += share * (min(max(self.pressing_n / max(lead_m, 1e-5), SOFTEST_N_M), STIFFEST_N_M) - self.stiffness_n_m)

    cdef bint has_sunk(self, double dt_s) noexcept:
        """Whether the part has dropped below its level. A slope, or creeping, only moves that."""
        if self.short_m < self.level_m + PROGRESS_M:  # Any higher, and it has bounced.
            self.level_m += (self.short_m - self.level_m) * dt_s / (5 * SMOOTHING_S + dt_s)
        elif self.pressing_n > self.feeling_n / 2:
            self.level_m += PROGRESS_M * dt_s / SMOOTHING_S
        return self.short_m < self.level_m - SUNK_M

    cdef double gone_m(self) noexcept:
        """How far the part has gone in from the rim, or minus infinity if that was not felt."""
        return self.rim_m - self.short_m if self.rim_m < INFINITY else -INFINITY

    cdef bint is_past_the_rim(self) noexcept:
        if self.rim_m < INFINITY:
            return self.gone_m() > INSIDE_M
        return self.short_m < self.depth_m / 2 > 0

    cdef bint is_home(self) noexcept:
        """Whether a stop here is the seat. A rim that was felt about where it should be tells better
        than the tracker."""
        if self.depth_m > 0 and fabs(self.rim_m - self.depth_m) < self.within_m + INSIDE_M:
            return self.gone_m() > (1 - DEPTH_SHARE) * self.depth_m - DEPTH_M
        return self.short_m < (min(self.within_m, self.depth_m / 2) if self.depth_m > 0 else self.within_m)

    # Moving the target

    cdef void press(self, double wanted_n, double pace, double dt_s) noexcept:
        cdef double speed_m_s = (wanted_n - self.pressing_n) / (self.stiffness_n_m * FORCE_S)
        if self.pressing_n < wanted_n / 4:
            speed_m_s = max(speed_m_s, self.speed_m_s)
        if self.still_s > STOPPED_S:  # Nothing moves, and a soft arm needs a long lead for its force.
            pace = max(pace, 0.5) * max(USUAL_N_M / self.stiffness_n_m, 1.0)
        self.along_m += dt_s * min(max(speed_m_s, -max(pace, 1.0) * self.speed_m_s), pace * self.speed_m_s)

    cdef double steer(self, double dt_s) noexcept:
        """Brings the tool onto the line. Returns the share of its speed that it may go in with."""
        cdef Vec off = plus(self.aim, -1, self.aside)
        cdef double askew_rad = self.turn_to(0.0, dt_s)
        self.sag = plus(self.across, -1, self.aside)
        self.across = towards(self.across, plus(self.across, STEERING_PER_S * dt_s, off), 2 * self.speed_m_s * dt_s)
        cdef double room_m = max(self.short_m - self.depth_m - self.within_m, 0.0) + 2 * DEPTH_M
        return min(max(room_m / (4 * length(off) + 0.1 * askew_rad + 1e-9), 0.2), 1.0)

    cdef double turn_to(self, double turn_rad, double dt_s) noexcept:
        """Turns the tool as at the seat, and by this much about the axis. Returns what is left."""
        cdef double[6] step
        step_between(self.tool, self.seat, step)
        cdef Vec error = plus(load(step + 3), turn_rad, self.axis)
        cdef Vec turn = towards(self.turn, plus(self.turn, STEERING_PER_S * dt_s, error), FASTEST_RAD_S * dt_s)
        if length(turn) < max(2 * MOST_TILT_RAD + self.turn_rad, length(self.turn)):
            self.turn = turn
        return length(error)

    cdef void give_way(self, double dt_s) noexcept:
        cdef Vec force = beyond(self.flat(self.force), 0.15 * self.feeling_n)
        self.across = towards(self.across, plus(self.across, dt_s / (self.stiffness_n_m * FORCE_S), force), self.speed_m_s * dt_s)
        # On the rim, a torque across the axis would only tip the part over the edge that it lies on.
        cdef Vec torque = self.torque if self.inside else plus(self.torque, -1, self.flat(self.torque))
        cdef Vec turn = plus(self.turn, TURN_RAD_NM_S * dt_s, beyond(torque, 0.01 * self.feeling_n))
        if length(turn) < max(MOST_TILT_RAD + self.turn_rad, length(self.turn)):
            self.turn = turn

    cdef inline Vec flat(self, Vec a) noexcept:
        """The part of a vector that lies across the axis."""
        return plus(a, -dot(a, self.axis), self.axis)


cdef inline double clip(double value, double most) noexcept:
    return min(max(value, -most), most)


cdef inline Vec towards(Vec start, Vec end, double most) noexcept:
    cdef Vec step = plus(end, -1, start)
    return plus(start, min(most / (length(step) + 1e-18), 1.0), step)


cdef inline Vec beyond(Vec a, double least) noexcept:
    """The vector, shortened by `least`."""
    return times(max(1 - least / (length(a) + 1e-18), 0.0), a)
