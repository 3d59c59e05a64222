"""Expectation maximisation for a Gaussian mixture over samples that are in order of time."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stddef cimport ptrdiff_t

cdef extern from "mixing.h" nogil:
    enum: BLOCK, MOST_WIDTH

    ctypedef struct Fit:
        ptrdiff_t samples, blocks, width, components
        const double* values
        double* responsibilities
        unsigned char* near
        double* totals
        double* means
        double* covariances
        double* factors
        double* log_scales

    double em_step(const Fit* fit, ptrdiff_t* found)


def fit_gaussians(const double[:, ::1] samples, const Py_ssize_t[::1] labels, int most_steps, double settled_nats):
    cdef Py_ssize_t n = samples.shape[0], width = samples.shape[1], blocks = (n + BLOCK - 1) // BLOCK, row, i, k
    if not (n == labels.shape[0] > 0 and 0 < width <= MOST_WIDTH and np.min(labels) >= 0 and most_steps > 0):
        raise ValueError(f"expected samples (N, D) with D up to {MOST_WIDTH}, N labels from 0 up, and a step or more")
    cdef Py_ssize_t count = np.max(labels) + 1
    cdef double[:, :, ::1] values = np.empty((blocks, width, BLOCK))
    cdef double[:, ::1] shares = np.zeros((count, blocks * BLOCK)), means = np.empty((count, width))
    cdef unsigned char[:, ::1] near = np.zeros((count, blocks), np.uint8)
    cdef double[:, :, ::1] covariances = np.empty((count, width, width)), factors = np.empty((count, width, width))
    cdef double[::1] totals = np.empty(count), log_scales = np.empty(count)
    cdef Py_ssize_t[::1] found = np.empty(count, np.intp)
    cdef Fit fit = Fit(
        n, blocks, width, count, &values[0, 0, 0], &shares[0, 0], &near[0, 0], &totals[0], &means[0, 0],
        &covariances[0, 0, 0], &factors[0, 0, 0], &log_scales[0],
    )
    cdef double before = -INFINITY, now
    cdef bint settled = False

    with nogil:
        for row in range(blocks * BLOCK):
            for i in range(width):
                values[row // BLOCK, i, row % BLOCK] = samples[min(row, n - 1), i]
        for row in range(n):
            shares[labels[row], row], near[labels[row], row // BLOCK] = 1.0, True
        for _ in range(most_steps):
            now = em_step(&fit, <ptrdiff_t*>&found[0])
            if settled:
                break
            settled, before = fabs(now - before) < settled_nats, now
        for k in range(count):
            for row in range(n):
                shares[k, row] = shares[k, row] if near[k, row // BLOCK] else 0.0
    return np.asarray(totals) / n, np.asarray(means), np.asarray(covariances), np.asarray(shares)[:, :n].T
