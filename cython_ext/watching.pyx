"""What the default monitor does in every cycle: zeroing the wrench, and judging the signals.

A vector of signals is as in `model.channels`: rates, wrench, gripper and grasp.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport sqrt
from libc.string cimport memcpy

from numeric cimport inner, norm, shorten, vector

cnp.import_array()

cdef enum:
    WRENCH = 6
    OPENING = 12
    HOLDING = 13
    N_SIGNALS = 14
    SWING_STEPS = 6

cdef enum:
    BY_VELOCITY, BY_SPIN, BY_FORCE, BY_TORQUE, BY_GRIPPER, BY_GRASP, N_MODALITIES

SMOOTHING_S, TARE_S = 0.03, 0.1
cdef double SMOOTHING = SMOOTHING_S, TARING = TARE_S, MEMORY_S = 10.0
# Unexplained force counts as drift only if it builds up this slowly.
cdef double DRIFT_S = 1.5
# Beyond its bound, drift is followed only at this share of the contact force per second.
cdef double CREEP_PER_S = 0.025
# A run that begins in contact has this long to press as demonstrated.
cdef double PRESSING_S = 0.5
# A pose is compared with the states within this distance, along the path, of the tool's progress.
BESIDE_M = 0.1
cdef double BESIDE = BESIDE_M
cdef Py_ssize_t LATE_STEPS = 5
# Any pace from a standstill up to this many times the taught one is nominal.
cdef double FASTEST_PACE = 2.0
# A knock sends the tool off and back within SWING_STEPS of these. It goes on counting for longer
# than an alarm needs.
cdef double SWING_STEP_S = 0.05, SWING_COUNTS_S = 0.4, STEADY_S = 0.3
# Within this of where it was grasped, a load may rest partly on the tool and partly not.
TAKING_UP_M = 0.01
cdef double TAKING_UP = TAKING_UP_M


cpdef double drift_weight(double expected_force_n, double contact_n) noexcept:
    """The share, from 0 to 1, of an unexplained force that may count as the sensor's drift.

    In firm contact, such a force is more likely the contact's than the sensor's.
    """
    cdef double firmness = expected_force_n / (3 * contact_n)
    cdef double cubed = firmness * firmness * firmness
    return 1.0 / (1.0 + cubed * cubed)


@cython.final
cdef class Tare:
    """The wrench without the force sensor's bias, which differs by the day and drifts by the second.

    Unless a `bias` is given, it is whatever is read beyond the expected wrench as a run begins.
    If a contact is expected then, it is found again as that ends.
    `wrench` (smoothed and zeroed), `sharp` (only zeroed) and `drift` are updated in place.
    """

    cdef readonly object wrench, sharp, drift
    cdef double *zeroed
    cdef double *unsmoothed
    cdef double *drifted
    cdef double[6] bias, first_bias, smoothed, usual_drift
    cdef double[3] doubtful
    cdef double left_s, pressed_n, pressed_s
    cdef Py_ssize_t count
    cdef bint begun

    def __init__(self, bias=None):
        self.wrench, self.sharp, self.drift = np.zeros(6), np.zeros(6), np.zeros(6)
        self.unsmoothed = vector(self.sharp, 6)
        self.zeroed, self.drifted = vector(self.wrench, 6), vector(self.drift, 6)
        if bias is not None:
            self.bias = bias
        self.left_s = TARING if bias is None else 0.0

    def measure(self, wrench, double dt_s):
        cdef double[6] read
        cdef double share = dt_s / (SMOOTHING + dt_s) if self.begun else 1.0
        if wrench is None:
            return
        read[0], read[1], read[2], read[3], read[4], read[5] = wrench
        self.begun = True
        for i in range(6):
            self.smoothed[i] += (read[i] - self.smoothed[i]) * share
            self.zeroed[i] = self.smoothed[i] - self.bias[i] - self.drifted[i]
            self.unsmoothed[i] = read[i] - self.bias[i] - self.drifted[i]

    def revert_recent_drift(self):
        """Resets the drift to its long-term mean after an alarm: its recent rise was the fault."""
        memcpy(self.drifted, self.usual_drift, sizeof(self.usual_drift))
        self.doubtful = [0.0, 0.0, 0.0]

    cdef void zero(self, const double* expected, double contact_n, bint pressing, double dt_s) noexcept:
        """Estimates the bias as a run begins, from the `expected` (6,) wrench in N and Nm.

        Does nothing once the run is under way and has been clear of any contact.
        """
        cdef double correction, expected_n
        cdef double[6] risen
        if self.left_s <= 0 and self.pressed_n == 0:
            return
        expected_n = norm(expected, 3)
        if self.count == 0 and self.pressed_s == 0 and expected_n > contact_n and pressing:
            self.pressed_n = expected_n
        if self.pressed_n > 0:
            self.pressed_s += dt_s
            if self.pressed_s > PRESSING_S and expected_n > 0.75 * self.pressed_n:
                self.left_s = 0
                return
            self.count, self.left_s = 0, PRESSING_S
            if expected_n < contact_n / 2:
                self.pressed_n = 0
        # The mean of all readings so far, or of the latest while a contact may be dying away.
        self.count += 1
        self.left_s -= dt_s
        for i in range(6):
            correction = (self.zeroed[i] - expected[i]) * max(1.0 / self.count, dt_s / TARING * (self.pressed_s > 0))
            self.bias[i] += correction
            self.zeroed[i] -= correction
            self.first_bias[i] = self.bias[i] if self.count == 1 else self.first_bias[i]
            risen[i] = self.zeroed[i] - expected[i] + self.bias[i] - self.first_bias[i]
        if self.pressed_s == 0 and norm(risen, 3) > contact_n:
            # Something has begun to push meanwhile, so only the first reading was clean.
            self.left_s = 0
            for i in range(6):
                self.zeroed[i], self.bias[i] = expected[i] + risen[i], self.first_bias[i]

    cdef void verify_drift(self, const double* expected, double contact_n, double dt_s) noexcept:
        """Takes back the drift that was followed in a contact, as far as free air contradicts it."""
        cdef double squared = inner(self.doubtful, self.doubtful, 3), share = 0.0
        if squared < 1e-12 or norm(expected, 3) >= contact_n / 4:
            return
        for i in range(3):
            share += (expected[i] - self.zeroed[i]) * self.doubtful[i] / squared
        share = min(max(share, 0.0), 1.0) * dt_s / (TARING + dt_s)
        for i in range(3):
            self.drifted[i] -= share * self.doubtful[i]
            self.doubtful[i] -= share * self.doubtful[i]

    cdef void follow_drift(self, const double* expected, double most_n, double contact_n, double dt_s) noexcept:
        """Adapts the drift to the force beyond `expected` (6,). Call it only while all is nominal.

        With nothing touched, a large drift slowly becomes bias.
        """
        cdef double expected_n = norm(expected, 3), size_n = norm(self.drifted, 3), creep
        cdef double share = drift_weight(expected_n, contact_n) * dt_s / (DRIFT_S + dt_s)
        if expected_n < contact_n / 4 and size_n > most_n / 2:
            creep = min(CREEP_PER_S * contact_n * dt_s / size_n, 1.0)
            for i in range(3):
                self.bias[i] += creep * self.drifted[i]
                self.usual_drift[i] -= creep * self.drifted[i]
                self.drifted[i] -= creep * self.drifted[i]
        most_n = max(most_n, norm(self.drifted, 6))
        cdef double[3] before
        for i in range(3):
            before[i] = self.drifted[i]
            self.drifted[i] += (self.zeroed[i] - expected[i]) * share
        shorten(self.drifted, 3, most_n)
        for i in range(3):
            if expected_n < contact_n / 4:
                self.doubtful[i] *= DRIFT_S / (DRIFT_S + dt_s)
            else:
                self.doubtful[i] += self.drifted[i] - before[i]
        for i in range(6):
            self.usual_drift[i] += (self.drifted[i] - self.usual_drift[i]) * (dt_s / (MEMORY_S + dt_s))


@cython.final
cdef class Swing:
    """Notices a knock behind the force sensor, which is over too soon to count as a wrong velocity.

    `speed_m_s` is that of the latest swing: the geometric mean of two opposed velocity errors.
    """

    cdef readonly double speed_m_s
    cdef double[SWING_STEPS][3] past
    cdef double[3] error
    cdef double since_s, left_s
    cdef Py_ssize_t count

    cdef void add(self, const double* seen, const double* expected, double dt_s) noexcept:
        cdef double squared
        cdef Py_ssize_t i, step
        for i in range(3):
            self.error[i] += (seen[i] - expected[i] - self.error[i]) * dt_s / (SMOOTHING / 2 + dt_s)
        self.since_s, self.left_s = self.since_s + dt_s, self.left_s - dt_s
        if self.left_s <= 0:
            self.speed_m_s = 0.0
        if self.since_s < SWING_STEP_S / 2:
            return
        for step in range(SWING_STEPS):
            squared = -inner(self.error, self.past[step], 3)
            if squared > self.speed_m_s * self.speed_m_s:
                self.speed_m_s, self.left_s = sqrt(squared), SWING_COUNTS_S
        if self.since_s >= SWING_STEP_S - 1e-6:
            memcpy(self.past[self.count % SWING_STEPS], self.error, sizeof(self.error))
            self.count, self.since_s = self.count + 1, 0.0


@cython.final
cdef class EnvelopeCheck:
    """Willibald and Lee's two steps: is the pose familiar, and are the signals as expected there?

    `check` overwrites `familiar`, `signals`, and each modality's `distances` and `scores`, which are
    zero where it cannot be judged. watching.pyi describes the arguments.
    """

    cdef readonly object signals, distances, scores
    cdef readonly bint familiar, knocked
    cdef readonly Swing swing
    cdef Swing jolt
    cdef double[3] steady
    cdef bint begun
    cdef readonly double grace_s
    cdef object regressor, query, inside, aloft
    cdef Tare tare
    cdef const double[:, ::1] states, planned
    cdef const double[::1] radii_m, leeway_m, funnel, thresholds, travelled_m
    cdef const double[:, :, ::1] tube
    cdef double[6] shedding, grasped_at
    cdef double log_density_floor, drift_n, contact_n, margin_m, length, swing_threshold
    cdef public double tolerated_n
    cdef bint escaping, pressing
    cdef double *seen
    cdef double *expected
    cdef double *raw_distances

    def __init__(
        self, regressor, Tare tare not None, *, states, planned, radii_m, leeway_m, funnel, thresholds, log_density_floor,
        drift_n, shedding, escaping, tolerated_n, grace_s, grasped_at, aloft, tube, margin_m, length, contact_n, pressing, swing_threshold,
    ):
        self.regressor, self.query, self.tare = regressor, regressor.query, tare
        self.states, self.radii_m, self.leeway_m, self.funnel, self.thresholds = states, radii_m, leeway_m, funnel, thresholds
        if not (len(states) == len(radii_m) == len(leeway_m) == len(funnel) and self.states.shape[1] == 6 == len(thresholds)):
            raise ValueError("expected states (M, 6), three values for each, and six thresholds")
        if np.shape(planned) != np.shape(states):
            raise ValueError("expected a planned rate for each state")
        self.planned = planned
        if tube is not None and np.shape(tube) != (len(states), 6, 3):
            raise ValueError("expected a tube (M, 6, 3)")
        steps_m = np.linalg.norm(np.diff(np.asarray(states)[:, :3], axis=0), axis=1)
        self.tube, self.travelled_m = tube, np.concatenate([[0.0], steps_m.cumsum()])
        self.swing, self.jolt, self.swing_threshold = Swing(), Swing(), swing_threshold
        self.margin_m, self.length, self.contact_n, self.pressing = margin_m, length, contact_n, pressing
        self.log_density_floor, self.drift_n, self.shedding = log_density_floor, drift_n, shedding
        self.escaping, self.tolerated_n, self.grace_s = escaping, tolerated_n, grace_s
        self.grasped_at, self.aloft, self.familiar = grasped_at, aloft, True
        self.signals, self.inside = np.zeros(N_SIGNALS), np.zeros(6)
        self.distances, self.scores = np.zeros(N_MODALITIES), np.zeros(N_MODALITIES)
        self.seen, self.expected = vector(self.signals, N_SIGNALS), vector(regressor.mean, N_SIGNALS)
        self.raw_distances = vector(regressor.distances, N_MODALITIES)

    def check(self, state, Py_ssize_t index, rate, bint has_wrench, opening, grasp, double dt_s, double sensitivity):
        """The worst modality's score: above 1 is anomalous, and an unfamiliar pose gives 0."""
        if not 0 <= index < self.states.shape[0]:
            raise IndexError(f"the path has no state {index}")
        cdef Py_ssize_t i, late = max(index - LATE_STEPS, 0)
        cdef const double* here = vector(state, 6)
        cdef double* distances = vector(self.distances, N_MODALITIES)
        cdef double* scores = vector(self.scores, N_MODALITIES)
        cdef double[6] away
        cdef bint[N_MODALITIES] judged
        cdef double score = 0.0

        self.query(state)
        cdef bint among_recordings = <double>self.regressor.log_density >= self.log_density_floor
        self.familiar = among_recordings if self.tube is None else self.in_tube(here, index, self.leeway_m[late])
        if not among_recordings:
            # Regression means nothing out here, so ask at the nearest place inside the tube.
            for i in range(6):
                away[i] = here[i] - self.states[index, i]
            if self.tube is None:
                self.familiar = norm(away, 6) <= self.radii_m[index] + self.margin_m + self.leeway_m[late]
            shorten(away, 6, self.radii_m[index])
            for i in range(6):
                vector(self.inside, 6)[i] = self.states[index, i] + away[i]
            state = self.inside
            self.query(state)

        self.take_rates(vector(rate, 6), late, index)
        judged[BY_VELOCITY] = judged[BY_SPIN] = among_recordings and not self.escaping
        if has_wrench:
            self.tare.zero(self.expected + WRENCH, self.contact_n, self.pressing, dt_s)
            self.tare.verify_drift(self.expected + WRENCH, self.contact_n, dt_s)
            memcpy(self.seen + WRENCH, self.tare.zeroed, sizeof(away))
        judged[BY_FORCE] = judged[BY_TORQUE] = has_wrench and norm(self.tare.zeroed, 3) >= self.tolerated_n
        judged[BY_GRIPPER], judged[BY_GRASP] = opening is not None, grasp is not None
        if opening is not None:
            self.seen[OPENING] = opening
        if grasp is not None:
            self.seen[HOLDING] = grasp

        self.query(state, self.signals)
        for i in range(6):
            away[i] = here[i] - self.grasped_at[i]
        cdef bint taking_up = self.aloft is not None and norm(away, 6) < TAKING_UP * self.length and self.raw_distances[BY_FORCE] > self.thresholds[BY_FORCE] / 2
        if taking_up:
            self.judge_aloft()
        if self.grace_s > 0:
            if max(self.raw_distances[BY_GRIPPER], self.raw_distances[BY_GRASP]) < 2:
                self.grace_s = 0.0
            else:
                self.grace_s -= dt_s
                judged[BY_GRIPPER] = judged[BY_GRASP] = False

        for i in range(N_MODALITIES):
            distances[i] = self.raw_distances[i] if self.familiar and judged[i] else 0.0
        self.knocked = self.familiar and not self.escaping and self.is_knocked(vector(rate, 6), dt_s, sensitivity)
        if self.knocked:
            distances[BY_VELOCITY] = self.thresholds[BY_VELOCITY] * self.swing.speed_m_s / self.swing_threshold
        for i in range(N_MODALITIES):
            scores[i] = sensitivity * distances[i] / self.thresholds[i]
            score = max(score, scores[i])
        if judged[BY_FORCE] and self.familiar and score <= 1 and not taking_up:
            self.tare.follow_drift(self.expected + WRENCH, self.drift_n, self.contact_n, dt_s)
        return score

    cdef bint is_knocked(self, const double* rate, double dt_s, double sensitivity) noexcept:
        """Whether both the velocity error and the velocity itself swing.

        If only the error does, it is the expected velocity that has turned, as at a corner.
        """
        for i in range(3):
            self.steady[i] += (rate[i] - self.steady[i]) * (dt_s / (STEADY_S + dt_s) if self.begun else 1.0)
        self.begun = True
        self.swing.add(self.seen, self.expected, dt_s)
        self.jolt.add(rate, self.steady, dt_s)
        return sensitivity * min(self.swing.speed_m_s, 1.5 * self.jolt.speed_m_s) > self.swing_threshold

    cdef bint in_tube(self, const double* here, Py_ssize_t index, double leeway_m) noexcept:
        """Whether the (6,) state is in the tube at the path's state `index`, or one near it."""
        cdef Py_ssize_t at, step
        for step in range(-1, 2, 2):
            at = index
            while 0 <= at < self.states.shape[0] and abs(self.travelled_m[at] - self.travelled_m[index]) <= BESIDE * self.length:
                if self.fits(here, at, 0, leeway_m) and self.fits(here, at, 3, leeway_m):
                    return True
                at += step
        return False

    cdef bint fits(self, const double* here, Py_ssize_t at, Py_ssize_t first, double leeway_m) noexcept:
        """Whether three coordinates from `first` on, moved `leeway_m` closer, are in the tube."""
        cdef double[3] away, step, whitened
        cdef Py_ssize_t i, after = min(at + 1, self.states.shape[0] - 1)
        for i in range(3):
            away[i] = here[first + i] - self.states[at, first + i]
            step[i] = self.states[after, first + i] - self.states[at, first + i]
        cdef double along = min(max(inner(away, step, 3) / (inner(step, step, 3) + 1e-18), 0.0), 1.0)
        for i in range(3):
            away[i] -= along * step[i]
        shorten(away, 3, max(norm(away, 3) - leeway_m, 0.0))
        for i in range(3):
            whitened[i] = inner(&self.tube[at, first + i, 0], away, 3)
        return inner(whitened, whitened, 3) <= 1

    cdef void take_rates(self, const double* measured, Py_ssize_t late, Py_ssize_t index) noexcept:
        """Sets the velocity signals from `measured` (6,), in m/s, without what a pace explains.

        While an offset at the start is being shed, that may happen at any rate, and the tool may
        also go as was planned for any of the states from `late` to `index`.
        """
        cdef double[6] least, other
        cdef bint shedding = self.funnel[late] > 0
        cdef Py_ssize_t at
        self.unexplained(measured, self.expected, shedding, least)
        for at in range(late, (index + 1) * shedding):
            self.unexplained(measured, &self.planned[at, 0], True, other)
            if inner(other, other, 6) < inner(least, least, 6):
                least = other
        memcpy(self.seen, self.expected, N_SIGNALS * sizeof(double))
        for i in range(6):
            self.seen[i] += least[i]

    cdef void unexplained(self, const double* measured, const double* wanted, bint shedding, double* rest) noexcept:
        """Sets `rest` (6,) to the `measured` rate less the `wanted` one, at its best pace."""
        cdef double[6] due
        cdef double of_rate = inner(measured, self.shedding, 6) * shedding
        cdef double of_due = inner(wanted, self.shedding, 6) * shedding
        for i in range(6):
            rest[i], due[i] = measured[i] - of_rate * self.shedding[i], wanted[i] - of_due * self.shedding[i]
        cdef double pace = min(max(inner(rest, due, 6) / (inner(due, due, 6) + 1e-12), 0.0), FASTEST_PACE)
        for i in range(6):
            rest[i] -= pace * due[i]

    cdef int judge_aloft(self) except -1:
        """Judges the signals as they would be with the whole load lifted.

        The sensor does not measure what the support bears, by pressure or by friction.
        """
        for i in range(6):
            self.seen[i] -= self.expected[i]
        self.query(self.aloft)
        cdef double excess = max(1 - norm(self.expected + WRENCH, 3) / (norm(self.seen + WRENCH, 3) + 1e-9), 0.0)
        for i in range(6):
            self.seen[i] += self.expected[i]
            self.seen[WRENCH + i] = self.expected[WRENCH + i] + excess * self.seen[WRENCH + i]
        self.query(self.aloft, self.signals)
        return 0
