"""The Gaussian filter, which learning applies thousands of times."""

import numpy as np

from libc.math cimport ceil, exp
from libc.string cimport memcpy

# This many values stay in the fastest cache while every tap is added to them.
cdef Py_ssize_t BLOCK = 512


def smooth(values, double sigma_samples):
    cdef const double[:, ::1] given = np.ascontiguousarray(values, dtype=np.float64)
    if not sigma_samples > 0:
        raise ValueError(f"expected a standard deviation above 0, got {sigma_samples}")
    cdef Py_ssize_t n = given.shape[0], width = given.shape[1], shift, row, i, first = 0
    cdef Py_ssize_t radius = <Py_ssize_t>min(ceil(3 * sigma_samples), n)
    result = np.array(given)
    if not n * width:
        return result
    cdef double[:, ::1] sums = result, padded = np.zeros((n + 2 * radius, width))
    cdef double[::1] weights = np.empty(radius + 1), one_side = np.zeros(radius + 1)
    cdef const double* source = &padded[radius, 0]
    cdef double* out = &sums[0, 0]
    cdef double weight

    with nogil:
        memcpy(&padded[radius, 0], &given[0, 0], n * width * sizeof(double))
        for shift in range(1, radius + 1):
            weights[shift] = exp(-0.5 * (shift / sigma_samples) * (shift / sigma_samples))
            one_side[shift] = one_side[shift - 1] + weights[shift]
        while first < n * width:
            for shift in range(1, radius + 1):
                weight = weights[shift]
                for i in range(first, min(first + BLOCK, n * width)):
                    out[i] += weight * (source[i - shift * width] + source[i + shift * width])
            first += BLOCK
        for row in range(n):
            weight = 1.0 + one_side[min(row, radius)] + one_side[min(n - 1 - row, radius)]
            for i in range(width):
                sums[row, i] /= weight
    return result
