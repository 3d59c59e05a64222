"""Gaussian mixture regression with its anomaly check, fused into one call."""

import os
import threading

import numpy as np

cimport cython
cimport numpy as cnp

from numeric cimport vector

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

        # The jitter gives a constant channel, or one that copies another, a factor.
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        jitter = (1e-12 * variances + 1e-18)[:, :, None] * np.eye(means.shape[1])
        factors = np.linalg.cholesky(covariances + jitter)
        of_inputs, of_outputs = factors[:, :n_inputs, :n_inputs], factors[:, n_inputs:, n_inputs:]

        log_scales = (
            np.log(np.maximum(weights, 1e-300))
            - np.log(np.diagonal(of_inputs, axis1=1, axis2=2)).sum(axis=1)
            - 0.5 * n_inputs * np.log(2 * np.pi)
        )
        self.tables = [sizes]
        self.model = Model(
            components=n_components,
            slots=padded(n_components),
            inputs=n_inputs,
            outputs=n_outputs,
            width=padded(n_outputs),
            n_groups=len(sizes),
            groups=<const long*>cnp.PyArray_DATA(sizes),
            log_scales=self.keep(log_scales),
            input_means=self.keep(means[:, :n_inputs].T),
            whiteners=self.keep(np.linalg.inv(of_inputs).transpose(1, 2, 0)),
            output_means=self.keep(means[:, n_inputs:]),
            slopes=self.keep(factors[:, n_inputs:, :n_inputs].swapaxes(1, 2)),
            conditionals=self.keep(of_outputs @ of_outputs.swapaxes(1, 2)),
        )
        self.scratch = self.keep(np.zeros(scratch_size(&self.model)))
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
        count = max(min(n // ROWS_PER_THREAD, cores()), 1)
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
        cdef double[::1] scratch = aligned(np.zeros(scratch_size(&self.model)))
        cdef Py_ssize_t i
        with nogil:
            for i in range(x.shape[0]):
                log_densities[i] = query(&self.model, &x[i, 0], &y[i, 0], &scratch[0], &means[i, 0], &covariances[i, 0, 0], &distances[i, 0])

    cdef double* keep(self, table) except NULL:
        self.tables.append(kept := aligned(table))
        return <double*>cnp.PyArray_DATA(kept)


cdef inline Py_ssize_t padded(Py_ssize_t size):
    return (size + 3) // 4 * 4


cdef aligned(table):
    """A copy whose rows are padded to whole vectors, none of which straddles two cache lines."""
    *outer, size = np.shape(table)
    count = table.size // size * padded(size)
    block = np.zeros(count + 3)
    first = (32 - <size_t>cnp.PyArray_DATA(block) % 32) % 32 // 8
    copy = block[first : first + count].reshape(*outer, padded(size))
    copy[..., :size] = table
    return copy


cdef cores():
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
