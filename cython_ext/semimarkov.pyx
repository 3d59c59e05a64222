"""The Viterbi search through a hidden semi-Markov model, given only its start and its goal."""

import numpy as np

from libc.math cimport INFINITY


def search(
    const double[::1] start, const Py_ssize_t[:, ::1] edges, const double[::1] weights,
    const double[:, ::1] durations, const double[::1] goal, Py_ssize_t shortest, Py_ssize_t longest,
):
    """Equation 3 of Rozo et al., over any horizon from `shortest` to `longest` steps.

    Edges lead to later states and are sorted by their target, as in a cascade, so each state is
    visited once and only for the steps at which it can end. semimarkov.pyi gives the shapes.
    """
    cdef Py_ssize_t n = start.shape[0], n_edges = edges.shape[0], most = durations.shape[1]
    if not (n and n == durations.shape[0] == goal.shape[0] and edges.shape[1] == 2 and weights.shape[0] == n_edges and 0 < shortest <= longest):
        raise ValueError("expected start (K,), edges (E, 2), weights (E,), durations (K, D), goal (K,) and a horizon")
    cdef Py_ssize_t e, j, d, t, source, first, last, state = -1, end = 0
    for e in range(n_edges):
        if not (0 <= edges[e, 0] < edges[e, 1] < n and (e == 0 or edges[e - 1, 1] <= edges[e, 1])):
            raise ValueError("expected edges that lead to later states, sorted by their target")

    # State j can end from step `windows[j, 0]` to `windows[j, 1]`. The rest of its row is not read.
    cdef double[:, ::1] delta = np.empty((n, longest + 1))
    cdef double[::1] entering = np.empty(longest + 1)
    cdef Py_ssize_t[:, ::1] windows = np.empty((n, 2), dtype=np.intp)
    cdef Py_ssize_t[::1] first_edges = np.searchsorted(np.asarray(edges)[:, 1], np.arange(n + 1))
    cdef Py_ssize_t fewest, utmost
    cdef double best = -INFINITY
    with nogil:
        for j in range(n):
            first, last = longest + 1, -1
            if start[j] > -INFINITY:
                first = last = 0
            for e in range(first_edges[j], first_edges[j + 1]):
                if windows[edges[e, 0], 0] <= windows[edges[e, 0], 1]:
                    first, last = min(first, windows[edges[e, 0], 0]), max(last, windows[edges[e, 0], 1])
            fill(&entering[0], first, last)
            if start[j] > -INFINITY:
                entering[0] = start[j]
            for e in range(first_edges[j], first_edges[j + 1]):
                source = edges[e, 0]
                relax(&entering[0], &delta[source, 0], weights[e], windows[source, 0], windows[source, 1])

            fewest, utmost = most + 1, 0
            for d in range(1, most + 1):
                if durations[j, d - 1] > -INFINITY:
                    fewest, utmost = min(fewest, d), d
            windows[j, 0], windows[j, 1] = first + fewest, min(last + utmost, longest) if utmost and first <= last else -1
            fill(&delta[j, 0], windows[j, 0], windows[j, 1])
            for d in range(fewest, utmost + 1):
                relax(&delta[j, 0] + d, &entering[0], durations[j, d - 1], first, min(last, longest - d))
            for t in range(max(windows[j, 0], shortest), windows[j, 1] + 1 if goal[j] > -INFINITY else 0):
                if delta[j, t] + goal[j] > best:
                    best, state, end = delta[j, t] + goal[j], j, t
    if state < 0:
        return None

    # Tracing back recomputes each choice, which is cheaper than having kept them all.
    states, stays = [], []
    cdef double likeliest, value
    while end > 0:
        j, likeliest, d = state, -INFINITY, end
        state = -1
        if end <= most:
            likeliest = start[j] + durations[j, end - 1]
        for e in range(first_edges[j], first_edges[j + 1]):
            source = edges[e, 0]
            for t in range(max(windows[source, 0], end - most), min(windows[source, 1], end - 1) + 1):
                value = delta[source, t] + weights[e] + durations[j, end - t - 1]
                if value > likeliest:
                    likeliest, state, d = value, source, end - t
        states.append(j)
        stays.append(d)
        end -= d
    return states[::-1], stays[::-1], best


cdef inline void fill(double* values, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(first, last + 1):
        values[t] = -INFINITY


cdef extern from *:
    """
    #include "dispatch.h"
    WIDEST static void kinetree_relax(
        double *restrict best, const double *restrict from, double weight, Py_ssize_t first, Py_ssize_t last
    ) {
        for (Py_ssize_t t = first; t <= last; t++) {
            double value = from[t] + weight;
            best[t] = value > best[t] ? value : best[t];
        }
    }
    """
    void relax "kinetree_relax"(double* best, const double* source, double weight, Py_ssize_t first, Py_ssize_t last) noexcept nogil
