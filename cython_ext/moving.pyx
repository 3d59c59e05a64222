"""What motions compute in every cycle.

A flow's `step` advances `progress_s`, and overwrites `state` and the `wrench` to expect there.
Tables have a row for each state of a path, `step_s` apart.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport ceil, exp, isfinite, rint
from libc.string cimport memcpy, memset

from numeric cimport inner, norm, shorten, vector

cnp.import_array()

DMP_FREQUENCY_RAD_S = 10.0
cdef double OMEGA = DMP_FREQUENCY_RAD_S, LONGEST_DMP_STEP_S = 0.005
cdef double SLOWEST = 0.5, FASTEST = 1.3, PULL_PER_S = 3.0, CLOSING_S = 1.0, STANDSTILL_M_S = 0.01


cdef class PathFlow:
    """Follows a path at its taught pace, starting `progress_s` along it."""

    cdef readonly object state, wrench
    cdef readonly double progress_s
    cdef const double[:, ::1] states, rows
    cdef double step_s, duration_s
    cdef double *at
    cdef double *expected

    def __init__(self, states, rows, double step_s, double progress_s):
        if np.shape(states) != np.shape(rows) or np.shape(states)[1:] != (6,) or len(states) < 2 or not 0 <= progress_s:
            raise ValueError("expected two tables (M, 6) and a progress along them")
        self.states, self.rows, self.step_s = states, rows, step_s
        self.duration_s = (len(states) - 1) * step_s
        self.progress_s, self.state, self.wrench = min(progress_s, self.duration_s), np.zeros(6), np.zeros(6)
        self.at, self.expected = vector(self.state, 6), vector(self.wrench, 6)
        interpolate(&self.states[0, 0], len(states), 6, self.progress_s / step_s, self.at)

    def step(self, double dt_s):
        self.advance(dt_s)
        interpolate(&self.rows[0, 0], self.rows.shape[0], 6, self.progress_s / self.step_s, self.expected)

    cdef void advance(self, double dt_s) noexcept:
        self.progress_s = min(self.progress_s + max(dt_s, 0.0), self.duration_s)
        interpolate(&self.states[0, 0], self.states.shape[0], 6, self.progress_s / self.step_s, self.at)


@cython.final
cdef class GmrFlow(PathFlow):
    """Follows the regressed velocity, with two guarantees that regression alone lacks.

    Towards the wall of the tube a pull takes over, and the tube closes on the subgoal. Progress
    along the path never falls below `SLOWEST` times the taught pace. `rows` are its velocities.
    """

    cdef object regressor, query
    cdef const double[::1] radii_m
    cdef const double* regressed
    cdef double[6] away

    def __init__(self, states, rows, double step_s, double progress_s, radii_m, regressor):
        super().__init__(states, rows, step_s, progress_s)
        if len(radii_m) != len(states) or len(regressor.mean) < 12:
            raise ValueError("expected a radius for each state, and a regressor of rates and wrench")
        self.radii_m, self.regressor, self.query = radii_m, regressor, regressor.query
        self.regressed = vector(regressor.mean, len(regressor.mean))

    def step(self, double dt_s):
        cdef Py_ssize_t i, index = <Py_ssize_t>rint(self.progress_s / self.step_s)
        cdef const double* taught = &self.rows[index, 0]
        cdef double radius_m = self.radii_m[index], still = STANDSTILL_M_S * STANDSTILL_M_S
        self.query(self.state)
        memcpy(self.expected, self.regressed + 6, sizeof(self.away))
        cdef double pace = (inner(self.regressed, taught, 6) + still) / (inner(taught, taught, 6) + still)
        pace = min(max(pace, SLOWEST), FASTEST)
        self.advance(pace * dt_s)

        cdef double trust = exp(-2 * inner(self.away, self.away, 6) / (radius_m * radius_m))
        for i in range(6):
            self.away[i] += (trust * (self.regressed[i] - pace * taught[i]) - (1 - trust) * PULL_PER_S * self.away[i]) * dt_s
        shorten(self.away, 6, radius_m * min((self.duration_s - self.progress_s) / CLOSING_S, 1.0))
        for i in range(6):
            self.at[i] += self.away[i]


@cython.final
cdef class DmpFlow(PathFlow):
    """A critically damped spring towards the goal, bent by a forcing term of the phase.

    x'' = K (goal - x) - D x' + K f(phase). The phase is the share of the duration that has passed,
    and the forcing term is in metres, so it does not blow up when start and goal meet. `rows` are
    the path's velocities, and `weights` (B, 12) those of the forcing term and of the wrench.
    """

    cdef const double[:, ::1] weights
    cdef double[::1] bumps
    cdef double[6] goal, velocity

    def __init__(self, states, rows, double step_s, double progress_s, goal, weights):
        super().__init__(states, rows, step_s, progress_s)
        if np.shape(weights)[1:] != (12,) or not len(weights):
            raise ValueError("expected weights (B, 12)")
        self.goal, self.weights, self.bumps = goal, weights, np.empty(len(weights))
        interpolate(&self.rows[0, 0], len(rows), 6, self.progress_s / step_s, self.velocity)

    def step(self, double dt_s):
        cdef Py_ssize_t i, k, steps = <Py_ssize_t>ceil(dt_s / LONGEST_DMP_STEP_S)
        cdef double[12] values
        activate(min((self.progress_s + dt_s / 2) / self.duration_s, 1.0), &self.bumps[0], self.bumps.shape[0])
        memset(values, 0, sizeof(values))
        for k in range(self.bumps.shape[0]):
            for i in range(12 if self.bumps[k] else 0):
                values[i] += self.bumps[k] * self.weights[k, i]
        for i in range(6):
            values[i] = self.goal[i] + (values[i] if self.progress_s < self.duration_s else 0.0)
            for k in range(steps):
                self.velocity[i] += OMEGA * (OMEGA * (values[i] - self.at[i]) - 2 * self.velocity[i]) * (dt_s / steps)
                self.at[i] += self.velocity[i] * (dt_s / steps)
        self.progress_s = min(self.progress_s + dt_s, self.duration_s)
        memcpy(self.expected, values + 6, sizeof(self.goal))


def activations(double phase, Py_ssize_t count):
    """(count,) a DMP's evenly spaced Gaussian basis functions at `phase`, adding up to 1."""
    bumps = np.empty(count)
    activate(phase, vector(bumps, count), count)
    return bumps


def bend(target, state, bends, double position):
    """Sets `target` (6,) to `state` (6,) plus `bends` (M, 6) at row `position`, all in m."""
    cdef double* bent = vector(target, 6)
    cdef const double* along = vector(state, 6)
    cdef Py_ssize_t count = len(bends)
    if count < 2 or not position >= 0:
        raise ValueError("expected two rows or more, and a position among them")
    interpolate(vector(bends, 6 * count), count, 6, position, bent)
    for i in range(6):
        bent[i] += along[i]


def gap(first, second):
    """The distance between two (6,) states, in m."""
    cdef const double* a = vector(first, 6)
    cdef const double* b = vector(second, 6)
    cdef double[6] between
    for i in range(6):
        between[i] = a[i] - b[i]
    return norm(between, 6)


def opposing(wrench, double most_n):
    """(6,) the negative of a wrench in N and Nm, scaled down to a force of at most `most_n`."""
    cdef const double* w = vector(wrench, 6)
    cdef double share = -min(most_n / (norm(w, 3) + 1e-9), 1.0)
    return share * w[0], share * w[1], share * w[2], share * w[3], share * w[4], share * w[5]


def ramped(before, wanted, double most_n, double most_nm, double step_n):
    """(6,) the `wanted` wrench in N and Nm, scaled to the limits and to one step from `before`."""
    cdef double[6] old, new
    old[0], old[1], old[2], old[3], old[4], old[5] = before
    new[0], new[1], new[2], new[3], new[4], new[5] = wanted
    cdef double share = share_within(new, most_n, most_nm)
    for i in range(6):
        new[i] = share * new[i] - old[i]
    share = share_within(new, step_n, step_n * most_nm / most_n)
    for i in range(6):
        new[i] = old[i] + share * new[i]
    return new[0], new[1], new[2], new[3], new[4], new[5]


def are_finite(*groups):
    """Whether all the numbers in these sequences are finite."""
    cdef double total = 0.0, value
    for group in groups:
        for value in <tuple>group if isinstance(group, tuple) else tuple(group):
            total += value
    return isfinite(total)


def share(step, double linear, double angular):
    """The largest share, up to 1, of a (6,) vector that keeps its halves within these norms."""
    cdef double[6] s
    s[0], s[1], s[2], s[3], s[4], s[5] = step
    return share_within(s, linear, angular)


cdef inline double share_within(const double* values, double linear, double angular) noexcept:
    cdef double first = norm(values, 3), second = norm(values + 3, 3)
    return min(linear / first if first > linear else 1.0, angular / second if second > angular else 1.0)


cdef inline void interpolate(const double* rows, Py_ssize_t count, Py_ssize_t width, double position, double* row) noexcept:
    position = min(position, count - 1.0)
    cdef Py_ssize_t i, before = min(<Py_ssize_t>position, count - 2)
    rows += before * width
    for i in range(width):
        row[i] = rows[i] + (position - before) * (rows[width + i] - rows[i])


cdef inline void activate(double phase, double* bumps, Py_ssize_t count) noexcept:
    cdef Py_ssize_t k
    cdef double away, total = 0.0
    for k in range(count):
        away = k - phase * (count - 1)
        bumps[k] = exp(-away * away) if away * away < 40 else 0.0
        total += bumps[k]
    for k in range(count):
        bumps[k] /= total
