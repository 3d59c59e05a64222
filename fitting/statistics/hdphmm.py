"""The sticky HDP-VAR-HMM, by memoized variational inference (Wu et al., §4.1).

Each sequence's sufficient statistics are remembered. The posteriors over emissions and transitions
follow from their sum, so the bound is exact at every step, and every move is checked against it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from ...cython_ext import markov
from ...model.frozen import Array
from ...model.statistics.dynamics import Dynamics
from .autoregression import Mniw, moments_of

GAMMA, ALPHA, KAPPA = 5.0, 2.0, 20.0
"""The concentrations of the mode weights and of the transitions, and the stickiness."""
MOST_FAILED_BIRTHS, MOST_MODES = 12, 20
"""The search for modes ends after this many births in a row have failed, or at `MOST_MODES`."""
BIRTH_ROWS = (6, 40)
"""The range of the length of the stretch that a new mode is born from."""
SETTLING_LAPS, MOST_LAPS, CONVERGED_NATS = 2, 30, 0.1


class Memo(NamedTuple):
    """The sufficient statistics of one sequence, or their sum over sequences."""

    moments: Array
    """(K, P + D, P + D) each mode's weighted sum of the rows' outer products."""
    counts: Array
    """(K + 1, K) expected numbers of transitions. The last row is from the start."""
    entropy: float

    @staticmethod
    def total(memos: Sequence["Memo"]) -> "Memo":
        return Memo(*(sum(parts) for parts in zip(*memos, strict=True)))  # type: ignore[arg-type]

    def mapped(self, onto: Array) -> "Memo":
        """The statistics for L new modes. Row k of the (K, L) `onto` shares out old mode k."""
        counts = np.vstack([onto.T @ self.counts[:-1], self.counts[-1]]) @ onto
        return Memo(np.tensordot(onto, self.moments, (0, 0)), counts, self.entropy)


class Fit(NamedTuple):
    """A state of the inference: the (N, P + D) sequences, the prior and each sequence's memo."""

    sequences: Sequence[Array]
    prior: Mniw
    memos: list[Memo]
    weights: Array
    """(K + 1,) the modes' weights under the top-level process. The last is of all unused modes."""

    @property
    def bound(self) -> float:
        """The variational lower bound on the log evidence."""
        total = Memo.total(self.memos)
        emissions = self.prior.updated(total.moments).log_normaliser() - self.prior.log_normaliser()
        return float(emissions.sum() + _allocation_term(total.counts, self.weights) + total.entropy)

    @property
    def dynamics(self) -> Dynamics:
        return self.dynamics_of(np.ones(len(self.memos)))

    def dynamics_of(self, shares: Array) -> Dynamics:
        """The hidden Markov model, with each sequence weighted by the (sequences,) `shares`."""
        total = Memo.total(
            [
                Memo(s * m.moments, s * m.counts, 0.0)
                for s, m in zip(shares, self.memos, strict=True)
            ]
        )
        chances = _transition_prior(self.weights)[:, :-1] + total.counts
        chances /= chances.sum(axis=1, keepdims=True)
        return Dynamics(chances[-1], chances[:-1], self.prior.updated(total.moments).whiteners())

    def lap(self, bold: bool = False) -> "Fit":
        """Updates each sequence's memo in turn. Unless `bold`, that cannot lower the bound.

        A `bold` lap lets new modes grow: it ignores the uncertainty of their coefficients, and
        makes no transition very unlikely.
        """
        memos = list(self.memos)
        for index, rows in enumerate(self.sequences):
            total = Memo.total(memos)
            dirichlet = _transition_prior(self.weights)
            dirichlet[:, :-1] += total.counts
            logs = digamma(dirichlet[:, :-1]) - digamma(dirichlet.sum(axis=1, keepdims=True))
            logs = np.maximum(logs, -8.0 if bold else -600.0)
            likelihoods = self.prior.updated(total.moments).expected_log_likelihoods(rows, not bold)
            evidence, beliefs, counts = markov.forward_backward(
                np.exp(logs[-1]), np.exp(logs[:-1]), likelihoods
            )
            counts = np.vstack([counts, beliefs[0]])
            entropy = evidence - np.vdot(beliefs, likelihoods) - np.vdot(counts, logs)
            memos[index] = Memo(moments_of(rows, beliefs), counts, float(entropy))
        counts = Memo.total(memos).counts
        weights = max(
            self.weights, _weights_for(counts), key=lambda each: _allocation_term(counts, each)
        )
        return self._replace(memos=memos, weights=weights)

    def without(self, left_out: Sequence[int]) -> "Fit":
        """The fit without the sequences at the indices `left_out`, after two more laps."""
        kept = [index for index in range(len(self.memos)) if index not in left_out]
        rest = self._replace(
            sequences=[self.sequences[i] for i in kept], memos=[self.memos[i] for i in kept]
        )
        return rest.lap().lap()


def fit_hdp_hmm(sequences: Sequence[Array], prior: Mniw, seed: int = 0) -> Fit:
    """Fits the model, and its number of modes, to sequences of (N, P + D) rows."""
    *_, last = ascent(sequences, prior, seed)
    return last


def ascent(sequences: Sequence[Array], prior: Mniw, seed: int = 0) -> Iterator[Fit]:
    """Yields each accepted state of the fit to (N, P + D) sequences, from a single mode on."""
    random = np.random.default_rng(seed)
    memos = [
        Memo((rows.T @ rows)[None], np.array([[len(rows) - 1.0], [1.0]]), 0.0) for rows in sequences
    ]
    fit = Fit(sequences, prior, memos, _weights_for(Memo.total(memos).counts))
    failures = 0
    yield fit
    while failures < MOST_FAILED_BIRTHS and len(fit.weights) <= MOST_MODES:
        born = _settled(_with_birth(fit, random), bold=True)
        failures = 0 if (better := born.bound > fit.bound + 1) else failures + 1
        if better:
            yield (fit := born)
            yield (fit := fit.lap())
    while fewer := next(
        (each for each in map(_settled, _with_fewer_modes(fit)) if each.bound > fit.bound), None
    ):
        yield (fit := fewer)
    for _ in range(MOST_LAPS):
        before, fit = fit.bound, fit.lap()
        yield fit
        if fit.bound - before < CONVERGED_NATS:
            return


def _settled(proposal: Fit, bold: bool = False) -> Fit:
    """The proposal after a few laps, which turn its guessed memos into those of real beliefs."""
    fit = proposal.lap(bold=True) if bold else proposal
    for _ in range(SETTLING_LAPS):
        fit = fit.lap()
    return fit


def _with_birth(fit: Fit, random: np.random.Generator) -> Fit:
    """A proposal with one more mode, from a random stretch. Badly explained ones are favoured."""
    count = len(fit.weights) - 1
    index = int(random.integers(len(fit.sequences)))
    rows = fit.sequences[index]
    length = min(int(random.integers(*BIRTH_ROWS)), len(rows))
    misfits = np.convolve(-fit.dynamics.gradients(rows), np.ones(length), "valid")
    chances = (misfits - misfits.min() + 1e-9) ** random.choice([0, 2])
    stretch = rows[random.choice(len(chances), p=chances / chances.sum()) :][:length]
    memos = [memo.mapped(np.eye(count, count + 1)) for memo in fit.memos]
    memos[index].moments[-1], memos[index].counts[count, count] = stretch.T @ stretch, length
    return fit._replace(memos=memos, weights=_weights_for(Memo.total(memos).counts))


def _with_fewer_modes(fit: Fit) -> Iterator[Fit]:
    """Proposals with a mode fewer: each of the two least used deleted, then likely pairs merged."""
    total = Memo.total(fit.memos)
    same = np.eye(count := len(fit.weights) - 1)
    moves = [
        np.delete(same, mode, axis=1)
        for mode in total.counts.sum(axis=0).argsort()[: min(2, count - 1)]
    ]
    if pairs := list(combinations(range(count), 2)):
        first, second = np.transpose(pairs)
        alone = fit.prior.updated(total.moments).log_normaliser()
        merged = fit.prior.updated(total.moments[first] + total.moments[second]).log_normaliser()
        for best in np.argsort(alone[first] + alone[second] - merged)[:3]:
            onto = same.copy()
            onto[second[best], first[best]] = 1.0
            moves.append(np.delete(onto, second[best], axis=1))
    for onto in moves:
        memos = [memo.mapped(onto) for memo in fit.memos]
        yield fit._replace(memos=memos, weights=_weights_for(Memo.total(memos).counts))


def _transition_prior(weights: Array) -> Array:
    """(K + 1, K + 1) Dirichlet parameters of the transitions, from (K + 1,) mode weights.

    The last row is from the start, and the last column is into the unused modes.
    """
    sticky = np.append(np.full(len(weights) - 1, KAPPA), 0.0)
    return np.asarray(ALPHA * weights + np.diag(sticky))


def _weights_for(counts: Array) -> Array:
    """(K + 1,) mode weights from (K + 1, K) transition counts.

    Each goes by how many modes lead into it, which is about the number of tables that serve it in
    the Chinese restaurant franchise.
    """
    tables = np.append(np.minimum(counts, 1.0).sum(axis=0) + 0.1, GAMMA)
    return np.asarray(tables / tables.sum())


def _allocation_term(counts: Array, weights: Array) -> float:
    """The bound's term for (K + 1, K) transition counts and (K + 1,) mode weights.

    It is the transitions' log marginal likelihood plus the log density of the weights' sticks.
    """
    prior = _transition_prior(weights)
    rows = gammaln(prior.sum(axis=1)) - gammaln(prior.sum(axis=1) + counts.sum(axis=1))
    cells = gammaln(prior[:, :-1] + counts) - gammaln(prior[:, :-1])
    # Each stick's density is taken relative to that of an empty one, which then earns nothing.
    sticks = (GAMMA - 1) * np.log(weights[-1])
    return float(rows.sum() + cells.sum() + sticks)
