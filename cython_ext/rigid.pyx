"""Rigid motions. A pose is (x, y, z, qw, qx, qy, qz), as a tuple or as a row of an array."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport M_PI, round, sqrt, tan

from numeric cimport vector
from spatial cimport *

cnp.import_array()


def compose(a, b):
    """The pose `b`, given in the frame `a`, in the frame that `a` is given in."""
    return pack(then(unpack(a), unpack(b)))


def invert(pose):
    return pack(inverse(unpack(pose)))


def turn(pose, direction):
    cdef Vec v
    v.x, v.y, v.z = direction
    v = rotate(unpack(pose).q, v)
    return v.x, v.y, v.z


def difference(start, end):
    """The translation and the shortest rotation vector from `start` to `end`, in their parent."""
    cdef double s[6]
    step_between(unpack(start), unpack(end), s)
    return s[0], s[1], s[2], s[3], s[4], s[5]


def distance(start, end, double lever):
    """The length in m of the poses' `difference`, with its rotation times `lever` in m."""
    cdef double s[6]
    step_between(unpack(start), unpack(end), s)
    return sqrt(dot(load(s), load(s)) + lever * lever * dot(load(s + 3), load(s + 3)))


def is_near(start, end, double lever, double within):
    """Whether `end` is a valid pose, not the identity, at a `distance` under `within` m."""
    cdef double s[6]
    cdef Rigid pose = unpack(end)
    cdef double turned = dot(pose.q.v, pose.q.v)
    if not (0.81 < pose.q.w * pose.q.w + turned < 1.21 and turned + dot(pose.p, pose.p)):
        return False
    step_between(unpack(start), pose, s)
    return dot(load(s), load(s)) + lever * lever * dot(load(s + 3), load(s + 3)) < within * within


def displace(pose, step):
    """The pose moved by a (6,) step. This is the inverse of `difference`."""
    cdef double s[6]
    s[0], s[1], s[2], s[3], s[4], s[5] = step
    return pack(stepped(unpack(pose), s))


def compositions(a, b):
    """`compose` over arrays, which broadcast."""
    cdef const double[:, ::1] first, second
    first, second, results = rows_of(a, b, 7, 7)
    cdef double[:, ::1] out = results.reshape(-1, 7)
    for i in range(out.shape[0]):
        store_pose(then(load_pose(&first[i, 0]), load_pose(&second[i, 0])), &out[i, 0])
    return results


def differences(starts, ends):
    """`difference` over arrays, which broadcast."""
    cdef const double[:, ::1] first, second
    first, second, results = rows_of(starts, ends, 7, 6)
    cdef double[:, ::1] out = results.reshape(-1, 6)
    for i in range(out.shape[0]):
        step_between(load_pose(&first[i, 0]), load_pose(&second[i, 0]), &out[i, 0])
    return results


def displacements(poses, steps):
    """`displace` over arrays, which broadcast."""
    cdef const double[:, ::1] first, second
    first, second, results = rows_of(poses, steps, 6, 7)
    cdef double[:, ::1] out = results.reshape(-1, 7)
    for i in range(out.shape[0]):
        store_pose(stepped(load_pose(&first[i, 0]), &second[i, 0]), &out[i, 0])
    return results


cdef tuple rows_of(poses, others, Py_ssize_t width, Py_ssize_t result_width):
    """Both arrays broadcast to (n, 7) and (n, width), and an empty array for the results."""
    poses, others = np.asarray(poses, dtype=np.float64), np.asarray(others, dtype=np.float64)
    if poses.shape[poses.ndim - 1 :] != (7,) or others.shape[others.ndim - 1 :] != (width,):
        raise ValueError(f"expected (..., 7) and (..., {width}), got {poses.shape} and {others.shape}")
    shape = np.broadcast_shapes(poses.shape[: poses.ndim - 1], others.shape[: others.ndim - 1])
    first, second = np.empty(shape + (7,)), np.empty(shape + (width,))
    first[...], second[...] = poses, others
    return first.reshape(-1, 7), second.reshape(-1, width), np.empty(shape + (result_width,))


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
        """(6,) the state's rate in m/s, under a (6,) base-frame twist in m/s and rad/s."""
        cdef Vec linear, angular
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
        rate = np.empty(6)
        self.differentiate(vector(state, 6), linear, angular, vector(rate, 6))
        return rate

    def pose(self, state):
        cdef const double* s = vector(state, 6)
        cdef Quat turned = product_of(exp_map(self.rotation_vector(s)), self.centre)
        return pack(then(self.origin, Rigid(load(s), turned)))

    def trace(self, const double[:, ::1] poses, const double[:, ::1] twists, Py_ssize_t anchor, near=None):
        """The (N, 6) states in m and (N, 6) rates in m/s of a trajectory."""
        cdef Py_ssize_t i, n = poses.shape[0]
        if poses.shape[1] != 7 or twists.shape[0] != n or twists.shape[1] != 6 or not 0 <= anchor < n:
            raise ValueError("expected poses (N, 7), twists (N, 6) and 0 <= anchor < N")
        results = np.zeros((n, 6)), np.zeros((n, 6))
        if near is not None:
            results[0][anchor] = near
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
        cdef Vec turn = log_map(product_of(local.q, conjugate(self.centre)))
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
