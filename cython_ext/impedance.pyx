"""Cartesian impedance control of a seven-joint arm that compensates its own weight."""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from numeric cimport inner, invert, norm, shorten
from spatial cimport *

cdef enum:
    JOINTS = 7

# The arm's usual inertia at the tool, which sets the damping.
cdef double MASS_KG = 4.0, INERTIA_KG_M2 = 0.12, DAMPING_RATIO = 0.85
cdef double GUIDED_SHARE = 0.05, SWITCHING_S = 0.1
# Targets are smoothed, because they arrive less often than torques are sent.
cdef double SMOOTHING_S = 0.01
cdef double FURTHEST_M = 0.07, FURTHEST_RAD = 0.3
cdef double POSTURE_NM_RAD = 5.0, POSTURE_NM_S_RAD = 1.5
cdef double NEAR_LIMIT_RAD = 0.12, LIMIT_SHARE = 0.5
# libfranka refuses a torque that changes by 1,000 Nm a second.
cdef double TORQUE_RATE_NM_S = 900.0


@cython.final
cdef class Impedance:
    """The joint torques of a spring and a damper at the tool, with a wrench overlay.

    The elbow keeps its posture, and springs keep the joints from their limits. While a person
    guides, only those springs remain, with the workspace's walls and a brake above the speed limit.
    """

    cdef readonly object torques
    cdef double[::1] output
    cdef const double[::1] lower, upper, strongest
    cdef double[6] stiffness, damping, overlay
    cdef double[JOINTS] posture, least, most
    cdef double[3] lowest, highest
    cdef double speed_m_s, spin_rad_s, firmness
    cdef Rigid target
    cdef bint begun, bounded

    def __init__(self, stiffness, lower, upper, strongest_nm, double speed_m_s, double spin_rad_s, workspace_m):
        self.lower, self.upper, self.strongest = (np.array(each, dtype=np.float64).reshape(JOINTS) for each in (lower, upper, strongest_nm))
        for i in range(6):
            self.stiffness[i] = stiffness[i // 3]
            self.damping[i] = 2 * DAMPING_RATIO * sqrt(self.stiffness[i] * (MASS_KG if i < 3 else INERTIA_KG_M2))
        low, high = workspace_m or ((-1e9,) * 3, (1e9,) * 3)
        self.lowest = low
        self.highest = high
        self.speed_m_s, self.spin_rad_s, self.firmness = speed_m_s, spin_rad_s, 1.0
        self.output = self.torques = np.zeros(JOINTS)

    def stop(self):
        """Makes the next step anchor the spring at the tool's pose at that time."""
        self.begun = False

    def step(self, target, overlay, tool, const double[:, :] jacobian, const double[:] positions, const double[:] velocities, double dt_s):
        """Overwrites `torques` (7,) with the next joint torques, in Nm."""
        if not (jacobian.shape[0] == 6 and jacobian.shape[1] == positions.shape[0] == velocities.shape[0] == JOINTS):
            raise ValueError("expected a Jacobian (6, 7), and seven positions and velocities")
        cdef Rigid here = unpack(tool)
        cdef double[6][JOINTS] rows
        cdef double[6] wrench, twist
        cdef double[JOINTS] torques
        cdef double share = dt_s / (SMOOTHING_S + dt_s), change
        cdef Py_ssize_t i, j
        if target is None or not self.begun:
            self.target, self.begun = here, True
            for j in range(JOINTS):
                self.posture[j] = positions[j]
        else:
            self.follow(unpack(target), share, dt_s)
        self.firmness += ((target is not None) - self.firmness) * dt_s / (SWITCHING_S + dt_s)
        for i in range(6):
            self.overlay[i] += ((0.0 if target is None else overlay[i]) - self.overlay[i]) * share
            twist[i] = 0.0
            for j in range(JOINTS):
                rows[i][j] = jacobian[i, j]
                twist[i] += jacobian[i, j] * velocities[j]
        self.pull(here, twist, wrench)
        for j in range(JOINTS):
            # A joint that begins near its limit is kept from going nearer, and is not thrown back.
            self.least[j] = min(max(positions[j], self.least[j]) if self.bounded else positions[j], self.lower[j] + NEAR_LIMIT_RAD)
            self.most[j] = max(min(positions[j], self.most[j]) if self.bounded else positions[j], self.upper[j] - NEAR_LIMIT_RAD)
        self.bounded = True
        for j in range(JOINTS):
            torques[j] = POSTURE_NM_RAD * (self.posture[j] - positions[j]) - POSTURE_NM_S_RAD * velocities[j]
        take_out_what_moves_the_tool(rows, torques, wrench)
        for j in range(JOINTS):
            for i in range(6):
                torques[j] += rows[i][j] * wrench[i]
            torques[j] += LIMIT_SHARE * self.strongest[j] / NEAR_LIMIT_RAD * beyond(positions[j], self.least[j], self.most[j])
            change = min(max(torques[j], -self.strongest[j]), self.strongest[j]) - self.output[j]
            self.output[j] += min(max(change, -TORQUE_RATE_NM_S * dt_s), TORQUE_RATE_NM_S * dt_s)

    cdef void follow(self, Rigid target, double share, double dt_s) noexcept:
        cdef double[6] step
        step_between(self.target, target, step)
        for i in range(6):
            step[i] *= share
        shorten(step, 3, 1.5 * self.speed_m_s * dt_s)
        shorten(step + 3, 3, 1.5 * self.spin_rad_s * dt_s)
        self.target = stepped(self.target, step)

    cdef void pull(self, Rigid here, const double* twist, double* wrench) noexcept:
        """Writes the (6,) wrench of spring, damper and overlay in the base frame, in N and Nm."""
        cdef double[6] away
        cdef double[3] place
        cdef double braking
        cdef Py_ssize_t i
        step_between(here, self.target, away)
        shorten(away, 3, FURTHEST_M)
        shorten(away + 3, 3, FURTHEST_RAD)
        store(here.p, place)
        store(rotate(here.q, load(self.overlay)), wrench)
        store(rotate(here.q, load(self.overlay + 3)), wrench + 3)
        for i in range(6):
            braking = 1 - (self.speed_m_s if i < 3 else self.spin_rad_s) / (norm(twist + i - i % 3, 3) + 1e-9)
            if i < 3:
                away[i] += (1 - self.firmness) * min(max(beyond(place[i], self.lowest[i], self.highest[i]), -FURTHEST_M), FURTHEST_M)
            wrench[i] += self.stiffness[i] * away[i] - self.damping[i] * max(self.firmness, GUIDED_SHARE, 2 * braking) * twist[i]


cdef inline double beyond(double value, double low, double high) noexcept:
    """The signed step from `value` back into a range, or 0 within it."""
    return min(max(value, low), high) - value


cdef void take_out_what_moves_the_tool(double[6][JOINTS] rows, const double* torques, double* wrench) noexcept:
    """Subtracts from `wrench` the one that `torques` amount to, so that they act in the null space."""
    cdef double[36] square
    cdef double[6] image
    cdef Py_ssize_t i, j
    for i in range(6):
        image[i] = inner(rows[i], torques, JOINTS)
        for j in range(6):
            square[6 * i + j] = inner(rows[i], rows[j], JOINTS) + 1e-3 * (i == j)
    invert(square, 6)
    for i in range(6):
        wrench[i] -= inner(square + 6 * i, image, 6)
