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
