"""Gaussian mixture regression with its anomaly check, fused into one call."""

import os
import threading

import numpy as np

cimport cython
cimport numpy as cnp

from libc.math cimport M_PI, log, sqrt

from numeric cimport inner, vector

cnp.import_array()

cdef extern from "regression.h" nogil:
    ctypedef struct Model:
        long components, slots, inputs, outputs, width, n_groups
        const long* groups
        const double* log_scales
        const double* input_means
        const double* whiteners
        const double* output_means
        const double* slopes
        const double* conditionals

    long scratch_size(const Model* model)
    double query(const Model* model, const double* x, const double* y, double* scratch, double* mean, double* covariance, double* distances)

# A thread is worth starting for this many rows of a batch.
cdef Py_ssize_t ROWS_PER_THREAD = 800


@cython.final
cdef class Regressor:
    """Conditions a Gaussian mixture on its first `n_inputs` dimensions.

    `groups` splits the outputs into consecutive blocks, each with its own Mahalanobis distance;
    by default they are one block. `query` overwrites `mean`, `covariance`, `distances` and
    `log_density`, so a regressor belongs to one thread.
    """

    cdef readonly object mean, covariance, distances
    cdef readonly double log_density
    cdef Model model
    cdef list tables
    cdef double* scratch
    cdef double* out_mean
    cdef double* out_covariance
    cdef double* out_distances

    def __init__(self, weights, means, covariances, Py_ssize_t n_inputs, groups=None):
        weights, means, covariances = (
            np.asarray(array, dtype=np.float64) for array in (weights, means, covariances)
        )
        if (
            means.ndim != 2
            or means.size == 0
            or weights.shape != means.shape[:1]
            or covariances.shape != means.shape + means.shape[1:]
            or not 0 < n_inputs < means.shape[1]
        ):
            raise ValueError(
                "expected weights (K,), means (K, D), covariances (K, D, D) and 0 < n_inputs < D; "
                f"got {weights.shape}, {means.shape}, {covariances.shape} and {n_inputs}"
            )
        n_components, n_outputs = len(weights), means.shape[1] - n_inputs
        sizes = np.array([n_outputs] if groups is None else groups, dtype="l")
        if sizes.sum() != n_outputs or sizes.min() < 1:
            raise ValueError(f"groups must be positive and add up to {n_outputs}, got {groups}")

        self.tables = [sizes]
        self.model = Model(
            n_components, padded(n_components), n_inputs, n_outputs, padded(n_outputs), len(sizes),
            <const long*>cnp.PyArray_DATA(sizes), NULL, NULL, NULL, NULL, NULL, NULL,
        )
        self.tabulate(weights, means, covariances)
        self.scratch = self.table(scratch_size(&self.model))
        self.mean, self.covariance = np.zeros(n_outputs), np.zeros((n_outputs, n_outputs))
        self.distances = np.zeros(len(sizes))
        self.out_mean, self.out_covariance = vector(self.mean, n_outputs), vector(self.covariance, n_outputs**2)
        self.out_distances = vector(self.distances, len(sizes))

    def query(self, inputs, outputs=None):
        """Predicts the outputs at `inputs`, and measures how far `outputs` lie from that.

        Without `outputs`, only `mean` and `log_density` are computed. Allocates nothing.
        """
        cdef const double* x = vector(inputs, self.model.inputs)
        cdef const double* y = NULL
        if outputs is not None:
            y = vector(outputs, self.model.outputs)
        self.log_density = query(&self.model, x, y, self.scratch, self.out_mean, self.out_covariance, self.out_distances)

    def query_batch(self, inputs, outputs=None):
        """`query` for each row, on all cores. Returns means, covariances, distances and log densities."""
        n, n_outputs = len(inputs), self.model.outputs
        x = np.ascontiguousarray(inputs, dtype=np.float64)
        y = np.zeros((n, n_outputs)) if outputs is None else np.ascontiguousarray(outputs, dtype=np.float64)
        if x.shape != (n, self.model.inputs) or y.shape != (n, n_outputs):
            raise ValueError(
                f"expected inputs (N, {self.model.inputs}) and outputs (N, {n_outputs}), got {x.shape} and {y.shape}"
            )
        results = np.empty((n, n_outputs)), np.empty((n, n_outputs, n_outputs)), np.empty((n, self.model.n_groups)), np.empty(n)
        if n < 2 * ROWS_PER_THREAD:
            self._query_rows(x, y, *results)
            return results
        count = min(n // ROWS_PER_THREAD, cores())
        own, *shares = ([each[n * i // count : n * (i + 1) // count] for each in (x, y, *results)] for i in range(count))
        threads = [threading.Thread(target=self._query_rows, args=share) for share in shares]
        for thread in threads:
            thread.start()
        self._query_rows(*own)
        for thread in threads:
            thread.join()
        return results

    def _query_rows(
        self, const double[:, ::1] x, const double[:, ::1] y, double[:, ::1] means, double[:, :, ::1] covariances,
        double[:, ::1] distances, double[::1] log_densities,
    ):
        block = np.empty(scratch_size(&self.model) + 3)
        cdef double* scratch = aligned(block)
        cdef Py_ssize_t i
        with nogil:
            for i in range(x.shape[0]):
                log_densities[i] = query(&self.model, &x[i, 0], &y[i, 0], scratch, &means[i, 0], &covariances[i, 0, 0], &distances[i, 0])

    cdef int tabulate(self, const double[:] weights, const double[:, :] means, const double[:, :, :] covariances) except -1:
        """Fills the model's tables from each component's Cholesky factor."""
        cdef Py_ssize_t count = self.model.components, slots = self.model.slots, width = self.model.width
        cdef Py_ssize_t n_in = self.model.inputs, n_out = self.model.outputs, k, i, j, m
        cdef double* log_scales = self.table(slots)
        cdef double* input_means = self.table(n_in * slots)
        cdef double* whiteners = self.table(n_in * n_in * slots)
        cdef double* output_means = self.table(count * width)
        cdef double* slopes = self.table(count * n_in * width)
        cdef double* conditionals = self.table(count * n_out * width)
        cdef double[:, ::1] factor = np.zeros((n_in + n_out, n_in + n_out))
        cdef double total
        for k in range(count):
            factorise(covariances[k], factor)
            log_scales[k] = log(max(weights[k], 1e-300)) - 0.5 * n_in * log(2 * M_PI)
            for i in range(n_in):
                log_scales[k] -= log(factor[i, i])
                input_means[i * slots + k] = means[k, i]
                for j in range(i + 1):  # The inverse of the inputs' factor, by forward substitution.
                    total = i == j
                    for m in range(j, i):
                        total -= factor[i, m] * whiteners[(m * n_in + j) * slots + k]
                    whiteners[(i * n_in + j) * slots + k] = total / factor[i, i]
            for i in range(n_out):
                output_means[k * width + i] = means[k, n_in + i]
                for j in range(n_in):
                    slopes[(k * n_in + j) * width + i] = factor[n_in + i, j]
                for j in range(i + 1):
                    total = inner(&factor[n_in + i, n_in], &factor[n_in + j, n_in], j + 1)
                    conditionals[(k * n_out + i) * width + j] = conditionals[(k * n_out + j) * width + i] = total
        self.model.log_scales, self.model.input_means, self.model.whiteners = log_scales, input_means, whiteners
        self.model.output_means, self.model.slopes, self.model.conditionals = output_means, slopes, conditionals
        return 0

    cdef double* table(self, Py_ssize_t size) except NULL:
        """An aligned block of `size` zeros, which lives as long as the regressor."""
        self.tables.append(block := np.zeros(size + 3))
        return aligned(block)


cdef int factorise(const double[:, :] covariance, double[:, ::1] factor) except -1:
    """Writes the lower Cholesky factor of a (D, D) covariance.

    A jitter on the diagonal allows for a constant channel, or for one that copies another.
    """
    cdef Py_ssize_t i, j
    cdef double pivot
    for j in range(factor.shape[0]):
        pivot = covariance[j, j] + (1e-12 * covariance[j, j] + 1e-18) - inner(&factor[j, 0], &factor[j, 0], j)
        if not pivot > 0:
            raise np.linalg.LinAlgError("a covariance is not positive definite")
        factor[j, j] = sqrt(pivot)
        for i in range(j + 1, factor.shape[0]):
            factor[i, j] = (covariance[i, j] - inner(&factor[i, 0], &factor[j, 0], j)) / factor[j, j]
    return 0


cdef inline Py_ssize_t padded(Py_ssize_t size):
    return (size + 3) // 4 * 4


cdef inline double* aligned(block):
    """The array's first 32-byte-aligned value, so that no SIMD vector straddles two cache lines.

    At most three values are skipped.
    """
    return <double*>((<size_t>cnp.PyArray_DATA(block) + 31) // 32 * 32)


cdef cores():
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
