"""Rigid motions. A pose is (x, y, z, qw, qx, qy, qz), as a tuple or as a row of an array."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport atan2, cos, M_PI, round, sin, sqrt, tan

from numeric cimport vector

cnp.import_array()


cdef struct Vec:
    double x, y, z

cdef struct Quat:
    double w
    Vec v

cdef struct Rigid:
    Vec p
    Quat q


def compose(a, b):
    """The pose `b`, given in the frame `a`, in the frame that `a` is given in."""
    return pack(then(unpack(a), unpack(b)))


def invert(pose):
    return pack(inverse(unpack(pose)))


def difference(start, end):
    """The translation and the shortest rotation vector from `start` to `end`, in their parent."""
    cdef Rigid a = unpack(start), b = unpack(end)
    cdef Vec shift = plus(b.p, -1.0, a.p), turn = log_map(product(b.q, conjugate(a.q)))
    return shift.x, shift.y, shift.z, turn.x, turn.y, turn.z


def displace(pose, step):
    """The inverse of `difference`."""
    cdef Rigid a = unpack(pose)
    cdef Vec shift, turn
    shift.x, shift.y, shift.z, turn.x, turn.y, turn.z = step
    return pack(Rigid(plus(a.p, 1.0, shift), product(exp_map(turn), a.q)))


@cython.final
cdef class Chart:
    """Flat coordinates for poses, in which a skill is learned and run.

    A state is the position in the frame `origin`, then `lever` times the rotation vector from
    the orientation `centre_wxyz` in that frame. All six are thus lengths. An orientation has a
    rotation vector for every whole turn; the one closest to `near` is taken, which lets a
    state run on past 180°.
    """

    cdef Rigid origin, into
    cdef Quat centre
    cdef double lever

    def __init__(self, origin, centre_wxyz, double lever):
        self.origin = unpack(origin)
        self.into = inverse(self.origin)
        self.centre = unpack((0.0, 0.0, 0.0, *centre_wxyz)).q
        self.lever = lever

    def state(self, pose, near):
        state = np.empty(6)
        self.flatten(unpack(pose), vector(near, 6), vector(state, 6))
        return state

    def rate(self, state, twist):
        """How fast `state` changes under a twist that is given in the base frame."""
        cdef Vec linear, angular
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
        rate = np.empty(6)
        self.differentiate(vector(state, 6), linear, angular, vector(rate, 6))
        return rate

    def pose(self, state):
        cdef const double* s = vector(state, 6)
        cdef Quat turned = product(exp_map(self.rotation_vector(s)), self.centre)
        return pack(then(self.origin, Rigid(load(s), turned)))

    def trace(self, const double[:, ::1] poses, const double[:, ::1] twists, Py_ssize_t anchor):
        """States and rates of a trajectory, unwound outwards from the sample `anchor`."""
        cdef Py_ssize_t i, n = poses.shape[0]
        if poses.shape[1] != 7 or twists.shape[0] != n or twists.shape[1] != 6 or not 0 <= anchor < n:
            raise ValueError("expected poses (N, 7), twists (N, 6) and 0 <= anchor < N")
        results = np.zeros((n, 6)), np.zeros((n, 6))
        cdef double[:, ::1] states = results[0], rates = results[1]
        with nogil:
            for i in range(anchor, n):
                self.flatten(load_pose(&poses[i, 0]), &states[max(i - 1, anchor), 0], &states[i, 0])
            for i in range(anchor - 1, -1, -1):
                self.flatten(load_pose(&poses[i, 0]), &states[i + 1, 0], &states[i, 0])
            for i in range(n):
                self.differentiate(&states[i, 0], load(&twists[i, 0]), load(&twists[i, 3]), &rates[i, 0])
        return results

    cdef Vec rotation_vector(self, const double* state) noexcept nogil:
        return times(1.0 / self.lever if self.lever else 0.0, load(state + 3))

    cdef void flatten(self, Rigid pose, const double* near, double* state) noexcept nogil:
        cdef Rigid local = then(self.into, pose)
        cdef Vec turn = log_map(product(local.q, conjugate(self.centre)))
        cdef double angle = sqrt(dot(turn, turn)), along
        if angle > 1e-9:
            along = dot(self.rotation_vector(near), turn) / angle
            turn = times(1.0 + 2 * M_PI * round((along - angle) / (2 * M_PI)) / angle, turn)
        store(local.p, state)
        store(times(self.lever, turn), state + 3)

    cdef void differentiate(self, const double* state, Vec linear, Vec angular, double* rate) noexcept nogil:
        """Applies the inverse left Jacobian of SO(3)."""
        cdef Vec turn = self.rotation_vector(state), omega = rotate(self.into.q, angular)
        cdef Vec once = cross(turn, omega)
        cdef double angle = sqrt(dot(turn, turn)), curvature = 1.0 / 12.0
        if angle > 1e-4:
            curvature = (1.0 - 0.5 * angle / tan(0.5 * angle)) / (angle * angle)
        store(rotate(self.into.q, linear), rate)
        store(times(self.lever, plus(plus(omega, -0.5, once), curvature, cross(turn, once))), rate + 3)


cdef inline Rigid unpack(pose) except *:
    cdef Rigid r
    r.p.x, r.p.y, r.p.z, r.q.w, r.q.v.x, r.q.v.y, r.q.v.z = pose
    return r

cdef inline tuple pack(Rigid r):
    cdef double scale = 1.0 / sqrt(r.q.w * r.q.w + dot(r.q.v, r.q.v))
    return r.p.x, r.p.y, r.p.z, scale * r.q.w, scale * r.q.v.x, scale * r.q.v.y, scale * r.q.v.z

cdef inline Vec load(const double* values) noexcept nogil:
    return Vec(values[0], values[1], values[2])

cdef inline Rigid load_pose(const double* values) noexcept nogil:
    return Rigid(load(values), Quat(values[3], load(values + 4)))

cdef inline void store(Vec a, double* values) noexcept nogil:
    values[0], values[1], values[2] = a.x, a.y, a.z

cdef inline double dot(Vec a, Vec b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z

cdef inline Vec cross(Vec a, Vec b) noexcept nogil:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)

cdef inline Vec times(double scale, Vec a) noexcept nogil:
    return Vec(scale * a.x, scale * a.y, scale * a.z)

cdef inline Vec plus(Vec a, double scale, Vec b) noexcept nogil:
    return Vec(a.x + scale * b.x, a.y + scale * b.y, a.z + scale * b.z)

cdef inline Quat conjugate(Quat q) noexcept nogil:
    return Quat(q.w, times(-1.0, q.v))

cdef inline Quat product(Quat a, Quat b) noexcept nogil:
    return Quat(a.w * b.w - dot(a.v, b.v), plus(plus(cross(a.v, b.v), a.w, b.v), b.w, a.v))

cdef inline Vec rotate(Quat q, Vec a) noexcept nogil:
    cdef Vec once = cross(q.v, a)
    return plus(plus(a, 2.0 * q.w, once), 2.0, cross(q.v, once))

cdef inline Rigid then(Rigid a, Rigid b) noexcept nogil:
    return Rigid(plus(a.p, 1.0, rotate(a.q, b.p)), product(a.q, b.q))

cdef inline Rigid inverse(Rigid a) noexcept nogil:
    return Rigid(times(-1.0, rotate(conjugate(a.q), a.p)), conjugate(a.q))

cdef inline Quat exp_map(Vec turn) noexcept nogil:
    cdef double angle = sqrt(dot(turn, turn))
    return Quat(cos(0.5 * angle), times(sin(0.5 * angle) / angle if angle > 1e-9 else 0.5, turn))

cdef inline Vec log_map(Quat q) noexcept nogil:
    # q and -q are one rotation, and drivers flip between them mid-motion.
    cdef double sign = -1.0 if q.w < 0 else 1.0, sine = sqrt(dot(q.v, q.v))
    return times(sign * (2.0 * atan2(sine, sign * q.w) / sine if sine > 1e-9 else 2.0), q.v)
