"""The BP-AR-HMM (Niekum et al., §II-A): demonstrations switch among modes from a shared library.

The modes' parameters and the transitions are integrated out, which leaves a posterior over the
labels alone. A demonstration has a mode if it uses it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from ...cython_ext import markov
from ...fitting.statistics.autoregression import Mniw
from ...fitting.track import Track
from ...model.frozen import Array
from ...model.statistics.dynamics import lagged
from ...recordings.sampling.signals import RATE_HZ
from .features import Stretch, features_of

Labels = NDArray[np.intp]
"""(N,) the mode of each sample of one demonstration."""

STEP_S = 0.1
LAG = 4
"""The autoregression's lag in steps. A lag of 1 predicts any smooth motion, so tells none apart."""
OBSERVATIONS_PER_S = 3.0
"""How many independent observations a second is worth; neighbouring samples are far from that."""
SWITCH_NATS = 4.0
"""About what a change of mode costs under a firm sticky prior, however long the data."""
FIRMNESS = 100.0
"""The prior count of each transition between different modes."""
WORTH_NATS = 0.1
"""How far the beta process's log mass falls per observation, so that repeats add no modes."""
LAG_PRECISION, MEAN_PRECISION, NOISE, STRENGTH = 100.0, 0.1, 0.2, 10.0
"""The modes' prior, with `NOISE` in spreads within a skill and `STRENGTH` in observations."""
WINDOW_S = (0.8, 3.0)
"""The range of the duration of the stretch that a new mode is born from."""
ROUNDS, MOST_MODES = 40, 30


def bp_ar_hmm(tracks: Sequence[Track], seed: int, count: int | None = None) -> list[list[Stretch]]:
    """Splits tracks into skills that may recur, and may be missing from some tracks."""
    stride = round(STEP_S * RATE_HZ)
    rows = [np.flatnonzero(track.active)[::-stride][::-1] for track in tracks]
    model = Model(
        [lagged(each, LAG) for each in features_of(tracks, rows, stride)],
        OBSERVATIONS_PER_S * STEP_S,
    )
    labels = search(model, np.random.default_rng(seed), count)
    found = []
    for track, kept, own, beliefs in zip(
        tracks, rows, labels, model.responsibilities(labels), strict=True
    ):
        ends = np.flatnonzero(np.diff(own))
        stretches = []
        for start, end, stop in zip([-1, *ends], ends, [*ends[1:], len(own) - 1], strict=False):
            around = slice((start + end + 1) // 2, (end + stop) // 2 + 1)
            unsure = 1 - beliefs[around][np.arange(around.stop - around.start), own[around]]
            doubtful = beliefs[start + 1 : end + 1, own[end]].max() < 0.9
            stretches.append(
                Stretch(int(own[end]), int(kept[end]), float(unsure.sum() * STEP_S), bool(doubtful))
            )
        found.append([*stretches, Stretch(int(own[-1]), len(track.even) - 1)])
    return found


class State(NamedTuple):
    """A labelling of all demonstrations, and its unnormalised log posterior."""

    labels: list[Labels]
    log_posterior: float

    @property
    def n_modes(self) -> int:
        return 1 + max(int(each.max()) for each in self.labels)


class Model:
    """The posterior over labels, given (N, 2 D + 1) lagged features for each demonstration.

    A row counts as `weight` observations.
    """

    def __init__(self, rows: Sequence[Array], weight: float) -> None:
        self.rows, self._weight, self._all = rows, weight, np.concatenate(rows)
        self._cuts = np.cumsum([len(each) for each in rows])[:-1]
        d = self._all.shape[1] // 2
        precisions = np.array([LAG_PRECISION] * d + [MEAN_PRECISION])
        self._prior = Mniw.prior(precisions, np.full(d, NOISE), STRENGTH)
        self._log_mass = -WORTH_NATS * weight * len(self._all)
        self._stickiness = np.exp(SWITCH_NATS)

    def state(self, labels: Sequence[Labels]) -> State:
        """Scores each demonstration's (N,) labels, and renumbers the modes as they first appear."""
        _, first, inverse = np.unique(
            np.concatenate(labels), return_index=True, return_inverse=True
        )
        labels = np.split(first.argsort().argsort()[inverse], self._cuts)
        emissions = self._posteriors(labels).log_normaliser() - self._prior.log_normaliser()
        has = np.array([np.bincount(each, minlength=len(first)) > 0 for each in labels])
        # The Indian buffet process, which is the beta process integrated out.
        users, n = has.sum(axis=0), len(labels)
        buffet = self._log_mass + gammaln(users) + gammaln(n - users + 1) - gammaln(n + 1)
        switching = 0.0
        for own, modes in zip(labels, has, strict=True):
            prior = self._transition_prior(int(modes.sum()))
            counts = _transition_counts(own, len(modes))[modes][:, modes]
            switching += _log_beta(prior + counts) - _log_beta(prior) - np.log(modes.sum())
        return State(labels, float(emissions.sum() + buffet.sum() + switching))

    def relabelled(
        self,
        labels: list[Labels],
        random: np.random.Generator | None = None,
        banned: NDArray[np.bool_] | None = None,
        bold: bool = False,
    ) -> list[Labels]:
        """The likeliest (N,) labels under the modes that `labels` imply, or with `random` a draw.

        `banned` is (demonstrations, K), and marks modes that may not be used. If `bold`, a mode is
        not held back by how little it was learned from, so that it can grow.
        """
        fresh = []
        for index, chain in enumerate(self._chains(labels, bold)):
            if banned is not None:
                chain[2][:, banned[index]] = -1e6
            fresh.append(
                markov.viterbi(*chain)[0]
                if random is None
                else markov.sample(*chain, random.random(len(chain[2])))
            )
        return fresh

    def responsibilities(self, labels: list[Labels]) -> list[Array]:
        """For each demonstration, the (N, K) probability of each mode at each sample."""
        return [markov.forward_backward(*chain)[1] for chain in self._chains(labels)]

    def _chains(self, labels: list[Labels], bold: bool = False) -> list[tuple[Array, Array, Array]]:
        """Each demonstration's (K,) start, (K, K) transitions and (N, K) log likelihoods.

        Any demonstration may take up any mode.
        """
        likelihoods = self._weight * self._posteriors(labels).expected_log_likelihoods(
            self._all, not bold
        )
        count, chains = likelihoods.shape[1], []
        for own, part in zip(labels, np.split(likelihoods, self._cuts), strict=True):
            weights = self._transition_prior(count) + _transition_counts(own, count)
            chains.append((np.full(count, 1 / count), weights / weights.sum(axis=1)[:, None], part))
        return chains

    def _posteriors(self, labels: Sequence[Labels]) -> Mniw:
        """The posterior of each mode's autoregression, given each demonstration's (N,) labels."""
        joined = np.concatenate(labels)
        members = (self._all[joined == mode] for mode in range(joined.max() + 1))
        return self._prior.updated(self._weight * np.array([rows.T @ rows for rows in members]))

    def _transition_prior(self, count: int) -> Array:
        """(count, count) Dirichlet parameters of the sticky transitions."""
        return np.asarray(FIRMNESS * (np.ones((count, count)) + self._stickiness * np.eye(count)))


def search(model: Model, random: np.random.Generator, count: int | None = None) -> list[Labels]:
    """The best (N,) labels found for each demonstration, with `count` modes if possible.

    The search climbs by births, deaths and merges, each followed by redrawing the labels.
    """

    def merit(state: State) -> tuple[int, float]:
        return 0 if count is None else -abs(state.n_modes - count), state.log_posterior

    def settled(labels: list[Labels]) -> State:
        state = model.state(labels)
        for drawing, bold in ((None, True), (random, True), (None, False), (None, False)):
            state = model.state(model.relabelled(state.labels, drawing, bold=bold))
        return state

    best = model.state([np.zeros(len(rows), dtype=np.intp) for rows in model.rows])
    for _ in range(ROUNDS):
        born = settled(_with_birth(best, random)) if best.n_modes < MOST_MODES else best
        best = max(best, born, key=merit)
        if born.n_modes > 1:
            # A birth that does not pay may once an older mode is gone.
            best = max(best, settled(_with_death(model, born, random)), key=merit)
    return best.labels


def _with_birth(state: State, random: np.random.Generator) -> list[Labels]:
    """The (N,) labels of each demonstration, with one random stretch given to a new mode."""
    labels = [each.copy() for each in state.labels]
    sizes = np.array([len(each) for each in labels])
    own = labels[random.choice(len(labels), p=sizes / sizes.sum())]
    length = max(min(round(random.uniform(*WINDOW_S) / STEP_S), len(own) // 2), 1)
    start = random.integers(len(own) - length + 1)
    own[start : start + length] = state.n_modes
    return labels


def _with_death(model: Model, state: State, random: np.random.Generator) -> list[Labels]:
    """The (N,) labels after a mode merges into another, or leaves one demonstration or all."""
    dying, heir = random.choice(state.n_modes, 2, replace=False)
    if (move := random.integers(3)) == 0:
        return [np.where(each == dying, heir, each) for each in state.labels]
    banned = np.zeros((len(state.labels), state.n_modes), dtype=np.bool_)
    banned[random.integers(len(banned)) if move == 1 else slice(None), dying] = True
    return model.relabelled(state.labels, banned=banned)


def _transition_counts(labels: Labels, count: int) -> NDArray[np.intp]:
    """(count, count) how often the row's mode is followed by the column's in (N,) labels."""
    return np.bincount(labels[:-1] * count + labels[1:], minlength=count**2).reshape(count, count)


def _log_beta(weights: Array) -> float:
    """The sum of the log multivariate beta function over the rows of (K, K) weights."""
    return float(gammaln(weights).sum() - gammaln(weights.sum(axis=1)).sum())
