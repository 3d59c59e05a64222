"""Admittance control: a spring, damper and mass between a target and a position-controlled arm.

Vectors have six parts along the base's axes. Rotations are multiplied by a lever and torques
divided by it, so that one mass and one damping serve for all six.
"""

cimport cython
from libc.math cimport INFINITY, exp, sqrt
from libc.string cimport memcpy, memset

from numeric cimport inner, invert, norm, shorten
from spatial cimport *

cdef double LEVER_M = 0.15, GRAVITY = 9.81
# The virtual mass. Were it less than the tool's, the tool's inertia would destabilise the loop.
cdef double MASS_KG = 3.0
cdef double GUIDED_DAMPING = 45.0, IGNORED_N = 1.0, ZEROING_S = 0.2
# A change of force below NOISE_N, or RIPPLE_N while pressing, may be noise, as may a motion below
# LEAST_M. STIFFEST, in N/m, caps the estimated stiffness.
cdef double NOISE_N = 2.0, RIPPLE_N = 1.2, LEAST_M = 1e-5, STIFFEST = 1e6
# A contact's force changes against the motion, by at least this cosine. A hand's may change in any
# direction.
cdef double OPPOSED = 0.2
# A loop with delay is stable against a stiffness k if its damping exceeds 2 / pi times k * delay.
cdef double MARGIN = 2.5
# The estimated stiffness decays along the motion over FORGETTING_M. Out of contact it decays in all
# directions, over FADING_M of motion or FADING_S. Motion is taken into account in steps of STRIDE_M.
cdef double FORGETTING_M = 0.001, FADING_M = 0.01, FADING_S = 0.2, STRIDE_M = 0.0002
# The sliding direction is averaged over SLIDING_M. Friction tilts a force by a sine under STEEPEST.
cdef double SLIDING_M = 0.003, STEEPEST = 0.75
# A net force above BALANCED_N, averaged over IMBALANCE_S, lowers the estimated stiffness.
cdef double BALANCED_N = 0.5, IMBALANCE_S = 0.3
# An arm that has not moved by MOVED_M within its delay, with its set point over UNANSWERED_M away, is
# stopped. The set point then stays within NUDGE_M of it.
cdef double FURTHEST_AHEAD_M = 0.03, MOVED_M = 0.0005, UNANSWERED_M = 0.0015, NUDGE_M = 0.001
# The sensor's zero follows a small reading this fast, while the tool is guided or moves freely.
cdef double DRIFT_N_S = 0.1, MOVING_M_S = 0.01
cdef enum:
    KEPT = 64
# An impact begins where the force was last under FREE_SHARE of its limit. The tool comes back slowly
# enough to reach only GENTLE_SHARE of the limit, until it has been NEAR_M away.
cdef double FREE_SHARE = 0.5, GENTLE_SHARE = 0.2, NEAR_M = 0.05


@cython.final
cdef class Recoil:
    """Takes the tool back out of whatever it has struck with more than `most_n`.

    The set points that were on their way at the impact lie inside the obstacle. Left to the force,
    the tool would first stay pressed in, and then bounce off and strike again.
    """

    cdef Rigid free, struck
    cdef double most_n, delay_s, free_age_s, left_s, impact_m_s, peak_n
    cdef double[6] relief
    cdef bint near, wedged

    def __init__(self, double most_n, double delay_s):
        self.most_n, self.delay_s = most_n, delay_s
        self.reset()

    cdef void reset(self) noexcept:
        self.near, self.left_s, self.free_age_s = False, 0.0, INFINITY

    cdef void watch(self, Rigid now, Rigid commanded, const double* force, const double* net, double dt_s) noexcept:
        """Notices an impact. `force` (6,) is measured, and `net` (6,) has the spring's added, in N."""
        cdef double[6] back
        cdef double force_n = norm(force, 3)
        self.free_age_s += dt_s
        self.wedged = force_n > FREE_SHARE * self.most_n and inner(net, force, 6) > 0
        memcpy(self.relief, force, sizeof(self.relief))
        if self.left_s > 0:
            self.peak_n = max(self.peak_n, force_n)
        elif force_n < FREE_SHARE * self.most_n:
            self.free, self.free_age_s = now, 0.0
        elif force_n > self.most_n and self.free_age_s <= self.delay_s:
            scaled_step(commanded, self.free, back)
            # A push from outside is no impact: there the tool has not moved against the force.
            if inner(back, force, 3) > STRIDE_M * force_n:
                self.struck, self.near, self.left_s = self.free, True, self.delay_s
                self.impact_m_s, self.peak_n = norm(back, 6) / self.delay_s, force_n

    cdef void steer(self, Rigid commanded, double* velocity, double dt_s) noexcept:
        """Replaces `velocity` (6,), in m/s, during the recoil, and then bounds it near the place."""
        cdef double[6] back
        if not self.near:
            return
        scaled_step(commanded, self.struck, back)
        cdef double away_m = norm(back, 6)
        if self.left_s > 0:
            for i in range(6):
                velocity[i] = back[i] / dt_s
            self.left_s -= dt_s
            return
        cdef double gentle_m_s = self.impact_m_s * GENTLE_SHARE * self.most_n / self.peak_n
        if self.wedged:
            # Sliding on would only wedge the tool in further.
            for i in range(6):
                velocity[i] = gentle_m_s * self.relief[i] / norm(self.relief, 6)
        shorten(velocity, 6, gentle_m_s + away_m / (4 * self.delay_s))
        self.near = away_m < NEAR_M


@cython.final
cdef class Admittance:
    """Turns a target, a wrench overlay and a force reading into the next pose of a stiff arm.

    Fixed damping would be either unstable against a hard surface or too heavy to move by hand. So
    the surroundings' stiffness is estimated from how the force answers the motion, and damping is
    added along the directions in which they are stiff.
    """

    cdef double[6] stiffness, velocity, bias, mark, sliding, unbalanced
    cdef double[36] surroundings
    cdef double[KEPT][13] past
    cdef double[6] travelled
    cdef double delay_s, speed_m_s, spin_rad_s, weight_n, zeroed_s, t, unanswered_s
    cdef Vec centre, down, lowest, highest
    cdef Rigid here, measured, aimed, rest
    cdef Py_ssize_t count
    cdef bint begun
    cdef Recoil recoil

    def __init__(self, stiffness, double delay_s, limits, double mass_kg, centre_m, down=(0, 0, -1)):
        for i in range(6):
            self.stiffness[i] = stiffness[0] if i < 3 else stiffness[1] / LEVER_M ** 2
        self.delay_s, self.speed_m_s, self.spin_rad_s = delay_s, limits.speed_m_s, limits.spin_rad_s
        self.recoil = Recoil(limits.measured_force_n, delay_s)
        self.weight_n, self.centre = mass_kg * GRAVITY, Vec(centre_m[0], centre_m[1], centre_m[2])
        self.down = Vec(down[0], down[1], down[2])
        low, high = limits.workspace_m or ((-1e9,) * 3, (1e9,) * 3)
        self.lowest, self.highest = Vec(low[0], low[1], low[2]), Vec(high[0], high[1], high[2])

    def stop(self):
        """Makes the next step begin at rest, from the tool's pose at that time."""
        self.begun = False

    def zero(self, poses, readings):
        """Sets the sensor's zero to the mean of the readings, less the tool's weight."""
        cdef double[6] own
        for count, (pose, reading) in enumerate(zip(poses, readings), 1):
            self.weightless(unpack(pose), reading, own)
            for i in range(6):
                self.bias[i] += (own[i] - self.bias[i]) / count
        self.zeroed_s = ZEROING_S

    @property
    def twist(self):
        return tuple([self.velocity[i] / (1.0 if i < 3 else LEVER_M) for i in range(6)])

    def step(self, target, overlay, tool, reading, double dt_s):
        """Advances by `dt_s`, and returns the pose to command."""
        cdef Rigid now = unpack(tool)
        cdef double[6] measured, force, away, damping
        cdef Py_ssize_t i
        if not self.begun:
            self.here = self.measured = self.aimed = self.rest = now
            self.begun, self.count, self.unanswered_s = True, 0, 0.0
            memset(self.velocity, 0, sizeof(self.velocity))
            self.recoil.reset()
        self.measure(now, reading, target is None, dt_s, measured)
        self.estimate(now, measured, target is None, dt_s)
        if target is None:
            self.recoil.reset()
            memcpy(force, measured, sizeof(force))
            shorten(force, 6, max(norm(force, 6) - IGNORED_N, 0.0))
        else:
            in_base(now.q, Vec(overlay[0], overlay[1], overlay[2]), Vec(overlay[3], overlay[4], overlay[5]), force)
            scaled_step(self.here, unpack(target), away)
            self.set_out(unpack(target), measured, dt_s)
        for i in range(6):
            damping[i] = GUIDED_DAMPING
            if target is not None:
                force[i] += measured[i] + self.stiffness[i] * away[i]
                damping[i] = max(2 * sqrt(self.stiffness[i] * MASS_KG), GUIDED_DAMPING)
        if target is not None:
            self.recoil.watch(now, self.here, measured, force, dt_s)
        self.track_imbalance(force, dt_s)
        self.accelerate(force, damping, dt_s)
        self.move(now, dt_s)
        return pack(self.here)

    cdef int weightless(self, Rigid now, reading, double* own) except -1:
        """Writes to `own` (6,) the reading without the tool's weight, in N and Nm."""
        cdef Vec weight = rotate(conjugate(now.q), times(self.weight_n, self.down))
        store(weight, own)
        store(cross(self.centre, weight), own + 3)
        for i in range(6):
            own[i] = reading[i] - own[i]
        return 0

    cdef int measure(self, Rigid now, reading, bint guided, double dt_s, double* measured) except -1:
        """Writes to `measured` (6,) the wrench in N in the base frame, less weight and zero.

        Unless `zero` was called, the zero is the mean of the first readings.
        """
        cdef double[6] own
        self.weightless(now, reading, own)
        self.zeroed_s += dt_s
        for i in range(6):
            if self.zeroed_s <= ZEROING_S or self.zeroed_s == dt_s:
                self.bias[i] += (own[i] - self.bias[i]) * dt_s / self.zeroed_s
            own[i] -= self.bias[i]
        in_base(now.q, load(own), load(own + 3), measured)
        cdef double size_n = norm(measured, 6)
        if 0 < size_n < NOISE_N and (guided or norm(self.velocity, 6) > MOVING_M_S):
            for i in range(6):
                self.bias[i] += own[i] * DRIFT_N_S * dt_s / size_n
        return 0

    cdef void estimate(self, Rigid now, const double* measured, bint guided, double dt_s) noexcept:
        """Updates the surroundings' (6, 6) stiffness in N/m from recent motion and force."""
        cdef double[6] step
        cdef double* row = self.past[self.count % KEPT]
        cdef Py_ssize_t i, back = 1
        scaled_step(self.measured, now, step)
        self.measured, self.t = now, self.t + dt_s
        for i in range(6):
            self.travelled[i] += step[i]
            row[i], row[6 + i], step[i] = self.travelled[i], measured[i], self.travelled[i] - self.mark[i]
        row[12] = self.t
        # A force that pulls down is a load's, and a guiding hand's hides any contact.
        cdef bint touching = not guided and norm(measured, 3) > NOISE_N and dot(load(measured), self.down) < 0.8 * norm(measured, 3)
        for i in range(0 if touching else 36):
            self.surroundings[i] *= FADING_S / (FADING_S + dt_s)
        if norm(step, 6) > STRIDE_M:
            self.forget(step, touching)
            memcpy(self.mark, self.travelled, sizeof(step))
        cdef bint pressing = touching and norm(self.velocity, 6) < MOVING_M_S / 2
        while back <= min(self.count, KEPT - 1):
            if self.t - self.past[(self.count - back) % KEPT][12] > self.delay_s + dt_s:
                break
            self.learn(row, self.past[(self.count - back) % KEPT], RIPPLE_N if pressing else NOISE_N)
            back *= 2
        self.count += 1

    cdef void learn(self, const double* now, const double* before, double least_n) noexcept:
        """Raises the estimated stiffness where the force grew against the motion.

        `now` and `before` are (13,) rows of `past`: displacement in m, wrench in N, and time in s.
        """
        cdef double[6] normal, step
        cdef Py_ssize_t i, j
        for i in range(6):
            step[i], normal[i] = now[i] - before[i], now[6 + i] - before[6 + i]
        cdef double change_n = norm(normal, 6)
        if change_n <= least_n or inner(normal, step, 6) >= -OPPOSED * change_n * norm(step, 6):
            return
        shorten(normal, 6, 1.0)
        # Friction tilts the force, but the surface lies along the direction in which the tool slides.
        cdef double tilt = inner(normal, self.sliding, 6), slid = norm(self.sliding, 6)
        if slid > 2 * STRIDE_M and abs(tilt) < STEEPEST * slid and inner(step, self.sliding, 6) > OPPOSED * slid * norm(step, 6):
            for i in range(6):
                normal[i] -= tilt * self.sliding[i] / slid ** 2
        cdef double more = min((change_n - least_n / 2) / (LEAST_M + OPPOSED * norm(step, 6) - inner(normal, step, 6)), STIFFEST)
        more -= self.known_along(normal)
        for i in range(6 if more > 0 else 0):
            for j in range(6):
                self.surroundings[6 * i + j] += more * normal[i] * normal[j]

    cdef double known_along(self, const double* direction) noexcept:
        """The stiffness in N/m that a force along `direction` (6,) meets if the tool can swerve.

        An estimate that is a few degrees off gives almost none.
        """
        cdef double[36] compliance
        cdef double softest = GUIDED_DAMPING / (MARGIN * self.delay_s), along = 0.0
        cdef Py_ssize_t i
        for i in range(36):
            compliance[i] = self.surroundings[i] + softest * (i % 7 == 0)
        invert(compliance, 6)
        for i in range(6):
            along += direction[i] * inner(compliance + 6 * i, direction, 6)
        return inner(direction, direction, 6) / along - softest

    cdef void forget(self, double* step, bint touching) noexcept:
        """Lowers the estimated stiffness along a `step` (6,), in m, that the tool has made."""
        cdef double size = norm(step, 6)
        cdef Py_ssize_t i
        for i in range(6):
            self.sliding[i] = self.sliding[i] * exp(-size / SLIDING_M) + touching * step[i]
        self.soften(step, 1 - exp(-size / FORGETTING_M))
        for i in range(0 if touching else 36):
            self.surroundings[i] *= exp(-size / FADING_M)

    cdef void set_out(self, Rigid target, const double* measured, double dt_s) noexcept:
        """Before the tool slides, takes the target's motion across the force as the surface's."""
        cdef double[6] step
        scaled_step(self.aimed, target, step)
        self.aimed = target
        cdef double size = norm(step, 6), force_n = norm(measured, 6)
        if force_n > NOISE_N and abs(inner(step, measured, 6)) < STEEPEST * size * force_n and inner(self.velocity, step, 6) * dt_s < size * size / 2:
            self.soften(step, 1 - exp(-size / (STRIDE_M / 4)))
            for i in range(6):
                self.sliding[i] += (step[i] / size * SLIDING_M - self.sliding[i]) * (1 - exp(-size / (STRIDE_M / 4)))

    cdef void track_imbalance(self, const double* force, double dt_s) noexcept:
        """Lowers the estimated stiffness along a net `force` (6,), in N, that persists."""
        for i in range(6):
            self.unbalanced[i] += (force[i] - self.unbalanced[i]) * dt_s / (IMBALANCE_S + dt_s)
        cdef double size_n = norm(self.unbalanced, 6)
        cdef double excess_n = min(size_n, inner(self.unbalanced, force, 6) / (size_n + 1e-12)) - BALANCED_N
        if excess_n > 0:
            self.soften(self.unbalanced, min(excess_n / NOISE_N, 1.0) * dt_s / (IMBALANCE_S + dt_s) / 2)

    cdef void soften(self, const double* direction, double share) noexcept:
        """Shrinks the stiffness along `direction` (6,), and keeps it across."""
        cdef double[6] unit, image
        cdef Py_ssize_t i, j
        for i in range(6):
            unit[i] = direction[i] / norm(direction, 6)
        for i in range(6):
            image[i] = inner(self.surroundings + 6 * i, unit, 6)
        cdef double along = inner(image, unit, 6)
        for i in range(6):
            for j in range(6):
                self.surroundings[6 * i + j] += share * (share * along * unit[i] * unit[j] - unit[i] * image[j] - image[i] * unit[j])

    cdef void accelerate(self, double* force, const double* damping, double dt_s) noexcept:
        """Updates the velocity by an implicit Euler step, which no damping makes unstable.

        `force` is (6,) in N, and `damping` (6,) in Ns/m.
        """
        cdef double[36] resistance
        cdef Py_ssize_t i
        for i in range(36):
            resistance[i] = MARGIN * (self.delay_s + dt_s) * self.surroundings[i]
        for i in range(6):
            resistance[7 * i] += damping[i] + MASS_KG / dt_s
            force[i] += MASS_KG / dt_s * self.velocity[i]
        invert(resistance, 6)
        for i in range(6):
            self.velocity[i] = inner(resistance + 6 * i, force, 6)
        self.recoil.steer(self.here, self.velocity, dt_s)
        shorten(self.velocity, 3, self.speed_m_s)
        shorten(self.velocity + 3, 3, self.spin_rad_s * LEVER_M)

    cdef void move(self, Rigid now, double dt_s) noexcept:
        """Advances the pose, never further out of the workspace nor far ahead of the arm."""
        cdef double[6] step
        cdef double[3] place, low, high
        store(self.here.p, place)
        store(self.lowest, low)
        store(self.highest, high)
        for i in range(3):
            self.velocity[i] = min(max(self.velocity[i], min(low[i] - place[i], 0.0) / dt_s), max(high[i] - place[i], 0.0) / dt_s)
        scaled_step(self.rest, now, step)
        if norm(step, 6) > MOVED_M:
            self.rest, self.unanswered_s = now, 0.0
        scaled_step(now, self.here, step)
        cdef bint stopped = self.unanswered_s > self.delay_s
        if not stopped:
            self.unanswered_s = self.unanswered_s + dt_s if norm(step, 6) > UNANSWERED_M else 0.0
        for i in range(6):
            step[i] += self.velocity[i] * dt_s
            self.velocity[i] *= not stopped
        shorten(step, 6, NUDGE_M if stopped else FURTHEST_AHEAD_M + self.speed_m_s * self.delay_s)
        store(times(1 / LEVER_M, load(step + 3)), step + 3)
        self.here = stepped(now, step)


cdef inline void scaled_step(Rigid start, Rigid end, double* step) noexcept:
    """Writes the (6,) step between two poses in m, with its rotation times the lever."""
    step_between(start, end, step)
    store(times(LEVER_M, load(step + 3)), step + 3)


cdef inline void in_base(Quat turn, Vec force, Vec torque, double* wrench) noexcept:
    """Writes the (6,) wrench in the base frame in N, with its torque divided by the lever."""
    store(rotate(turn, force), wrench)
    store(times(1 / LEVER_M, rotate(turn, torque)), wrench + 3)
