"""Gaussian mixture regression with its anomaly check, fused into one call."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from numeric cimport eliminate, softmax, vector

cnp.import_array()


@cython.final
cdef class Regressor:
    """Conditions a Gaussian mixture on its first `n_inputs` dimensions.

    `groups` splits the outputs into consecutive blocks, each with its own Mahalanobis distance;
    by default they are one block. `query` overwrites `mean`, `covariance`, `distances` and
    `log_density`, so a regressor belongs to one thread.
    """

    cdef readonly object mean, covariance, distances
    cdef readonly double log_density
    cdef Py_ssize_t n_components, n_inputs, n_outputs
    cdef const Py_ssize_t[::1] groups
    cdef const double[::1] log_scales
    cdef const double[:, ::1] input_means, output_means
    cdef const double[:, :, ::1] whiteners, slopes, conditionals
    cdef double[::1] out_mean, out_distances, responsibilities, residual
    cdef double[:, ::1] out_covariance, whitened, component_means, work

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
        sizes = np.array([n_outputs] if groups is None else groups, dtype=np.intp)
        if sizes.sum() != n_outputs or sizes.min() < 1:
            raise ValueError(f"groups must be positive and add up to {n_outputs}, got {groups}")

        # The jitter gives a constant channel, or one that copies another, a factor.
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        jitter = (1e-12 * variances + 1e-18)[:, :, None] * np.eye(means.shape[1])
        factors = np.linalg.cholesky(covariances + jitter)
        of_inputs, of_outputs = factors[:, :n_inputs, :n_inputs], factors[:, n_inputs:, n_inputs:]

        self.n_components, self.n_inputs, self.n_outputs = n_components, n_inputs, n_outputs
        self.groups = sizes
        self.log_scales = (
            np.log(np.maximum(weights, 1e-300))
            - np.log(np.diagonal(of_inputs, axis1=1, axis2=2)).sum(axis=1)
            - 0.5 * n_inputs * np.log(2 * np.pi)
        )
        self.input_means = means[:, :n_inputs].copy()
        self.output_means = means[:, n_inputs:].copy()
        self.whiteners = np.linalg.inv(of_inputs)
        self.slopes = factors[:, n_inputs:, :n_inputs].swapaxes(1, 2).copy()
        self.conditionals = of_outputs @ of_outputs.swapaxes(1, 2)

        self.out_mean = self.mean = np.zeros(n_outputs)
        self.out_covariance = self.covariance = np.zeros((n_outputs, n_outputs))
        self.out_distances = self.distances = np.zeros(len(sizes))
        self.responsibilities = np.zeros(n_components)
        self.whitened = np.zeros((n_components, n_inputs))
        self.component_means = np.zeros((n_components, n_outputs))
        self.residual = np.zeros(n_outputs)
        self.work = np.zeros((n_outputs, n_outputs))

    def query(self, inputs, outputs=None):
        """Predicts the outputs at `inputs`, and measures how far `outputs` lie from that.

        Without `outputs`, only `mean` and `log_density` are computed. Allocates nothing.
        """
        cdef const double* x = vector(inputs, self.n_inputs)
        cdef const double* y = NULL
        if outputs is not None:
            y = vector(outputs, self.n_outputs)
        with nogil:
            self.log_density = self.predict(x, &self.out_mean[0])
            if y != NULL:
                self.blend(&self.out_mean[0], &self.out_covariance[0, 0])
                self.measure(y, &self.out_mean[0], &self.out_covariance[0, 0], &self.out_distances[0])

    def query_batch(self, inputs, outputs=None):
        """`query` for each row. Returns means, covariances, distances and log densities."""
        cdef const double[:, ::1] x = np.ascontiguousarray(inputs, dtype=np.float64)
        outputs = np.zeros((len(inputs), self.n_outputs)) if outputs is None else outputs
        cdef const double[:, ::1] y = np.ascontiguousarray(outputs, dtype=np.float64)
        cdef Py_ssize_t i, n = x.shape[0]
        if x.shape[1] != self.n_inputs or y.shape[1] != self.n_outputs or y.shape[0] != n:
            raise ValueError(
                f"expected inputs (N, {self.n_inputs}) and outputs (N, {self.n_outputs}), "
                f"got {np.shape(inputs)} and {np.shape(outputs)}"
            )
        results = (
            np.empty((n, self.n_outputs)),
            np.empty((n, self.n_outputs, self.n_outputs)),
            np.empty((n, self.groups.shape[0])),
            np.empty(n),
        )
        cdef double[:, ::1] means = results[0]
        cdef double[:, :, ::1] covariances = results[1]
        cdef double[:, ::1] distances = results[2]
        cdef double[::1] log_densities = results[3]
        with nogil:
            for i in range(n):
                log_densities[i] = self.predict(&x[i, 0], &means[i, 0])
                self.blend(&means[i, 0], &covariances[i, 0, 0])
                self.measure(&y[i, 0], &means[i, 0], &covariances[i, 0, 0], &distances[i, 0])
        return results

    cdef double predict(self, const double* x, double* mean) noexcept nogil:
        """Fills in responsibilities, component means and `mean`. Returns the log input density."""
        cdef Py_ssize_t i, j, k, n = self.n_outputs
        cdef double value, squared, log_density
        cdef double* local
        cdef const double* slope
        for k in range(self.n_components):
            squared = 0.0
            for i in range(self.n_inputs):
                value = 0.0
                for j in range(i + 1):
                    value += self.whiteners[k, i, j] * (x[j] - self.input_means[k, j])
                self.whitened[k, i] = value
                squared += value * value
            self.responsibilities[k] = self.log_scales[k] - 0.5 * squared
        log_density = softmax(&self.responsibilities[0], self.n_components)

        memset(mean, 0, n * sizeof(double))
        for k in range(self.n_components):
            if self.responsibilities[k] == 0.0:
                continue
            local = &self.component_means[k, 0]
            memcpy(local, &self.output_means[k, 0], n * sizeof(double))
            for i in range(self.n_inputs):
                value, slope = self.whitened[k, i], &self.slopes[k, i, 0]
                for j in range(n):
                    local[j] += value * slope[j]
            value = self.responsibilities[k]
            for j in range(n):
                mean[j] += value * local[j]
        return log_density

    cdef void blend(self, const double* mean, double* covariance) noexcept nogil:
        """The law of total covariance, centred on `mean` so that nothing cancels far away."""
        cdef Py_ssize_t i, j, k, n = self.n_outputs
        cdef double weight, scaled
        cdef double* spread = &self.residual[0]
        cdef const double* conditional
        memset(covariance, 0, n * n * sizeof(double))
        for k in range(self.n_components):
            weight = self.responsibilities[k]
            if weight == 0.0:
                continue
            for i in range(n):
                spread[i] = self.component_means[k, i] - mean[i]
            for i in range(n):
                scaled, conditional = weight * spread[i], &self.conditionals[k, i, 0]
                for j in range(n):
                    covariance[i * n + j] += weight * conditional[j] + scaled * spread[j]

    cdef void measure(
        self, const double* y, const double* mean, const double* covariance, double* distances
    ) noexcept nogil:
        cdef Py_ssize_t i, group, first = 0, n = self.n_outputs
        cdef double squared
        memcpy(&self.work[0, 0], covariance, n * n * sizeof(double))
        for i in range(n):
            self.residual[i] = y[i] - mean[i]
        for group in range(self.groups.shape[0]):
            eliminate(&self.work[first, first], self.groups[group], n, &self.residual[first])
            squared = 0.0
            for i in range(first, first + self.groups[group]):
                squared += self.residual[i] * self.residual[i] / self.work[i, i]
            distances[group] = sqrt(squared)
            first += self.groups[group]
