"""the HMM monitor and the kinds of anomaly, on real Baxter kitting runs"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from hmmlearn.hmm import GaussianHMM
from msgspec.structs import replace
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from kinetree.cython_ext import markov
from kinetree.engine import check
from kinetree.learning import learn
from kinetree.learning.models.diagnosis import CLASSIFIERS, fit_diagnoser
from kinetree.model import Recording
from kinetree.model.statistics.diagnoser import summarise
from kinetree.recordings import read_recording

from .figures import UNSEEN, Figure, data, on_all_cores

SKILLS, TAUGHT, DRAWS = ("3", "4", "5", "7", "8", "9"), 7, 6
LATEST_S = 0.5
WITHIN_KIND_SHARE = 0.3
NOT_ANOMALIES = ("0", "", "false_positive")


class Execution(NamedTuple):
    skill: str
    flag: str
    recording: Recording


def runs() -> list[Recording]:
    return [read_recording(file) for file in sorted(data("baxter_kitting").glob("2*.csv"))]


def executions(run: Recording) -> Iterator[Execution]:
    """Each ends with its label, or half a second after its flag, before the robot has stopped."""
    labels, flags = (np.array(run.ground_truth[key]) for key in ("label", "anomaly"))
    for rows in np.split(np.arange(len(run)), np.flatnonzero(labels[1:] != labels[:-1]) + 1):
        if labels[rows[0]] in SKILLS:
            flagged = rows[flags[rows] != "0"][:1]
            part = run.rows(rows[run.t[rows] <= min(run.t[flagged] + LATEST_S, default=np.inf)])
            part = replace(
                part, t=part.t - part.t[0], ground_truth={"label": part.ground_truth["label"]}
            )
            yield Execution(labels[rows[0]], flags[flagged[0]] if len(flagged) else "0", part)


def peer_alarms(taught: list[Execution], tested: list[Execution]) -> list[bool]:
    """hmmlearn with five modes per skill, and the paper's test (its equation 15)."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    alarms = {}
    for skill in SKILLS:
        own = [each.recording.values for each in taught if each.skill == skill]
        centre, scale = np.concatenate(own).mean(axis=0), np.concatenate(own).std(axis=0)
        model = GaussianHMM(5, "full", n_iter=30, random_state=0)
        model.fit((np.concatenate(own) - centre) / scale, list(map(len, own)))

        def gradients(
            values: np.ndarray,
            model: GaussianHMM = model,
            centre: np.ndarray = centre,
            scale: np.ndarray = scale,
        ) -> np.ndarray:
            likelihoods = np.ascontiguousarray(
                model._compute_log_likelihood((values - centre) / scale)
            )
            return markov.forward(model.startprob_, model.transmat_, likelihoods)[1]

        nominal = np.concatenate(list(map(gradients, own)))
        for index, each in enumerate(tested):
            if each.skill == skill:
                alarms[index] = (
                    gradients(each.recording.values).min() < nominal.min() - np.ptp(nominal) / 2
                )
    return [bool(alarms[index]) for index in range(len(tested))]


def one_draw(seed: int) -> np.ndarray:
    """A row per tested execution: anomalous, our alarm, and the peer's."""
    every = [each for run in runs() for each in executions(run)]
    order = np.random.default_rng(seed).permutation(len(every))
    good = {skill: [i for i in order if every[i][:2] == (skill, "0")][:TAUGHT] for skill in SKILLS}
    chosen = [index for own in good.values() for index in own]
    taught = [every[i] for i in chosen]
    tested = [every[i] for i in order if i not in chosen]
    task = learn([each.recording for each in taught], use_labels=True)
    ours = [bool(check(task, each.recording, use_labels=True).anomalies) for each in tested]
    return np.column_stack(
        [[each.flag not in NOT_ANOMALIES for each in tested], ours, peer_alarms(taught, tested)]
    )


def kinds(after_s: float) -> Iterator[Figure]:
    """Five folds, four times over. No run is in both halves of one."""
    flagged = [
        (run, run.t[row], kind)
        for run in runs()
        for row, kind in enumerate(run.ground_truth["anomaly"])
        if kind not in NOT_ANOMALIES
    ]
    windows = [run.between(t - 2.0, t + after_s).values for run, t, _ in flagged]
    labels = np.array([kind for *_, kind in flagged])
    names = [run.name for run, *_ in flagged]
    folds = [
        fold
        for repeat in range(4)
        for fold in StratifiedGroupKFold(5, shuffle=True, random_state=UNSEEN + repeat).split(
            labels, labels, names
        )
    ]
    right = np.concatenate(on_all_cores(classified, [(windows, labels, *fold) for fold in folds]))
    svm, hmm, plain = 100 * right.mean(axis=0)
    yield Figure(
        f"Kinds of {len(labels)} flags, up to {after_s:g} s after: svm, hmm, plain SVM",
        f"{svm:.1f}%, {hmm:.1f}%, {plain:.1f}%",
        "96" * (after_s == 2),
    )


def classified(
    windows: list[np.ndarray], labels: np.ndarray, train: np.ndarray, test: np.ndarray
) -> np.ndarray:
    """These runs have no wrench to expect, so each channel's compressed size is its symptom."""
    spread = np.concatenate([windows[i] for i in train]).std(axis=0)
    compressed = [np.arcsinh(window / spread) for window in windows]
    known = np.concatenate([compressed[i] for i in train])
    symptoms = [
        (each - known.mean(axis=0)) / (WITHIN_KIND_SHARE * known.std(axis=0)) for each in compressed
    ]
    verdicts = []
    for classifier in CLASSIFIERS:
        diagnoser = fit_diagnoser([symptoms[i] for i in train], labels[train].tolist(), classifier)
        verdicts.append([diagnoser.classify(symptoms[i]) for i in test])
    statistics = np.array([summarise(window) for window in windows])
    plain = make_pipeline(StandardScaler(), SVC(C=10)).fit(statistics[train], labels[train])
    return (np.array([*verdicts, plain.predict(statistics[test])]) == labels[test]).T


def figures() -> Iterator[Figure]:
    runs()
    truth, *verdicts = np.concatenate(
        on_all_cores(one_draw, [(UNSEEN + draw,) for draw in range(DRAWS)])
    ).T
    for name, alarm, target in zip(
        ("kinetree", "hmmlearn"), verdicts, ("93, 94, 98", ""), strict=True
    ):
        shares = np.mean(alarm == truth), np.mean(truth[alarm]), np.mean(alarm[truth])
        yield Figure(
            f"Accuracy, precision and recall per execution: {name}",
            ", ".join(f"{100 * each:.1f}" for each in shares),
            target,
        )
    for after_s in (2.0, 0.3):
        yield from kinds(after_s)
