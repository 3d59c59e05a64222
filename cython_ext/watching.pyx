"""What the default monitor does in every cycle: zeroing the wrench, and judging the signals.

A vector of signals is as in `model.channels`: rates, wrench, gripper and grasp.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy

from numeric cimport inner, norm, shorten, vector

cnp.import_array()

cdef enum:
    WRENCH = 6
    OPENING = 12
    HOLDING = 13
    N_SIGNALS = 14

cdef enum:
    BY_VELOCITY, BY_SPIN, BY_FORCE, BY_TORQUE, BY_GRIPPER, BY_GRASP, N_MODALITIES

SMOOTHING_S = 0.03
cdef double SMOOTHING = SMOOTHING_S, TARE_S = 0.1, MEMORY_S = 10.0
# Unexplained force counts as drift only if it builds up this slowly.
cdef double DRIFT_S = 1.5
cdef double FIRM_CONTACT_N = 12.0
cdef Py_ssize_t LATE_STEPS = 5
# Any pace from a standstill up to this many times the taught one is nominal.
cdef double FASTEST_PACE = 2.0
# Within this of where it was grasped, a load may rest partly on the tool and partly not.
TAKING_UP_M = 0.01
cdef double TAKING_UP = TAKING_UP_M


cpdef double drift_weight(double expected_force_n) noexcept:
    """In firm contact an unexplained force is more likely the contact's than the sensor's."""
    cdef double cubed = (expected_force_n / FIRM_CONTACT_N) * (expected_force_n / FIRM_CONTACT_N) * (expected_force_n / FIRM_CONTACT_N)
    return 1.0 / (1.0 + cubed * cubed)


@cython.final
cdef class Tare:
    """The wrench without the force sensor's bias, which differs by the day and drifts by the second.

    Unless a `bias` is given, it is whatever is read beyond the expected wrench as a run begins.
    `wrench` (smoothed and zeroed) and `drift` are updated in place.
    """

    cdef readonly object wrench, drift
    cdef double *zeroed
    cdef double *drifted
    cdef double[6] bias, smoothed, usual_drift
    cdef double left_s
    cdef Py_ssize_t count
    cdef bint begun

    def __init__(self, bias=None):
        self.wrench, self.drift = np.zeros(6), np.zeros(6)
        self.zeroed, self.drifted = vector(self.wrench, 6), vector(self.drift, 6)
        if bias is not None:
            self.bias = bias
        self.left_s = TARE_S if bias is None else 0.0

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

    def distrust_recent_drift(self):
        """After an alarm: what built up just before it was the fault."""
        memcpy(self.drifted, self.usual_drift, sizeof(self.usual_drift))

    cdef void zero(self, const double* expected, double dt_s) noexcept:
        """Does nothing once the run is under way."""
        cdef double correction
        if self.left_s > 0:
            self.count += 1
            self.left_s -= dt_s
            for i in range(6):
                correction = (self.zeroed[i] - expected[i]) / self.count
                self.bias[i] += correction
                self.zeroed[i] -= correction

    cdef void follow_drift(self, const double* expected, double most_n, double dt_s) noexcept:
        """Only while all is nominal."""
        cdef double share = drift_weight(norm(expected, 3)) * dt_s / (DRIFT_S + dt_s)
        most_n = max(most_n, norm(self.drifted, 6))
        for i in range(3):
            self.drifted[i] += (self.zeroed[i] - expected[i]) * share
        shorten(self.drifted, 3, most_n)
        for i in range(6):
            self.usual_drift[i] += (self.drifted[i] - self.usual_drift[i]) * (dt_s / (MEMORY_S + dt_s))


@cython.final
cdef class EnvelopeCheck:
    """Willibald and Lee's two steps: is the pose known, and are the signals as expected there?

    `check` overwrites `familiar`, `signals`, and each modality's `distances` and `scores`, which are
    zero where it cannot be judged. `runtime.comparison` explains the settings.
    """

    cdef readonly object signals, distances, scores
    cdef readonly bint familiar
    cdef readonly double grace_s
    cdef object regressor, query, inside, aloft
    cdef Tare tare
    cdef const double[:, ::1] states
    cdef const double[::1] radii_m, leeway_m, funnel, limits
    cdef double[6] shedding, grasped_at
    cdef double log_density_floor, drift_n, tolerated_n
    cdef bint escaping
    cdef double *seen
    cdef double *expected
    cdef double *raw_distances

    def __init__(
        self, regressor, Tare tare not None, *, states, radii_m, leeway_m, funnel, limits, log_density_floor,
        drift_n, shedding, escaping, tolerated_n, grace_s, grasped_at, aloft,
    ):
        self.regressor, self.query, self.tare = regressor, regressor.query, tare
        self.states, self.radii_m, self.leeway_m, self.funnel, self.limits = states, radii_m, leeway_m, funnel, limits
        if not (len(states) == len(radii_m) == len(leeway_m) == len(funnel) and self.states.shape[1] == 6 == len(limits)):
            raise ValueError("expected states (M, 6), three values for each, and six limits")
        self.log_density_floor, self.drift_n, self.shedding = log_density_floor, drift_n, shedding
        self.escaping, self.tolerated_n, self.grace_s = escaping, tolerated_n, grace_s
        self.grasped_at, self.aloft, self.familiar = grasped_at, aloft, True
        self.signals, self.inside = np.zeros(N_SIGNALS), np.zeros(6)
        self.distances, self.scores = np.zeros(N_MODALITIES), np.zeros(N_MODALITIES)
        self.seen, self.expected = vector(self.signals, N_SIGNALS), vector(regressor.mean, N_SIGNALS)
        self.raw_distances = vector(regressor.distances, N_MODALITIES)

    def check(self, state, Py_ssize_t index, rate, bint felt, opening, grasp, double dt_s, double sensitivity):
        """The worst distance as a share of its limit: above 1 is anomalous, and unfamiliar is 0."""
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
        self.familiar = among_recordings
        if not among_recordings:
            # Regression means nothing out here, so ask at the nearest place inside the tube.
            for i in range(6):
                away[i] = here[i] - self.states[index, i]
            self.familiar = norm(away, 6) <= self.radii_m[index] + self.leeway_m[late]
            shorten(away, 6, self.radii_m[index])
            for i in range(6):
                vector(self.inside, 6)[i] = self.states[index, i] + away[i]
            state = self.inside
            self.query(state)

        self.take_rates(vector(rate, 6), self.funnel[late] > 0)
        judged[BY_VELOCITY] = judged[BY_SPIN] = among_recordings and not self.escaping
        if felt:
            self.tare.zero(self.expected + WRENCH, dt_s)
            memcpy(self.seen + WRENCH, self.tare.zeroed, sizeof(away))
        judged[BY_FORCE] = judged[BY_TORQUE] = felt and norm(self.tare.zeroed, 3) >= self.tolerated_n
        judged[BY_GRIPPER], judged[BY_GRASP] = opening is not None, grasp is not None
        if opening is not None:
            self.seen[OPENING] = opening
        if grasp is not None:
            self.seen[HOLDING] = grasp

        self.query(state, self.signals)
        for i in range(6):
            away[i] = here[i] - self.grasped_at[i]
        cdef bint taking_up = self.aloft is not None and norm(away, 6) < TAKING_UP and self.raw_distances[BY_FORCE] > self.limits[BY_FORCE] / 2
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
            scores[i] = sensitivity * distances[i] / self.limits[i]
            score = max(score, scores[i])
        if judged[BY_FORCE] and self.familiar and score <= 1 and not taking_up:
            self.tare.follow_drift(self.expected + WRENCH, self.drift_n, dt_s)
        return score

    cdef void take_rates(self, const double* measured, bint shedding) noexcept:
        """Only what no pace explains is a difference. An offset at the start may be shed at any rate."""
        cdef double[6] rate, due
        cdef double of_rate = inner(measured, self.shedding, 6) * shedding
        cdef double of_due = inner(self.expected, self.shedding, 6) * shedding
        for i in range(6):
            rate[i], due[i] = measured[i] - of_rate * self.shedding[i], self.expected[i] - of_due * self.shedding[i]
        cdef double pace = min(max(inner(rate, due, 6) / (inner(due, due, 6) + 1e-12), 0.0), FASTEST_PACE)
        memcpy(self.seen, self.expected, N_SIGNALS * sizeof(double))
        for i in range(6):
            self.seen[i] += rate[i] - pace * due[i]

    cdef int judge_aloft(self) except -1:
        """The signals are made what they would be with all of the load taken up, and judged there.

        What the support bears, by pressure or by friction, the tool does not feel.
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
