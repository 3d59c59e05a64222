"""Dynamic time warping: of two finished motions, and of a stream as it comes."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, sqrt

from numeric cimport vector

cnp.import_array()

# A stream may run this many times faster than the path before skipping points costs anything.
cdef Py_ssize_t FREE_STEPS = 4

cdef enum:
    ALONG_BOTH, ALONG_TEMPLATE, ALONG_STREAM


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


def warp(template, stream, *, Py_ssize_t band=0, bint open_end=False):
    a, b = (np.asarray(each, dtype=np.float64) for each in (template, stream))
    if not (a.ndim == b.ndim == 2 and a.shape[1] == b.shape[1] and len(a) and len(b)):
        raise ValueError(f"expected a template (n, C) and a stream (m, C), got {a.shape} and {b.shape}")
    cdef const double[:, ::1] rows = np.ascontiguousarray(a), columns = np.ascontiguousarray(b.T)
    cdef Py_ssize_t n = len(a), m = len(b), i, j, end = m - 1, count = 0
    cdef unsigned char[:, ::1] came = np.empty((n, m), np.uint8)
    cdef double[:, ::1] sums = np.full((2, m + 1), INFINITY)
    cdef Py_ssize_t[:, ::1] pairs = np.empty((n + m, 2), np.intp)
    cdef double* last = &sums[(n - 1) % 2, 1]
    band = band or n + m
    with nogil:
        sums[1, 0] = 0.0
        for i in range(n):
            extend(
                &rows[i, 0], columns, &sums[1 - i % 2, 0], &sums[i % 2, 0], &came[i, 0],
                max(i - max(n - m, 0) - band + 1, 0), min(i + max(m - n, 0) + band, m),
            )
        for j in range(m - 1 if open_end else -1, -1, -1):
            if last[j] / (n + j) <= last[end] / (n + end):
                end = j
        i, j = n - 1, end
        while i >= 0 and j >= 0:
            pairs[count, 0], pairs[count, 1], count = i, j, count + 1
            i, j = i - (came[i, j] != ALONG_STREAM), j - (came[i, j] != ALONG_TEMPLATE)
    return np.asarray(pairs)[:count][::-1], last[end]


cdef void extend(
    const double* row, const double[:, ::1] columns, const double* before, double* sums, unsigned char* came,
    Py_ssize_t first, Py_ssize_t stop,
) noexcept nogil:
    """Fills in the least sums for one more row of the template, from those of the row `before`.

    Both have an entry for each of the stream's rows, after one for none of them.
    """
    cdef Py_ssize_t j, c
    cdef const double* column
    cdef double value, least
    for j in range(columns.shape[1] + 1):
        sums[j] = 0.0 if first < j <= stop else INFINITY
    for c in range(columns.shape[0]):
        column, value = &columns[c, 0], row[c]
        for j in range(first, stop):
            sums[j + 1] += (column[j] - value) * (column[j] - value)
    for j in range(first, stop):
        least = min(before[j], before[j + 1])
        came[j] = ALONG_STREAM if sums[j] < least else ALONG_TEMPLATE if least < before[j] else ALONG_BOTH
        sums[j + 1] += min(least, sums[j])
