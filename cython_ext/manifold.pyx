"""Gaussians over poses, and tracking them (Rozo et al., §III-C and §V-A).

A tangent vector is a translation, then `lever` times a rotation vector, both along the axes of the
frame that the pose is given in. A precision belongs to the tangent space at its Gaussian's mean.
"""

import numpy as np

from libc.string cimport memcpy, memset

from numeric cimport invert
from spatial cimport *

cdef int GAUSS_NEWTON_STEPS = 5
cdef Quat UNTURNED = Quat(1.0, Vec(0.0, 0.0, 0.0))


def transport(start, end, vector):
    """Parallel-transports a (6,) tangent vector along the geodesic between two (7,) poses."""
    cdef double step[6]
    cdef Vec v
    x, y, z, v.x, v.y, v.z = vector
    step_between(unpack(start), unpack(end), step)
    v = rotate(carrying(load(step + 3)), v)
    return x, y, z, v.x, v.y, v.z


def product(const double[:, :, ::1] means, const double[:, :, :, ::1] precisions, const double[:, ::1] frames, double lever):
    """The product over P frames of each of K Gaussians on poses (Rozo et al., equation 1)."""
    cdef Py_ssize_t k, p, i, j, n = means.shape[0], n_frames = frames.shape[0]
    if not n_frames or frames.shape[1] != 7 or np.shape(means) != (n, n_frames, 7) or np.shape(precisions) != (n, n_frames, 6, 6):
        raise ValueError("expected means (K, P, 7), precisions (K, P, 6, 6) and frames (P, 7)")
    results = np.empty((n, 7)), np.empty((n, 6, 6))
    cdef double[:, ::1] joint_means = results[0]
    cdef double[:, :, ::1] joint = results[1]
    cdef double[6] step, pull
    cdef double[36] here, covariance
    cdef Rigid frame, mean
    with nogil:
        for k in range(n):
            p = firmest(&precisions[k, 0, 0, 0], n_frames)
            mean = then(load_pose(&frames[p, 0]), load_pose(&means[k, p, 0]))
            for _ in range(GAUSS_NEWTON_STEPS):
                memset(pull, 0, sizeof(pull))
                memset(&joint[k, 0, 0], 0, sizeof(here))
                for p in range(n_frames):
                    frame = load_pose(&frames[p, 0])
                    step_between(mean, then(frame, load_pose(&means[k, p, 0])), step)
                    turn(&precisions[k, p, 0, 0], frame.q, product_of(conjugate(carrying(load(step + 3))), frame.q), here)
                    store(times(lever, load(step + 3)), step + 3)
                    for i in range(6):
                        for j in range(6):
                            joint[k, i, j] += here[6 * i + j]
                            pull[i] += here[6 * i + j] * step[j]
                memcpy(covariance, &joint[k, 0, 0], sizeof(covariance))
                invert(covariance, 6)
                for i in range(6):
                    step[i] = 0.0
                    for j in range(6):
                        step[i] += covariance[6 * i + j] * pull[j] / (lever if i >= 3 else 1.0)
                mean = stepped(mean, step)
            store_pose(mean, &joint_means[k, 0])
    return results


def track(start, velocity, const double[:, ::1] means, const double[:, :, ::1] precisions, double lever, double effort, double dt):
    """Linear quadratic tracking by a double integrator: (T + 1, 7) poses from `start` on.

    The trajectory minimises the squared distances from the T Gaussians plus `effort` times the
    squared accelerations. The manifold is rolled flat along the present trajectory by parallel
    transport, the flat problem is solved, and the solution is rolled back, a few times over.
    """
    cdef Py_ssize_t t, n = means.shape[0]
    if not n or means.shape[1] != 7 or np.shape(precisions) != (n, 6, 6) or len(velocity) != 6:
        raise ValueError("expected means (T, 7), precisions (T, 6, 6) and a velocity of six values")
    if not (lever > 0 and effort > 0 and dt > 0):
        raise ValueError("expected a positive lever, effort and dt")
    trajectory = np.vstack([start, means])
    cdef double[:, ::1] poses = trajectory, flat = np.zeros((n + 1, 12)), targets = np.empty((n, 6))
    cdef double[:, :, ::1] weights = np.empty((n, 6, 6)), gains = np.empty((n, 6, 13))
    np.asarray(flat)[0, 6:] = velocity
    cdef double step[6]
    cdef Quat carried
    cdef Vec shift, turned
    with nogil:
        for _ in range(GAUSS_NEWTON_STEPS):
            carried, shift, turned = UNTURNED, Vec(0.0, 0.0, 0.0), Vec(0.0, 0.0, 0.0)
            for t in range(n):
                step_between(load_pose(&poses[t, 0]), load_pose(&poses[t + 1, 0]), step)
                shift = plus(shift, 1.0, load(step))
                turned = plus(turned, lever, rotate(conjugate(carried), load(step + 3)))
                carried = product_of(carrying(load(step + 3)), carried)

                step_between(load_pose(&poses[t + 1, 0]), load_pose(&means[t, 0]), step)
                store(plus(shift, 1.0, load(step)), &targets[t, 0])
                store(plus(turned, lever, rotate(conjugate(carried), load(step + 3))), &targets[t, 3])
                turn(&precisions[t, 0, 0], UNTURNED, conjugate(product_of(carrying(load(step + 3)), carried)), &weights[t, 0, 0])

            riccati(&targets[0, 0], &weights[0, 0, 0], n, effort, dt, &gains[0, 0, 0])
            roll_out(&gains[0, 0, 0], n, dt, &flat[0, 0])

            carried = UNTURNED
            for t in range(n):
                store(times(dt, load(&flat[t, 6])), step)
                store(rotate(carried, times(dt / lever, load(&flat[t, 9]))), step + 3)
                store_pose(stepped(load_pose(&poses[t, 0]), step), &poses[t + 1, 0])
                carried = product_of(carrying(load(step + 3)), carried)
    return trajectory


cdef void riccati(const double* targets, const double* weights, Py_ssize_t n, double effort, double dt, double* gains) noexcept nogil:
    """The Riccati recursion for the cost to go z'Pz - 2p'z, with z (12,) position and velocity.

    `cost` is [P, p]. Each step's `gains` are [K, k]: the acceleration is k - K z', where z' is
    where z would coast to.
    """
    cdef double cost[12][13]
    cdef double coupling[6][13]
    cdef double inverse[36]
    cdef double* gain
    cdef Py_ssize_t t, i, j, k
    memset(cost, 0, sizeof(cost))
    for t in range(n - 1, -1, -1):
        gain = gains + 78 * t
        for i in range(6):
            for j in range(6):
                cost[i][j] += weights[36 * t + 6 * i + j]
                cost[i][12] += weights[36 * t + 6 * i + j] * targets[6 * t + j]
                inverse[6 * i + j] = dt * dt * cost[6 + i][6 + j] + (effort if i == j else 0.0)
            for j in range(13):
                coupling[i][j] = dt * cost[6 + i][j]
        invert(inverse, 6)
        for i in range(6):
            for j in range(13):
                gain[13 * i + j] = 0.0
                for k in range(6):
                    gain[13 * i + j] += inverse[6 * i + k] * coupling[k][j]
        for i in range(12):
            for j in range(13):
                for k in range(6):
                    cost[i][j] -= coupling[k][i] * gain[13 * k + j]
        for i in range(12):
            for j in range(6):
                cost[i][6 + j] += dt * cost[i][j]
        for i in range(6):
            for j in range(13):
                cost[6 + i][j] += dt * cost[i][j]
        # Rounding would otherwise let the matrix lose its symmetry, and then grow without bound.
        for i in range(12):
            for j in range(i):
                cost[i][j] = cost[j][i] = 0.5 * (cost[i][j] + cost[j][i])


cdef void roll_out(const double* gains, Py_ssize_t n, double dt, double* states) noexcept nogil:
    """Fills `states` (n + 1, 12) forwards from its first row, under the (n, 6, 13) `gains`."""
    cdef Py_ssize_t t, i, j
    cdef double acceleration[6]
    cdef double* z
    for t in range(n):
        z = states + 12 * (t + 1)
        for i in range(6):
            z[i], z[6 + i] = z[i - 12] + dt * z[i - 6], z[i - 6]
        for i in range(6):
            acceleration[i] = gains[78 * t + 13 * i + 12]
            for j in range(12):
                acceleration[i] -= gains[78 * t + 13 * i + j] * z[j]
        for i in range(6):
            z[6 + i] += dt * acceleration[i]


cdef inline Quat carrying(Vec rotation) noexcept nogil:
    """The rotation that parallel transport applies along a rotation vector.

    On the sphere of unit quaternions, a parallel vector turns half as far as the pose.
    """
    return exp_map(times(0.5, rotation))


cdef void turn(const double* precision, Quat of_translation, Quat of_rotation, double* turned) noexcept nogil:
    """Writes a (6, 6) precision with its translation and rotation axes each rotated."""
    cdef double half[36]
    cdef double row[6]
    cdef Py_ssize_t i, j
    for i in range(6):
        store(rotate(of_translation, load(precision + 6 * i)), row)
        store(rotate(of_rotation, load(precision + 6 * i + 3)), row + 3)
        for j in range(6):
            half[6 * j + i] = row[j]
    for i in range(6):
        store(rotate(of_translation, load(half + 6 * i)), turned + 6 * i)
        store(rotate(of_rotation, load(half + 6 * i + 3)), turned + 6 * i + 3)


cdef Py_ssize_t firmest(const double* precisions, Py_ssize_t n) noexcept nogil:
    """The index of the (6, 6) precision that is surest of the orientation.

    An iteration that starts at its mean misreads no half turn.
    """
    cdef Py_ssize_t p, best = 0
    cdef double trace, largest = 0.0
    for p in range(n):
        trace = precisions[36 * p + 21] + precisions[36 * p + 28] + precisions[36 * p + 35]
        if trace > largest:
            best, largest = p, trace
    return best
