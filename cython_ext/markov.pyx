"""The passes over a hidden Markov model, whatever its emissions.

Each takes `start` (K,), `transitions` (K, K) from row to column, and `log_likelihoods` (T, K).
Start and transitions need not add up to one, so variational weights serve as well.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from numeric cimport combine, filter_step, vector

cnp.import_array()


def forward_backward(const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_likelihoods):
    """The log evidence, the (T, K) responsibilities and the (K, K) expected transitions."""
    cdef Py_ssize_t t, i, j, n = log_likelihoods.shape[1], length = log_likelihoods.shape[0]
    beliefs, steps = forward(start, transitions, log_likelihoods)
    counts = np.zeros((n, n))
    cdef double[:, ::1] belief = beliefs, count = counts
    cdef double[::1] ratio = np.empty(n)
    cdef double predicted, pair, total
    # Smoothing the filtered beliefs needs no likelihoods, so nothing can overflow.
    with nogil:
        for t in range(length - 2, -1, -1):
            for j in range(n):
                predicted = 0.0
                for i in range(n):
                    predicted += belief[t, i] * transitions[i, j]
                ratio[j] = belief[t + 1, j] / predicted if predicted > 1e-300 else 0.0
            for i in range(n):
                total = 0.0
                for j in range(n):
                    pair = belief[t, i] * transitions[i, j] * ratio[j]
                    count[i, j] += pair
                    total += pair
                belief[t, i] = total
    return float(steps.sum()), beliefs, counts


def forward(const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_likelihoods):
    """The (T, K) filtered beliefs, and the (T,) log evidence that each sample adds."""
    cdef Py_ssize_t t, n = checked(start, transitions, log_likelihoods)
    beliefs, steps = np.array(log_likelihoods), np.empty(log_likelihoods.shape[0])
    cdef double[:, ::1] belief = beliefs
    cdef double[::1] step = steps, work = np.empty(n)
    with nogil:
        step[0] = filter_step(&start[0], NULL, &belief[0, 0], &work[0], n)
        for t in range(1, belief.shape[0]):
            step[t] = filter_step(&belief[t - 1, 0], &transitions[0, 0], &belief[t, 0], &work[0], n)
    return beliefs, steps


def sample(
    const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_likelihoods,
    const double[::1] uniforms,
):
    """(T,) states drawn from their posterior, using (T,) uniform random numbers."""
    cdef double[:, ::1] belief = forward(start, transitions, log_likelihoods)[0]
    cdef Py_ssize_t t, i, n = belief.shape[1], length = belief.shape[0]
    if uniforms.shape[0] != length:
        raise ValueError(f"expected {length} uniform numbers")
    states = np.empty(length, dtype=np.intp)
    cdef Py_ssize_t[::1] state = states
    cdef double left
    with nogil:
        for t in range(length - 1, -1, -1):
            left = 0.0
            for i in range(n):
                if t + 1 < length:
                    belief[t, i] *= transitions[i, state[t + 1]]
                left += belief[t, i]
            i, left = 0, left * uniforms[t]
            while i < n - 1 and left >= belief[t, i]:
                left -= belief[t, i]
                i += 1
            state[t] = i
    return states


def viterbi(const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_likelihoods):
    """The (T,) most likely states, and their joint log probability with the samples."""
    cdef Py_ssize_t t, i, j, n = checked(start, transitions, log_likelihoods)
    cdef Py_ssize_t length = log_likelihoods.shape[0]
    with np.errstate(divide="ignore"):
        into, first = np.log(np.asarray(transitions).T.copy()), np.log(start)
    states = np.empty(length, dtype=np.intp)
    cdef const double[:, ::1] log_into = into
    cdef double[:, ::1] best = np.array(log_likelihoods)
    cdef Py_ssize_t[::1] state = states
    np.asarray(best)[0] += first
    with nogil:
        for t in range(1, length):
            for j in range(n):
                i = likeliest(&best[t - 1, 0], &log_into[j, 0], n)
                best[t, j] += best[t - 1, i] + log_into[j, i]
    state[length - 1] = np.argmax(best[length - 1])
    with nogil:
        for t in range(length - 2, -1, -1):
            state[t] = likeliest(&best[t, 0], &log_into[state[t + 1], 0], n)
    return states, best[length - 1, state[length - 1]]


cdef inline Py_ssize_t likeliest(const double* first, const double* second, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, best = 0
    cdef double largest = -INFINITY
    for i in range(n):
        if first[i] + second[i] > largest:
            best, largest = i, first[i] + second[i]
    return best


cdef Py_ssize_t checked(const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] samples) except -1:
    cdef Py_ssize_t n = start.shape[0]
    if not (n == transitions.shape[0] == transitions.shape[1] == samples.shape[1] and n and samples.shape[0]):
        raise ValueError("expected start (K,), transitions (K, K) and log likelihoods (T, K)")
    return n


@cython.final
cdef class Filter:
    """The forward pass of a model with Gaussian emissions, one sample at a time.

    Mode k's log likelihood of a row is `log_scales[k] - |whiteners[k] @ row|² / 2`. `step`
    overwrites `belief`, so a filter belongs to one thread.
    """

    cdef readonly object belief
    cdef Py_ssize_t n_modes, n_outputs, width
    cdef bint begun
    cdef const double[::1] log_scales
    cdef const double[:, ::1] transitions, columns
    cdef double[::1] beliefs, whitened, likelihoods, predicted, work

    def __init__(self, start, transitions, whiteners, log_scales):
        whiteners = np.asarray(whiteners, dtype=np.float64)
        self.n_modes, self.n_outputs, self.width = whiteners.shape
        self.belief = self.beliefs = np.array(start, dtype=np.float64)
        self.transitions = np.ascontiguousarray(transitions, dtype=np.float64)
        self.log_scales = np.ascontiguousarray(log_scales, dtype=np.float64)
        checked(self.beliefs, self.transitions, np.atleast_2d(self.log_scales))
        if self.beliefs.shape[0] != self.n_modes or not whiteners.size:
            raise ValueError("expected whiteners (K, D, width)")
        self.columns = np.ascontiguousarray(whiteners.reshape(-1, self.width).T)
        self.whitened = np.empty(self.n_modes * self.n_outputs)
        self.likelihoods, self.predicted, self.work = np.empty((3, self.n_modes))

    def step(self, row, double share=1.0):
        """The forward gradient: a (width,) row's log likelihood given all rows before it."""
        cdef const double* values = vector(row, self.width)
        cdef Py_ssize_t i, j, n = self.n_modes, d = self.n_outputs
        cdef double gradient, total
        combine(&self.columns[0, 0], values, self.width, n * d, &self.whitened[0])
        for i in range(n):
            total = 0.0
            for j in range(i * d, (i + 1) * d):
                total += self.whitened[j] * self.whitened[j]
            self.likelihoods[i] = self.log_scales[i] - 0.5 * total
            self.predicted[i] = self.beliefs[i] * (1.0 - share if self.begun else 1.0)
        for i in range(n if self.begun else 0):
            for j in range(n):
                self.predicted[j] += share * self.beliefs[i] * self.transitions[i, j]
        self.begun = True
        for i in range(n):
            self.beliefs[i] = self.likelihoods[i]
        gradient = filter_step(&self.predicted[0], NULL, &self.beliefs[0], &self.work[0], n)
        if share < 1.0:
            for i in range(n):
                self.beliefs[i] = share * self.likelihoods[i]
            filter_step(&self.predicted[0], NULL, &self.beliefs[0], &self.work[0], n)
        return gradient
