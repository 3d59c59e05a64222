"""Collapsed Gibbs sampling for BNG-IRL, over contiguous skills in a shared order.

A state is the number of skills and, for each demonstration and skill, the sample at which the
skill ends. That sample is its subgoal. Cluster means and covariances are integrated out. The
posterior is written out in docs/methods.md.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, lgamma, log, M_PI
from libc.stdint cimport uint64_t

from numeric cimport log_determinant, softmax

cdef enum:
    MAX_SKILLS = 256

# The normal-inverse-Wishart priors, in units in which the prior covariance is the identity.
cdef double MEAN_STRENGTH = 0.1
cdef double SUBGOAL_DEGREES = 5.0


@cython.final
cdef class Chain:
    """One Markov chain, which starts from a single skill. gibbs.pyi describes its arguments."""

    cdef Py_ssize_t n_demos, n_features, n_frames, n_skills, shortest
    cdef double weight, strength
    cdef public double log_concentration
    cdef uint64_t random_state
    cdef Py_ssize_t[::1] first_row, first_cell, order, cut
    cdef Py_ssize_t[:, ::1] bounds      # (skill + 1, demonstration)
    cdef double[:, ::1] moments         # prefix sums of f and f f' (lower triangle)
    cdef double[::1] intentions         # prefix sums over samples, per subgoal
    cdef double[:, :, ::1] positions
    cdef double[::1] events, by_count, summed, matrix, per_frame, candidates
    cdef double[:, ::1] others

    def __init__(
        self, features, intentions, positions, events, durations, *, double weight, double strength,
        double log_concentration, Py_ssize_t shortest, uint64_t seed,
    ):
        lengths = np.array([len(rows) for rows in features], dtype=np.intp)
        self.n_demos, self.n_features = len(features), features[0].shape[1]
        self.n_frames = positions[0].shape[1]
        for n, *arrays in zip(lengths, features, intentions, positions, events, strict=True):
            if [each.shape for each in arrays] != [(n, self.n_features), (n, n), (n, self.n_frames, 3), (n,)]:
                raise ValueError("the arrays disagree in shape")
        if not 1 <= shortest <= lengths.min():
            raise ValueError("every demonstration must hold at least one shortest span")
        self.weight, self.strength, self.log_concentration = weight, strength, log_concentration
        self.shortest, self.random_state = shortest, seed

        def from_zero(rows):
            return np.concatenate([np.zeros_like(rows[:1]), rows])

        i, j = np.tril_indices(self.n_features)
        self.moments = np.ascontiguousarray(np.concatenate(
            [from_zero(np.hstack([f, f[:, i] * f[:, j]]).cumsum(axis=0)) for f in features]
        ))
        self.intentions = np.concatenate([from_zero(table.cumsum(axis=0)).ravel() for table in intentions])
        self.positions = np.ascontiguousarray(np.concatenate([from_zero(where) for where in positions]))
        self.events = np.concatenate([from_zero(odds) for odds in events])
        self.first_row = from_zero((lengths + 1).cumsum())
        self.first_cell = from_zero(((lengths + 1) * lengths).cumsum())
        self.by_count = np.add(durations, [self.count_terms(n) for n in range(lengths.sum() + 1)])

        self.n_skills = 1
        self.bounds = np.tile(lengths, (MAX_SKILLS + 1, 1))
        self.bounds[0, :] = 0
        self.order = np.arange(self.n_demos, dtype=np.intp)
        self.cut = np.zeros(self.n_demos, dtype=np.intp)
        self.summed = np.zeros(self.moments.shape[1])
        self.others = np.zeros((2, self.moments.shape[1]))
        self.matrix = np.zeros(max(self.n_features, 3) ** 2)
        self.per_frame = np.zeros(self.n_frames)
        self.candidates = np.zeros(lengths.max() + 1)

    @property
    def ends(self):
        """(demonstrations, skills) the index one past the last sample of each span."""
        return np.array(self.bounds[1 : self.n_skills + 1]).T

    @property
    def log_posterior(self):
        return sum([
            self.score(&self.bounds[k, 0], &self.bounds[k + 1, 0]) for k in range(self.n_skills)
        ])

    def conditional(self, Py_ssize_t skill, Py_ssize_t demo):
        """The (n,) possible ends of a skill in one demonstration, and their (n,) probabilities."""
        if not (0 <= skill < self.n_skills - 1 and 0 <= demo < self.n_demos):
            raise IndexError("there is no such boundary")
        self.move_last(demo)
        self.draw(
            &self.bounds[skill, 0], &self.bounds[skill + 1, 0], &self.bounds[skill + 2, 0],
            self.n_demos, 1.0, True,
        )
        ends = np.arange(self.bounds[skill, demo] + self.shortest, self.bounds[skill + 2, demo] - self.shortest + 1)
        return ends, np.array(self.candidates[: len(ends)])

    def log_odds(self, Py_ssize_t skill):
        """The log odds of the present state against merging this skill with the next."""
        if not 0 <= skill < self.n_skills - 1:
            raise IndexError("there is no such boundary")
        cdef Py_ssize_t* start = &self.bounds[skill, 0]
        cdef Py_ssize_t* cut = &self.bounds[skill + 1, 0]
        cdef Py_ssize_t* end = &self.bounds[skill + 2, 0]
        return self.score(start, cut) + self.score(cut, end) - self.score(start, end)

    def restore(self, ends):
        """Returns to an earlier state, given as its (demonstrations, skills) `ends`."""
        bounds = np.vstack([np.zeros(self.n_demos, dtype=np.intp), np.transpose(ends)])
        if (np.diff(bounds, axis=0) < self.shortest).any() or (bounds[len(bounds) - 1] != self.ends[:, self.n_skills - 1]).any():
            raise ValueError("these are not the ends of a state")
        np.asarray(self.bounds)[: len(bounds)] = bounds
        self.n_skills = len(bounds) - 1

    def sweep(self, double temperature=1.0):
        """Resamples every subgoal, then tries to split, merge and shift skills."""
        cdef Py_ssize_t k, d
        cdef double choice
        with nogil:
            for k in range(1, self.n_skills):
                for d in range(self.n_demos):
                    self.move_last(d)
                    self.draw(
                        &self.bounds[k - 1, 0], &self.bounds[k, 0], &self.bounds[k + 1, 0],
                        self.n_demos, temperature, False,
                    )
            for k in range(6):
                self.shuffle()
                choice = 3 * self.uniform()
                if choice < 1:
                    self.try_split(temperature)
                elif choice < 2:
                    self.try_merge(temperature)
                else:
                    self.try_shift(temperature)

    # Splitting one of K skills and merging at one of the K cuts of K + 1 skills are equally
    # likely to be picked, so only the proposal of the cut itself enters the acceptance ratios.

    cdef void try_split(self, double temperature) noexcept nogil:
        cdef Py_ssize_t j, d, k = <Py_ssize_t>(self.uniform() * self.n_skills)
        cdef Py_ssize_t* start = &self.bounds[k, 0]
        cdef Py_ssize_t* end = &self.bounds[k + 1, 0]
        if self.n_skills == MAX_SKILLS:
            return
        for d in range(self.n_demos):
            if end[d] - start[d] < 2 * self.shortest:
                return
        if self.accept(
            self.propose(start, &self.cut[0], end, temperature, False)
            - self.score(start, end) / temperature
        ):
            self.n_skills += 1
            for d in range(self.n_demos):
                for j in range(self.n_skills, k + 1, -1):
                    self.bounds[j, d] = self.bounds[j - 1, d]
                self.bounds[k + 1, d] = self.cut[d]

    cdef void try_merge(self, double temperature) noexcept nogil:
        if self.n_skills == 1:
            return
        cdef Py_ssize_t j, d, k = 1 + <Py_ssize_t>(self.uniform() * (self.n_skills - 1))
        cdef Py_ssize_t* start = &self.bounds[k - 1, 0]
        cdef Py_ssize_t* end = &self.bounds[k + 1, 0]
        if self.accept(
            self.score(start, end) / temperature
            - self.propose(start, &self.bounds[k, 0], end, temperature, True)
        ):
            for d in range(self.n_demos):
                for j in range(k, self.n_skills):
                    self.bounds[j, d] = self.bounds[j + 1, d]
            self.n_skills -= 1

    cdef void try_shift(self, double temperature) noexcept nogil:
        """Moves a subgoal in all demonstrations at once; one by one, they hold each other back."""
        if self.n_skills == 1:
            return
        cdef Py_ssize_t d, k = 1 + <Py_ssize_t>(self.uniform() * (self.n_skills - 1))
        cdef Py_ssize_t* start = &self.bounds[k - 1, 0]
        cdef Py_ssize_t* end = &self.bounds[k + 1, 0]
        cdef double present = self.propose(start, &self.bounds[k, 0], end, temperature, True)
        if self.accept(self.propose(start, &self.cut[0], end, temperature, False) - present):
            for d in range(self.n_demos):
                self.bounds[k, d] = self.cut[d]

    cdef double propose(
        self, const Py_ssize_t* start, Py_ssize_t* cut, const Py_ssize_t* end,
        double temperature, bint given,
    ) noexcept nogil:
        """Cuts the demonstrations in turn, each given those before it.

        Returns the log of the two skills' posterior over the probability of proposing this cut.
        """
        cdef Py_ssize_t used
        cdef double log_proposal = 0.0
        for used in range(1, self.n_demos + 1):
            log_proposal += self.draw(start, cut, end, used, temperature, given)
        return (self.score(start, cut) + self.score(cut, end)) / temperature - log_proposal

    cdef double draw(
        self, const Py_ssize_t* start, Py_ssize_t* cut, const Py_ssize_t* end,
        Py_ssize_t used, double temperature, bint given,
    ) noexcept nogil:
        """Samples the cut of the last of `used` demonstrations from its full conditional.

        Returns its log probability. A `given` cut is kept, and only weighed.
        """
        cdef Py_ssize_t i, d = self.order[used - 1]
        cdef Py_ssize_t kept = cut[d], lowest = start[d] + self.shortest
        cdef Py_ssize_t n = end[d] - self.shortest - lowest + 1
        cdef double remaining
        self.sum_moments(start, cut, used - 1, &self.others[0, 0])
        self.sum_moments(cut, end, used - 1, &self.others[1, 0])
        for i in range(n):
            cut[d] = lowest + i
            self.candidates[i] = (
                self.score_with(start, cut, used, &self.others[0, 0])
                + self.score_with(cut, end, used, &self.others[1, 0])
            ) / temperature
        softmax(&self.candidates[0], n)
        if given:
            i = kept - lowest
        else:
            i, remaining = 0, self.uniform()
            while i < n - 1 and remaining >= self.candidates[i]:
                remaining -= self.candidates[i]
                i += 1
        cut[d] = lowest + i
        return log(self.candidates[i] + 1e-300)

    cdef double score(self, const Py_ssize_t* start, const Py_ssize_t* end) noexcept nogil:
        """One skill's factor of the log posterior."""
        self.sum_moments(start, end, self.n_demos - 1, &self.others[0, 0])
        return self.score_with(start, end, self.n_demos, &self.others[0, 0])

    cdef double score_with(
        self, const Py_ssize_t* start, const Py_ssize_t* end, Py_ssize_t used, const double* others
    ) noexcept nogil:
        """`score` over the first `used` demonstrations, given the moments of all but the last."""
        cdef Py_ssize_t i, d = 0, length, subgoal, count = 0
        cdef double intention = 0.0, prior = self.log_concentration
        for i in range(used):
            d = self.order[i]
            length = self.first_row[d + 1] - self.first_row[d] - 1
            subgoal = self.first_cell[d] + end[d] - 1
            intention += self.intentions[subgoal + end[d] * length]
            intention -= self.intentions[subgoal + start[d] * length]
            prior += self.events[self.first_row[d] + end[d]]
            count += end[d] - start[d]
        cdef const double* after = &self.moments[self.first_row[d] + end[d], 0]
        cdef const double* before = &self.moments[self.first_row[d] + start[d], 0]
        for i in range(self.summed.shape[0]):
            self.summed[i] = self.weight * (others[i] + after[i] - before[i])
        return (
            prior + self.weight * intention + self.feature_evidence(count)
            + self.subgoal_agreement(end, used)
        )

    cdef void sum_moments(
        self, const Py_ssize_t* start, const Py_ssize_t* end, Py_ssize_t used, double* total
    ) noexcept nogil:
        cdef Py_ssize_t i, j, d
        for j in range(self.summed.shape[0]):
            total[j] = 0.0
            for i in range(used):
                d = self.order[i]
                total[j] += self.moments[self.first_row[d] + end[d], j]
                total[j] -= self.moments[self.first_row[d] + start[d], j]

    cdef double feature_evidence(self, Py_ssize_t count) noexcept nogil:
        """The marginal likelihood of the features in `summed`, times their duration's prior."""
        cdef Py_ssize_t i, j, n = self.n_features, cell = n
        cdef double observations = self.weight * count
        cdef double shrink = 1.0 / (MEAN_STRENGTH + observations)
        for i in range(n):
            for j in range(i + 1):
                self.matrix[i * n + j] = self.summed[cell] - shrink * self.summed[i] * self.summed[j]
                cell += 1
            self.matrix[i * n + i] += self.strength
        return self.by_count[count] - 0.5 * (
            n + 1 + self.strength + observations
        ) * log_determinant(&self.matrix[0], n)

    cdef double count_terms(self, Py_ssize_t count) noexcept nogil:
        """The terms of `feature_evidence` that depend on the number of samples alone."""
        if count == 0:
            return -INFINITY
        cdef Py_ssize_t i, n = self.n_features
        cdef double observations = self.weight * count, degrees = n + 1 + self.strength
        cdef double total = 0.5 * n * (degrees * log(self.strength) - observations * log(M_PI))
        total += 0.5 * n * log(MEAN_STRENGTH / (MEAN_STRENGTH + observations))
        for i in range(n):
            total += lgamma(0.5 * (degrees + observations - i)) - lgamma(0.5 * (degrees - i))
        return total

    cdef double subgoal_agreement(self, const Py_ssize_t* end, Py_ssize_t used) noexcept nogil:
        """The subgoals' marginal likelihood over that of coinciding ones, averaged over frames."""
        cdef Py_ssize_t frame, i, j, m, d
        cdef double total[3]
        cdef const double* point
        if used == 1:
            return 0.0
        for frame in range(self.n_frames):
            for i in range(3):
                total[i] = 0.0
                for j in range(i + 1):
                    self.matrix[3 * i + j] = i == j
            for m in range(used):
                d = self.order[m]
                point = &self.positions[self.first_row[d] + end[d], frame, 0]
                for i in range(3):
                    total[i] += point[i]
                    for j in range(i + 1):
                        self.matrix[3 * i + j] += point[i] * point[j]
            for i in range(3):
                for j in range(i + 1):
                    self.matrix[3 * i + j] -= total[i] * total[j] / used
            self.per_frame[frame] = -0.5 * (SUBGOAL_DEGREES + used) * log_determinant(&self.matrix[0], 3)
        return softmax(&self.per_frame[0], self.n_frames) - log(<double>self.n_frames)

    cdef bint accept(self, double log_ratio) noexcept nogil:
        return log(self.uniform() + 1e-300) < log_ratio

    cdef void shuffle(self) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(self.n_demos - 1, 0, -1):
            j = <Py_ssize_t>(self.uniform() * (i + 1))
            self.order[i], self.order[j] = self.order[j], self.order[i]

    cdef void move_last(self, Py_ssize_t demo) noexcept nogil:
        cdef Py_ssize_t i, last = self.n_demos - 1
        for i in range(last):
            if self.order[i] == demo:
                self.order[i], self.order[last] = self.order[last], demo

    cdef double uniform(self) noexcept nogil:
        """SplitMix64, so that a seed means the same on every platform and NumPy version."""
        self.random_state += 0x9E3779B97F4A7C15ULL
        cdef uint64_t z = self.random_state
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
        return ((z ^ (z >> 31)) >> 11) / 9007199254740992.0
