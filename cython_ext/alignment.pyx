"""Tracks the progress of a stream of states along a path."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt

from numeric cimport vector

cnp.import_array()

# A stream may run this many times faster than the path before skipping points costs anything.
cdef Py_ssize_t FREE_STEPS = 4


@cython.final
cdef class Aligner:
    """Open-ended dynamic time warping, one state at a time.

    The costs cover the whole stream, so the aligner tells apart the passes of a path that crosses itself.
    """

    cdef const double[:, ::1] points
    cdef double[::1] costs, previous

    def __init__(self, const double[:, ::1] points, Py_ssize_t start):
        if not 0 <= start < points.shape[0]:
            raise ValueError(f"start must index one of {points.shape[0]} points, got {start}")
        self.points = points
        self.previous = np.empty(points.shape[0])
        self.costs = np.full(points.shape[0], INFINITY)
        self.costs[start] = 0.0

    def advance(self, state):
        """Takes the next (D,) state, and returns the index of the point that it matches best."""
        cdef const double* x = vector(state, self.points.shape[1])
        cdef Py_ssize_t i, j, best = 0
        cdef double cheapest, squared
        self.costs, self.previous = self.previous, self.costs
        with nogil:
            for j in range(self.points.shape[0]):
                cheapest = self.costs[j - 1] if j else INFINITY
                for i in range(max(j - FREE_STEPS, 0), j + 1):
                    cheapest = min(cheapest, self.previous[i])
                squared = 0.0
                for i in range(self.points.shape[1]):
                    squared += (x[i] - self.points[j, i]) * (x[i] - self.points[j, i])
                self.costs[j] = cheapest + sqrt(squared)
                if self.costs[j] < self.costs[best]:
                    best = j
        return best


def warp_onto_prefix(template, stream):
    a, b = (np.asarray(each, dtype=np.float64) for each in (template, stream))
    if not (a.ndim == b.ndim == 2 and a.shape[1] == b.shape[1] and len(a) and len(b)):
        raise ValueError(f"expected a template (n, C) and a stream (m, C), got {a.shape} and {b.shape}")
    a, b = a - a[0], b - a[0]  # Near the origin, less cancels in the products below.
    cdef const double[::1] a_squared = np.einsum("ij,ij->i", a, a), b_squared = np.einsum("ij,ij->i", b, b)
    cdef double[:, ::1] costs = np.ascontiguousarray(a @ b.T)
    cdef Py_ssize_t n = len(a), m = len(b), i, j, end = 0, count = 0
    cdef Py_ssize_t[:, ::1] pairs = np.empty((n + m, 2), np.intp)
    cdef double before
    with nogil:
        for i in range(n):
            for j in range(m):
                before = 0.0 if i == j == 0 else costs[i, j - 1] if i == 0 else costs[i - 1, j]
                if i and j:
                    before = min(min(before, costs[i - 1, j - 1]), costs[i, j - 1])
                costs[i, j] = before + max(a_squared[i] + b_squared[j] - 2 * costs[i, j], 0.0)
        for j in range(m):
            if costs[n - 1, j] / (n + j) < costs[n - 1, end] / (n + end):
                end = j
        i, j = n - 1, end
        while i >= 0:
            pairs[count, 0], pairs[count, 1], count = i, j, count + 1
            if i and j and costs[i - 1, j - 1] <= min(costs[i - 1, j], costs[i, j - 1]):
                i, j = i - 1, j - 1
            elif j == 0 or (i and costs[i - 1, j] <= costs[i, j - 1]):
                i -= 1
            else:
                j -= 1
    return np.asarray(pairs)[:count][::-1], costs[n - 1, end] / (n + end)
